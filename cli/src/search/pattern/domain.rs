//! Host names: the keys that cover a host, and the spellings of an international name.

use std::iter;
use std::net::Ipv6Addr;

use anyhow::{Result, ensure};
use instruct_index::Query;

/// The longest name that DNS allows.
const MAX_HOST_CHARS: usize = 253;

/// Up to this many international labels, every mix of their two spellings is looked for.
const MAX_MIXED_LABELS: usize = 3;

/// A host or one of its parent domains, in one spelling.
pub struct Name {
    pub text: String,
    is_parent: bool,
}

/// The query for the keys that cover `host`. It is meant to ignore case.
pub fn query(host: &str) -> Result<Query<str>> {
    let mut keys = Vec::new();
    for Name { text, is_parent } in names(host)? {
        // A wildcard covers only the names below it. Squid writes a dot before a name.
        let wildcard = is_parent.then(|| format!("*.{text}"));
        for key in wildcard.into_iter().chain([format!(".{text}"), text]) {
            keys.extend([format!("{key}."), key]);
        }
    }
    let any = keys.iter().map(|key| Query::exact(key.as_str()));
    Ok(any
        .reduce(Query::or)
        .unwrap_or_else(|| Query::range("".."")))
}

/// `host` and each of its parents, in every spelling.
pub fn names(host: &str) -> Result<Vec<Name>> {
    let host = host.trim();
    let host = host.strip_suffix('.').unwrap_or(host);
    ensure!(
        host.chars().count() <= MAX_HOST_CHARS,
        "a host name has at most {MAX_HOST_CHARS} characters"
    );
    // A URL would miss in silence, and so pass a block list.
    ensure!(
        !host.contains(|c: char| c.is_whitespace() || "/:@?#".contains(c))
            || host.parse::<Ipv6Addr>().is_ok(),
        "--domain takes a host name alone, without a scheme, a port or a path"
    );
    let mut names = Vec::new();
    for host in spellings(host) {
        let family = iter::successors(Some(&*host), |name| Some(name.split_once('.')?.1));
        names.extend(family.filter(|name| !name.is_empty()).map(|name| Name {
            text: name.to_owned(),
            is_parent: name.len() < host.len(),
        }));
    }
    Ok(names)
}

/// `name`, and then the other ways to write it with its international labels in Punycode or Unicode.
pub fn spellings(name: &str) -> Vec<String> {
    let mut spellings = vec![name.to_owned()];
    let is_plain = name.is_ascii() && !name.contains("--");
    let Some(ascii) = (!is_plain)
        .then(|| idna::domain_to_ascii(name).ok())
        .flatten()
    else {
        return spellings;
    };
    let (unicode, _) = idna::domain_to_unicode(&ascii);
    let labels = || ascii.split('.').zip(unicode.split('.'));
    let international = labels().filter(|(ascii, unicode)| ascii != unicode).count();
    let mixes = match international {
        0 if name.is_ascii() => Vec::new(),
        ..=MAX_MIXED_LABELS => {
            // Each bit of `choices` picks the spelling of one international label.
            let mix = |mut choices: usize| {
                let labels = labels().map(|(ascii, unicode)| {
                    let label = [ascii, unicode][choices & 1];
                    choices >>= usize::from(ascii != unicode);
                    label
                });
                labels.collect::<Vec<_>>().join(".")
            };
            (0..1 << international).map(mix).collect()
        }
        _ => vec![ascii.clone(), unicode.clone()],
    };
    spellings.extend(mixes.into_iter().filter(|mix| mix != name));
    spellings
}
