#!/usr/bin/env bash
# Measures the tables under papers/results/ again. Use a machine that does nothing else.
#
# Usage: benches/regenerate.sh [PART...]
#
#   head-to-head   the nine studies against the dissertation     under 10 minutes
#   ablations      what each part of the solver is worth         under 5 minutes
#   peers          CPLEX and SCIP on our exports                 under 5 minutes
#   corpus         networks from the literature                  about 3 minutes
#   threads        one thread against two                        about 5 minutes
#   tabu           the nine studies by tabu, from ten seeds      about 2 minutes
#
# Without a part it does them all, corpus and threads only if TIELINE_CORPUS names its folder.
# TIELINE names a binary in place of the release build, and PEER_VENV the peers' environment.
# SECONDS_PER_RUN lowers every time limit, and RESULTS replaces papers/results: both for a trial.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
cap=${SECONDS_PER_RUN:-}

campaign() {
    "$TIELINE" bench --results "$out/results.jsonl" --out "$out" ${cap:+--time-limit "$cap"} "$@"
}

# Four runs of a peer, each within the limit in $1.
peers() {
    "$root/benches/peers.py" --tieline "$TIELINE" --venv "${PEER_VENV:-$root/target/peers-venv}" \
        --results "$out/results.jsonl" --time-limit "${cap:-$1}" "$2" >/dev/null
}

measure() {
    case $1 in
    head-to-head) campaign --table head-to-head,printed,runs ;;
    ablations | corpus | tabu | threads) campaign "$root/benches/campaigns/$1.toml" ;;
    peers)
        # Both forms of both networks fit CPLEX's Community Edition.
        [[ -z ${TIELINE_CORPUS:-} ]] || peers 12 "$TIELINE_CORPUS/matpower/case33bw.m"
        peers 80 bus69-a
        "$TIELINE" bench report "$out/results.jsonl" --out "$out"
        ;;
    esac
}

(($#)) || set -- head-to-head ablations peers tabu ${TIELINE_CORPUS:+corpus threads}
for part in "$@"; do
    if [[ ! $part =~ ^(head-to-head|ablations|peers|corpus|tabu|threads)$ ]]; then
        echo "error: $part is none of head-to-head, ablations, peers, corpus, tabu and threads" >&2
        exit 2
    fi
done
if [[ -z ${TIELINE:-} ]]; then
    cargo build --release --manifest-path "$root/Cargo.toml"
    TIELINE=$root/target/release/tieline
fi

for part in "$@"; do
    # A new folder, so that nothing resumes from an older build and a failure keeps the old tables.
    out=$(mktemp -d)
    trap 'echo "$part did not finish; its runs so far are in $out" >&2' EXIT
    measure "$part"
    folder=${RESULTS:-$root/papers/results}/$part
    mkdir -p "$folder"
    mv "$out"/* "$folder"
    rmdir "$out"
    trap - EXIT
done
