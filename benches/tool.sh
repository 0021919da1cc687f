#!/usr/bin/env bash
# Times whole runs of the tool beside grep, ripgrep, plocate and seqkit, and prints a Markdown table.
#
#   cargo build --release -p instruct-cli && benches/tool.sh [INSTRUCT]
#
# The corpora are those of benches/corpora.sh, in $INSTRUCT_CORPORA or corpora/. Indexes are written
# under $TMPDIR or /var/tmp, which must be on a disk for the cold row to mean anything. It also needs
# hyperfine, jq and GNU time. It stops if two programs disagree on an answer.
set -euo pipefail
export LC_ALL=C

top=$(dirname "$0")/..
fail() { echo "tool.sh: $*" >&2; exit 1; }

instruct=${1:-${CARGO_TARGET_DIR:-$top/target}/release/instruct}
[ -x "$instruct" ] || fail "$instruct is missing; run cargo build --release -p instruct-cli"
corpora=${INSTRUCT_CORPORA:-$top/corpora}
for corpus in words polish paths proteins; do
    [ -s "$corpora/$corpus.txt" ] || fail "$corpora/$corpus.txt is missing; run benches/corpora.sh"
done
PATH=$PATH:/usr/sbin
for program in hyperfine jq time rg plocate plocate-build seqkit; do
    type -P "$program" >/dev/null || fail "$program is not installed"
done

scratch=$(mktemp -d -p "${TMPDIR:-/var/tmp}")
trap 'rm -rf "$scratch"' EXIT
# Copies, so that the cold row evicts nobody else's pages.
cp "$corpora"/{words,polish,paths,proteins}.txt "$scratch"
mkdir "$scratch/bin"
cp "$instruct" "$scratch/bin/instruct"
cd "$scratch"
PATH=$PWD/bin:$PATH

# A genome of 4.6 M bases as one record and as records of 1,000, and 10,000 probes of 20 from it.
# The generator is Park and Miller's, which is exact in every awk.
awk 'function random(n) { seed = seed * 16807 % 2147483647; return int(seed / 2147483647 * n) }
BEGIN {
    seed = 1
    print ">genome" >"genome.fa"
    for (record = 0; record < 4600; record++) {
        print ">r" record >"short.fa"
        for (line = 0; line < 20; line++) {
            bases = ""
            for (i = 0; i < 50; i++) bases = bases substr("ACGT", random(4) + 1, 1)
            print bases >"genome.fa"
            print bases >"short.fa"
            records[record] = records[record] bases
        }
    }
    for (probe = 0; probe < 10000; probe++) {
        record = random(4600)
        print ">p" probe "\n" substr(records[record], random(981) + 1, 20) >"probes.fa"
    }
}'
awk '{ print ">p" NR; for (i = 1; i <= length; i += 60) print substr($0, i, 60) }' proteins.txt >proteins.fa
peptide=$(awk 'NR >= 1000 && length >= 70 { print substr($0, 55, 12); exit }' proteins.txt)

for corpus in words polish paths; do
    instruct build --format lines $corpus.txt -o $corpus.instruct
done
instruct build --format lines --layout fast paths.txt -o paths.fast
instruct build --format lines --keys-only words.txt -o words.small
plocate-build --plaintext --require-visibility no paths.txt paths.db >/dev/null
# Only pages that have been written out can be evicted.
sync ./*
# Searches must bring an index into the cache themselves, as they do on any later day. Pages that are
# still there from its writing may be huge, and each that is touched counts as memory.
for index in *.instruct; do dd if="$index" iflag=nocache count=0 status=none; done

# row WORK FILTER OURS PEER...: times each command, once FILTER has shown that all give one answer.
# $prepare runs before each timed run.
row() {
    local work=$1 filter=$2 command words ours='' kilobytes seconds user runs
    shift 2
    for command in "$@"; do
        read -ra words <<<"$command"
        "${words[@]}" >output
        "$(type -P time)" -f '%M %e' -o usage "${words[@]}" >output
        bash -c "$filter" <output | sort >answer
        [ -s answer ] || fail "no answer from: $command"
        [ -n "$ours" ] || cp answer expected
        cmp -s answer expected || fail "the answers differ: $1, and $command"
        read -r kilobytes seconds <usage
        # About a second for each, and at least three runs.
        runs=$(awk -v s="$seconds" -v cold="${prepare:+1}" 'BEGIN { print cold ? 5 : int(3 + 1 / (s + 0.01)) }')
        # Into a pipe, since grep stops at the first match when its output is thrown away.
        hyperfine --shell none --output pipe --style none --runs "$runs" ${prepare:+--prepare "$prepare"} \
            --export-json times.json "$command" 2>log || fail "$(cat log)"
        read -r seconds user < <(jq -r '.results[0] | "\(.median) \(.user)"' times.json)
        awk -v work="$work" -v command="$command" -v s="$seconds" -v ours="${ours:-$seconds}" -v user="$user" \
            -v kb="$kilobytes" 'BEGIN {
                printf "| %s | `%s` | %.1f | %.2f | %.1f | %.1f |\n", work, command, s * 1e3, s / ours, user * 1e3, kb * 1024 / 1e6
            }'
        ours=${ours:-$seconds} work=''
    done
}

echo '| work | command | median ms | time over the first | user CPU ms | peak MB |'
echo '| --- | --- | ---: | ---: | ---: | ---: |'
row 'saved words' cat 'instruct search rupt words.instruct' 'instruct search rupt words.small' 'rg -F rupt words.txt'
row 'saved Polish' cat 'instruct search chrząszcz polish.instruct' 'rg -F chrząszcz polish.txt' \
    'grep -F chrząszcz polish.txt'
prepare="sh -c 'for f in polish.instruct polish.txt; do dd if=\$f iflag=nocache count=0 status=none; done'" \
    row 'saved Polish, cold cache' cat 'instruct search chrząszcz polish.instruct' 'rg -F chrząszcz polish.txt'
row 'saved paths' cat 'instruct search stdio paths.instruct' 'instruct search stdio paths.fast' \
    'plocate -d paths.db stdio' 'rg -F stdio paths.txt'
for search in 'rupt words' 'chrząszcz polish' 'stdio paths'; do
    row "plain ${search#* }" cat "instruct search $search.txt" "rg -F $search.txt" "grep -F $search.txt"
done
# Lists of patterns: the ends of keys from all over a corpus, with every other one changed so that it misses.
# We print each pattern before its key, and ripgrep prints a key once.
keys='cut -f 2 | sort -u'
for corpus in words polish paths; do
    LC_ALL=C.UTF-8 grep -aoE '[^[:space:]]{10,16}$' $corpus.txt | awk '!seen[$0]++' |
        shuf -n 10000 --random-source proteins.txt | awk '{ print $0 (NR % 2 ? "" : "qz") }' >$corpus.patterns
done
for search in {1,9,1000}' '{words,paths} {1,8,9,32,33,100,1000,10000}' polish'; do
    read -r count corpus <<<"$search"
    head -n "$count" "$corpus.patterns" >"$corpus.$count"
    row "plain $corpus, a list of $count" "$keys" "instruct search --queries $corpus.$count $corpus.txt" \
        "rg -Ff $corpus.$count $corpus.txt"
done
for count in 9 1000; do
    row "plain polish, any case, a list of $count" "$keys" "instruct search -i --queries polish.$count polish.txt" \
        "rg -iFf polish.$count polish.txt"
    row "saved words and plain polish, a list of $count" "$keys" \
        "instruct search --queries polish.$count words.instruct polish.txt" "rg -IFf polish.$count words.txt polish.txt"
done
row 'one pattern in FASTA' "sed -n 's/^>\\{0,1\\}\\(p[0-9]*\\).*/\\1/p'" "instruct search $peptide proteins.fa" \
    "seqkit grep -s -P -p $peptide proteins.fa"
row 'a degenerate site' 'cut -f 1-3,6' 'instruct search --degenerate --both-strands --bed GANTC genome.fa' \
    'seqkit locate -d --bed -p GANTC genome.fa'
# The filter gives the places in short records as places in the genome. seqkit takes minutes on those.
row '10,000 probes' "awk '{ print \$4, \$2 + 1000 * substr(\$1, 2) }'" \
    'instruct search --bed --queries probes.fa genome.fa' 'instruct search --bed --queries probes.fa short.fa' \
    'seqkit locate -P -F --bed -f probes.fa genome.fa'

echo
echo '| file | MB |'
echo '| --- | ---: |'
stat -c '%n %s' paths.{txt,instruct,fast,db} | awk '{ printf "| `%s` | %.2f |\n", $1, $2 / 1e6 }'
