//! The syntaxes of block lists. Each line is told apart by itself, since lists are often joined.

use std::net::IpAddr;

/// What one line blocks. Its words are still to be checked by [`key_of`]. A comment has none.
pub enum Rule<'l> {
    /// Words alone, as any list may have them.
    Bare(Vec<&'l str>),
    /// Words in a syntax that only block lists have.
    Marked(Vec<&'l str>),
}

/// Why a line gives no key.
#[derive(Clone, Copy)]
pub enum Skipped {
    Exception,
    Cosmetic,
    Partial,
    Unknown,
}

impl Skipped {
    pub fn notice(self) -> &'static str {
        match self {
            Self::Exception => "is an exception, which is skipped and lifts no other rule",
            Self::Cosmetic => "is a cosmetic rule, which blocks no host and is skipped",
            Self::Partial => "is a rule with a path, a pattern or a condition, which is skipped",
            Self::Unknown => "holds text that is no host name, which is skipped",
        }
    }
}

type Parsed<'l> = Result<Rule<'l>, Skipped>;

const NO_RULE: Parsed<'static> = Ok(Rule::Bare(Vec::new()));

/// Parses the lines of one file in order.
#[derive(Default)]
pub struct RuleParser {
    /// The file has shown an Adblock header or rule, so a bare word may be part of a URL.
    is_adblock: bool,
    /// What a zone file's `$ORIGIN` adds to its names, with a dot in front.
    origin: String,
    /// A zone file's record goes on until a closing parenthesis.
    in_parentheses: bool,
}

impl RuleParser {
    pub fn parse<'l>(&mut self, line: &'l str) -> Parsed<'l> {
        let line = line.trim();
        let text = before_remark(line);
        if self.in_parentheses {
            self.in_parentheses = !text.contains(')');
            return NO_RULE;
        }
        if line.starts_with("@@") {
            return Err(Skipped::Exception);
        }
        if is_cosmetic(text, &line[text.len()..]) {
            return Err(Skipped::Cosmetic);
        }
        let words: Vec<&str> = text.split_whitespace().collect();
        match words[..] {
            [] | ["server:"] | ["$TTL", ..] => NO_RULE,
            [first, ..] if first.starts_with('[') && text.ends_with(']') => {
                self.is_adblock = true;
                NO_RULE
            }
            [first, ..] if first.starts_with('|') => {
                self.is_adblock = true;
                adblock_rule(first)
            }
            ["$ORIGIN", origin] => {
                self.origin = format!(".{origin}");
                NO_RULE
            }
            ["acl", _, "dstdomain", ..] => Ok(Rule::Marked(words[3..].to_vec())),
            [first, ..] if first.starts_with("local-") && first.contains(':') => unbound_rule(text),
            _ => dnsmasq_rule(line)
                .or_else(|| self.zone_record(&words))
                .unwrap_or_else(|| self.hosts_entry(words)),
        }
    }

    /// Parses `OWNER [TTL] [IN] TYPE DATA`, a record of a response policy zone (RPZ).
    fn zone_record<'l>(&mut self, words: &[&'l str]) -> Option<Parsed<'l>> {
        let is_ttl_or_class = |word: &&str| {
            word.eq_ignore_ascii_case("IN")
                || word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains(['.', ':'])
        };
        let (&owner, fields) = words.split_first()?;
        // A record may leave out its owner, which is then that of the record before it.
        let fields = if ["NS", "SOA"].contains(&owner) {
            words
        } else {
            fields
        };
        let mut fields = fields.iter().copied().skip_while(is_ttl_or_class);
        let (kind, data) = (fields.next()?, fields.next()?);
        let is = |name: &str| kind.eq_ignore_ascii_case(name);
        // In a hosts file, `10.0.0.1 ns ns.example` names a machine called "ns".
        if (is("SOA") || is("NS")) && !is_address(owner) {
            let has = |parenthesis| words.iter().any(|word| word.contains(parenthesis));
            self.in_parentheses = has('(') && !has(')');
            return Some(NO_RULE);
        }
        if !(is("CNAME") || (is("A") || is("AAAA")) && is_address(data)) {
            return None;
        }
        let name = owner.strip_suffix(&*self.origin).unwrap_or(owner);
        let name = name.trim_end_matches('.');
        Some(if data.eq_ignore_ascii_case("rpz-passthru.") {
            Err(Skipped::Exception)
        } else if name.contains(".rpz-") {
            // A trigger such as `.rpz-ip` tests the answer or the server, and not the name.
            Err(Skipped::Partial)
        } else if owner == "@" || is_ttl_or_class(&owner) {
            NO_RULE
        } else {
            Ok(Rule::Marked(vec![name]))
        })
    }

    /// Parses an address and its names, or names alone.
    fn hosts_entry<'l>(&self, mut words: Vec<&'l str>) -> Parsed<'l> {
        match words[..] {
            [address, _, ..] if is_address(address) => {
                // Some lists give an address as its own name.
                words.retain(|&word| word != address && !is_null_address(word));
                Ok(Rule::Marked(words))
            }
            [word] if word.contains(['/', '^', '$']) => Err(Skipped::Partial),
            [word] if self.is_adblock && is_url_fragment(word) => Err(Skipped::Partial),
            // Several words may be prose, whose words are no domains.
            [_, _, ..] if !words.iter().all(|word| word.contains('.')) => Err(Skipped::Unknown),
            _ => Ok(Rule::Bare(words)),
        }
    }
}

/// The key for a `word` of a rule, if it is a name or an address. Squid's `.c.example` covers that
/// name and those below it, as every key does, so its dot goes.
pub fn key_of(word: &str) -> Option<&str> {
    let key = word.strip_prefix('.').unwrap_or(word);
    let name = key.strip_prefix("*.").unwrap_or(key);
    let is_part = |c: char| !c.is_ascii() || c.is_ascii_alphanumeric() || "-_.".contains(c);
    let is_name = name.chars().all(is_part) && name.contains(char::is_alphanumeric);
    (is_name || is_address(key)).then_some(key)
}

/// `line` up to its remark, which starts at `#`, `!` or `;`, or at `//` if that starts a word.
fn before_remark(line: &str) -> &str {
    let bytes = line.as_bytes();
    let text = &line[..memchr::memchr3(b'#', b'!', b';', bytes).unwrap_or(line.len())];
    let starts_remark = |&at: &usize| {
        text[at..].starts_with("//") && (at == 0 || bytes[at - 1].is_ascii_whitespace())
    };
    let slashes = memchr::memchr_iter(b'/', text.as_bytes()).find(starts_remark);
    &text[..slashes.unwrap_or(text.len())]
}

/// Whether a line changes how pages look, as `news.example##.banner` does. It has been split into
/// its `text` and what would otherwise be its `remark`.
///
/// The marks are `##`, `#@#`, `#?#`, `#$?#`, `#@%#` and the like, and `$$` and `$@$`.
fn is_cosmetic(text: &str, remark: &str) -> bool {
    let mark_end = remark
        .strip_prefix('#')
        .map(|mark| mark.trim_start_matches(['@', '?', '$', '%']));
    let Some(selector) = mark_end.and_then(|end| end.strip_prefix('#')) else {
        return text.contains('$') && (text.contains("$$") || text.contains("$@$"));
    };
    match text.split_whitespace().next() {
        Some(first) => !is_address(first) && !text.ends_with(char::is_whitespace),
        // A rule for every site has no domain, but neither has `## A heading` or `#####`.
        None => {
            let selector = selector.strip_prefix('#').unwrap_or(selector);
            selector.starts_with(|c: char| c != '#' && !c.is_whitespace())
        }
    }
}

/// Parses `||a.example^`, which may have options after a `$`.
fn adblock_rule(rule: &str) -> Parsed<'_> {
    let (pattern, options) = rule.split_once('$').unwrap_or((rule, ""));
    let mut options = options.split(',');
    if options.clone().any(|option| option == "badfilter") {
        return Err(Skipped::Exception);
    }
    // Every other option narrows the rule to some requests.
    let is_whole = options.all(|option| ["", "important", "all"].contains(&option));
    let name = pattern.trim_matches('|');
    // Without its `^`, a pattern such as `||ads.` is only the start of a name.
    let name = (name.strip_suffix('^')).or((!is_url_fragment(name)).then_some(name));
    match name.filter(|&name| is_whole && key_of(name) == Some(name)) {
        Some(name) => Ok(Rule::Marked(vec![name])),
        None => Err(Skipped::Partial),
    }
}

/// Whether a bare `word` of an Adblock list is a piece of a URL, such as `-banner.` or `ads.js`.
fn is_url_fragment(word: &str) -> bool {
    const FILE_TYPES: [&str; 12] = [
        "asp", "aspx", "cgi", "css", "gif", "htm", "html", "jpg", "js", "php", "png", "swf",
    ];
    let name = word.trim_start_matches(['*', '.']);
    let is_domain = name.rsplit_once('.').is_some_and(|(_, last)| {
        last.starts_with(char::is_alphabetic)
            && last.ends_with(char::is_alphanumeric)
            && !FILE_TYPES.contains(&last)
    });
    !(is_domain && name.starts_with(char::is_alphanumeric) || is_address(word))
}

/// Parses `address=/a.example/b.example/0.0.0.0`, and the same with `local` or `server`.
fn dnsmasq_rule(line: &str) -> Option<Parsed<'_>> {
    let (option, value) = line.split_once('=')?;
    // A `#` may be part of the value, so only a space ends it.
    let value = value.split_whitespace().next()?;
    let (names, target) = value.strip_prefix('/')?.rsplit_once('/')?;
    match (option.trim_end(), target) {
        ("address", _) | ("local" | "server", "") => {
            Some(Ok(Rule::Marked(names.split('/').collect())))
        }
        // These names are passed on to another server.
        ("local" | "server", _) => Some(Err(Skipped::Exception)),
        _ => None,
    }
}

/// Parses `local-zone: "a.example" always_nxdomain` or `local-data: "a.example A 0.0.0.0"`.
fn unbound_rule(text: &str) -> Parsed<'_> {
    let (option, value) = text.split_once(':').ok_or(Skipped::Unknown)?;
    let fields = value.split(|c: char| c.is_whitespace() || c == '"' || c == '\'');
    let mut fields = fields.filter(|field| !field.is_empty());
    let name = fields.next().ok_or(Skipped::Unknown)?;
    let still_resolves = |kind: &str| {
        kind.ends_with("transparent") || ["inform", "nodefault", "noview"].contains(&kind)
    };
    match option {
        "local-zone" if fields.next().is_some_and(still_resolves) => Err(Skipped::Exception),
        "local-zone" | "local-data" => Ok(Rule::Marked(vec![name.trim_end_matches('.')])),
        _ => Err(Skipped::Unknown),
    }
}

fn parse_address(word: &str) -> Option<IpAddr> {
    // This is the shortest way to write 0.0.0.0, which large lists use.
    let word = if word == "0" { "0.0.0.0" } else { word };
    word.split('%').next()?.parse().ok()
}

fn is_address(word: &str) -> bool {
    parse_address(word).is_some()
}

/// Whether `word` is one of the addresses that lists send blocked names to.
fn is_null_address(word: &str) -> bool {
    parse_address(word).is_some_and(|address| address.is_unspecified() || address.is_loopback())
}
