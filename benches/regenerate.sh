#!/usr/bin/env bash
# Measures the tables under papers/results/ again. Use a machine that does nothing else.
#
# Usage: benches/regenerate.sh [PART...]
#
#   head-to-head   the nine studies against the dissertation, from five seeds
#   ablations      what each part of the solver is worth
#   peers          CPLEX and SCIP on bus69-a, at their defaults and tuned, from five seeds
#   small          CPLEX on twenty studies that fit its free edition
#   suite          SCIP on the suite of generated studies
#   tabu           the nine studies by tabu, from ten seeds
#   corpus         networks from the literature
#   threads        one thread against two
#
# Each takes up to a quarter of an hour. Without a part it does them all, the last two only if
# TIELINE_CORPUS names its folder.
# TIELINE names a binary in place of the release build, and PEER_VENV the peers' environment.
# SECONDS_PER_RUN lowers every time limit, and RESULTS replaces papers/results: both for a trial.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
cap=${SECONDS_PER_RUN:-}
parts=(head-to-head ablations peers small suite tabu corpus threads)

campaign() {
    "$TIELINE" bench --results "$out/results.jsonl" --out "$out" ${cap:+--time-limit "$cap"} "$@"
}

# Into the file $1, with the time limit $2.
peers() {
    "$root/benches/peers.py" --tieline "$TIELINE" --venv "${PEER_VENV:-$root/target/peers-venv}" \
        --results "$out/$1" --time-limit "${cap:-$2}" "${@:3}" >/dev/null
}

report() {
    "$TIELINE" bench report "$out/results.jsonl" --out "$out" "$@"
}

measure() {
    case $1 in
    head-to-head)
        sed 's/^format = 1/&\nseeds = [1, 2, 3, 4, 5]/' "$root/benches/campaigns/$1.toml" >"$out/plan"
        campaign "$out/plan" --table head-to-head,printed,medians
        rm "$out/plan"
        ;;
    ablations | threads) campaign "$root/benches/campaigns/$1.toml" --table ratios,medians ;;
    corpus | tabu) campaign "$root/benches/campaigns/$1.toml" ;;
    peers)
        for seed in 1 2 3 4 5; do
            peers results.jsonl 60 --seed "$seed" bus69-a --peers cplex cplex-tuned
        done
        # SCIP uses one core, so two run side by side. It proves only the tight form.
        for peer in scip scip-tuned; do
            for seed in 1 2 3 4 5; do
                peers "$peer" 60 --seed "$seed" --threads 1 bus69-a --peers "$peer" --forms tight
            done &
        done
        wait
        grep -hv '"variant":"tieline"' "$out"/scip* >>"$out/results.jsonl"
        rm "$out"/scip*
        report --table medians,summary
        ;;
    small)
        peers results.jsonl 10 gen-{20-3,25-4,30-4,35-5,40-6}{,-rated}-s{1,2} --peers cplex
        report --table summary,ratios,studies
        ;;
    suite)
        for half in 0 1; do
            # shellcheck disable=SC2046
            peers "half$half" 10 --peers scip-tuned --gap 1e-4 --threads 1 \
                $(grep -o 'gen-[^"]*' "$root/benches/campaigns/suite.toml" | awk "NR % 2 == $half") &
        done
        wait
        "$TIELINE" bench merge "$out"/half? -o "$out/results.jsonl"
        rm "$out"/half?
        report --table summary,studies,runs
        ;;
    esac
}

(($#)) || set -- "${parts[@]:0:6}" ${TIELINE_CORPUS:+corpus threads}
for part in "$@"; do
    if [[ " ${parts[*]} " != *" $part "* ]]; then
        echo "error: $part is none of: ${parts[*]}" >&2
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
    rm -f "$folder"/*.{csv,tex,svg}
    mv "$out"/* "$folder"
    rmdir "$out"
    trap - EXIT
done
