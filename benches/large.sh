#!/usr/bin/env bash
# Times `instruct build` and `instruct add` on large inputs under a limit on memory, and prints a Markdown table.
#
#   cargo build --release -p instruct-cli && benches/large.sh [INSTRUCT]
#
# It needs the Polish list of benches/corpora.sh, GNU time, and 8 GB under $TMPDIR or /var/tmp.
set -euo pipefail
export LC_ALL=C

top=$(dirname "$0")/..
instruct=$(realpath "${1:-${CARGO_TARGET_DIR:-$top/target}/release/instruct}")
words=$(realpath "${INSTRUCT_CORPORA:-$top/corpora}/polish.txt")
scratch=$(mktemp -d -p "${TMPDIR:-/var/tmp}")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# pairs LINES: random pairs of words. The generator is Park and Miller's, which is exact in every awk.
pairs() {
    awk -v lines="$1" 'function pick() { seed = seed * 16807 % 2147483647; return word[int(seed / 2147483647 * NR) + 1] }
        { word[NR] = $0 } END { seed = 1; while (lines--) print pick(), pick() }' "$words"
}

# Runs the tool under the limit, and prints its seconds.
seconds() {
    local start=$EPOCHREALTIME
    (ulimit -d $((512 << 10)) && exec "$instruct" "$@" >/dev/null)
    awk -v from="$start" -v to="$EPOCHREALTIME" 'BEGIN { printf "%.3f\n", to - from }'
}

median() { sort -n | sed -n 5p; }
megabytes() { du -smc --apparent-size --block-size=1MB "$1" | awk 'END { print $1 }'; }

echo '| input | MB | `build`, s | its MB | `add`, s | `add` of three lines, s | a search, s | `add --replace` of the same, s |'
echo '| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |'
# row NAME OPTION...: measures the file `input`.
row() {
    local name=$1 built added three found replaced
    shift
    built=$(seconds build "$@" input -o index)
    added=$(seconds add "$@" store input)
    [ "$("$instruct" search -c chrząszcz store)" = "$(grep -c chrząszcz <(grep chrząszcz input | sort -u))" ]
    three=$(for run in {1..10}; do printf "new$run-%s\n" a b c | seconds add "$@" store; done | median)
    found=$(for run in {1..10}; do seconds search chrząszcz store; done | median)
    replaced=$(seconds add --replace "$@" store input)
    echo "| $name | $(megabytes input) | $built | $(megabytes index) | $added | $three | $found | $replaced |"
    rm -r index store
}

for millions in 5 20 37; do
    pairs "${millions}000000" >input
    row "$millions million lines" --format lines
done
