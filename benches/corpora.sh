#!/bin/sh
# Unpacks the benchmark corpora from Debian packages, one key a line.
#
#   benches/corpora.sh [FOLDER]
#
# FOLDER is corpora/ at the top of the checkout unless given. Set DEBS to a folder that keeps the
# packages between runs; only those missing from it are downloaded. Nothing is installed.
set -eu
export LC_ALL=C

out=${1:-$(dirname "$0")/../corpora}
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
debs=${DEBS:-$tree}
mkdir -p "$out" "$debs"

for package in wamerican-insane wpolish mmseqs2-examples bowtie2-examples; do
    set -- "$debs/${package}_"*.deb
    [ -f "$1" ] || (cd "$debs" && apt-get download "$package")
    set -- "$debs/${package}_"*.deb
    dpkg -x "$1" "$tree"
done

# Keeps the distinct lines of standard input as the corpus $1.
keep() {
    sort -u >"$tree/keys"
    [ -s "$tree/keys" ] || { echo "corpora.sh: found no keys for $1" >&2; exit 1; }
    mv "$tree/keys" "$out/$1.txt"
    echo "$1: $(wc -l <"$out/$1.txt") keys"
}

share=$tree/usr/share
keep words <"$share/dict/american-english-insane"
keep polish <"$share/dict/polish"
gzip -dc "$share/doc/mmseqs2/example-data/DB.fasta.gz" |
    awk '/^>/ { if (key) print key; key = ""; next } { key = key $0 } END { if (key) print key }' |
    keep proteins
gzip -dc "$share"/doc/bowtie2/examples/reads/*.fq.gz | awk 'NR % 4 == 2' | keep dna
# Names that are not UTF-8 are left out, since SQLite takes text.
find /usr -xdev 2>/dev/null | LC_ALL=C.UTF-8 grep -ax '.*' | keep paths
