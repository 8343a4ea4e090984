#!/usr/bin/env python3
"""Runs CPLEX and SCIP on the models that `tieline export` writes, beside tieline itself.

The results have the format of `tieline bench`; `tieline bench report` makes tables of them.
"""

from __future__ import annotations

import argparse
import hashlib
import importlib.metadata
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

Json = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = {
    "cplex": "cplex",
    "cplex-tuned": "cplex",
    "scip": "pyscipopt",
    "scip-tuned": "pyscipopt",
}
# The best settings that we know for these models.
CPLEX_TUNED = {"mip.strategy.miqcpstrat": 2}
SCIP_TUNED = {"propagating/obbt/freq": -1}
FORMS = {
    "printed": ["--formulation", "thesis", "--as-printed"],
    "thesis": ["--formulation", "thesis"],
    "tight": ["--formulation", "tight"],
}
# The variable of an exported model that is 1 when this row of the branch table is open.
OPEN = re.compile(r"open\((\d+),")
# Objectives this close, relatively, count as one.
SAME_OBJECTIVE = 1e-6
# CPLEX's and SCIP's numbers for "none" are larger than this.
INFINITE = 1e19


@dataclass
class Claim:
    """What a peer says of a model."""

    status: str
    seconds: float = 0.0
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    values: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def finite(value: float) -> float | None:
    return value if abs(value) < INFINITE else None


def run_cplex(tuning: dict[str, int], model: Path, options: argparse.Namespace) -> Claim:
    import cplex

    size_limit_error = 1016
    statuses = {
        **dict.fromkeys([1, 101, 102], "optimal"),
        **dict.fromkeys([3, 103, 119], "infeasible"),
        **dict.fromkeys([11, 107, 108], "time_limit"),
        **dict.fromkeys([111, 112], "memory_limit"),
        **dict.fromkeys([13, 113, 114], "interrupted"),
    }
    with cplex.Cplex() as peer:
        for silence in (peer.set_log_stream, peer.set_results_stream, peer.set_warning_stream):
            silence(None)
        peer.set_error_stream(None)
        peer.parameters.timelimit.set(options.time_limit)
        peer.parameters.threads.set(options.threads)
        peer.parameters.randomseed.set(options.seed)
        peer.parameters.mip.tolerances.mipgap.set(options.gap)
        for name, value in tuning.items():
            attrgetter(name)(peer.parameters).set(value)
        try:
            peer.read(str(model))
            started = time.perf_counter()
            peer.solve()
            seconds = time.perf_counter() - started
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] != size_limit_error:
                return Claim("error", notes=[str(error).strip()])
            rows = peer.linear_constraints.get_num() + peer.quadratic_constraints.get_num()
            size = f"{peer.variables.get_num()} variables and {rows} constraints"
            return Claim("size_refused", notes=[f"The licence does not allow {size}."])
        solution = peer.solution
        claim = Claim(statuses.get(solution.get_status(), "numerical_trouble"), seconds)
        if claim.status == "numerical_trouble":
            claim.notes.append(f"CPLEX says: {solution.get_status_string()}.")
        if solution.is_primal_feasible():
            claim.objective = solution.get_objective_value()
            claim.values = dict(zip(peer.variables.get_names(), solution.get_values()))
        if peer.get_problem_type() in (peer.problem_type.MIQCP, peer.problem_type.MILP):
            claim.nodes = solution.progress.get_num_nodes_processed()
            if claim.status != "infeasible":
                claim.bound = finite(solution.MIP.get_best_objective())
        return claim


def run_scip(tuning: dict[str, int], model: Path, options: argparse.Namespace) -> Claim:
    import pyscipopt

    statuses = {
        "optimal": "optimal",
        "gaplimit": "optimal",
        "infeasible": "infeasible",
        "timelimit": "time_limit",
        "memlimit": "memory_limit",
        "userinterrupt": "interrupted",
    }
    peer = pyscipopt.Model()
    peer.hideOutput()
    peer.setParam("limits/time", options.time_limit)
    peer.setParam("limits/gap", options.gap)
    peer.setParam("randomization/randomseedshift", options.seed)
    peer.setParams(tuning)
    try:
        peer.readProblem(str(model))
        started = time.perf_counter()
        peer.optimize()
    except Exception as error:  # noqa: BLE001 (PySCIPOpt raises nothing more specific)
        return Claim("error", notes=[str(error)])
    seconds = time.perf_counter() - started
    claim = Claim(statuses.get(peer.getStatus(), "numerical_trouble"), seconds)
    claim.bound, claim.nodes = finite(peer.getDualbound()), peer.getNTotalNodes()
    if peer.getNSols():
        claim.objective = peer.getObjVal()
        claim.values = {variable.name: peer.getVal(variable) for variable in peer.getVars()}
    return claim


PEERS: dict[str, Callable[[Path, argparse.Namespace], Claim]] = {
    "cplex": partial(run_cplex, {}),
    "cplex-tuned": partial(run_cplex, CPLEX_TUNED),
    "scip": partial(run_scip, {}),
    "scip-tuned": partial(run_scip, SCIP_TUNED),
}


def tieline(options: argparse.Namespace, *arguments: str | Path) -> str:
    """The output of a tieline command. If that fails, so does this script, with its message."""
    done = subprocess.run([options.tieline, *arguments], stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        sys.exit(done.returncode)
    return done.stdout.decode()


def read_results(path: Path) -> dict[tuple[str, str, int], Json]:
    """The latest result of each run, from a file that `tieline bench` has just checked."""
    lines = path.read_text(encoding="utf-8-sig").split("\n")
    records = [json.loads(line) for line in lines if line.strip()]
    return {(record["study"], record["variant"], record["seed"]): record for record in records}


def run_ours(options: argparse.Namespace, studies: dict[str, str], folder: Path) -> None:
    """Runs tieline under the peers' limits, into the same results file."""
    sources = [os.path.abspath(s) if os.path.isfile(s) else s for s in studies.values()]
    campaign = folder / "campaign.toml"
    campaign.write_text(
        f"format = 1\nstudies = {json.dumps(sources, ensure_ascii=False)}\n"
        f"seeds = [{options.seed}]\nvariants = [{{ name = 'tieline' }}]\n"
        f"[settings]\ngap = {options.gap}\ntime_limit = {options.time_limit}\n"
        f"threads = {options.threads}\n",
        encoding="utf-8",
    )
    tieline(options, "bench", campaign, f"--results={options.results}")


def refutation(claim: Claim, true: Json | None, best: float | None, gap: float) -> str | None:
    """Why a claim cannot be right, given its topology's power flow and our best objective."""
    if best is None:
        return None
    slack = SAME_OBJECTIVE * abs(best)
    if claim.status == "infeasible":
        return f"It claims that there is no solution, but one costs {best:.6f}."
    if claim.bound is not None and claim.bound > best + slack:
        said = f"optimality at {claim.objective}" if claim.status == "optimal" else "no optimum"
        return f"It claims {said} and a bound of {claim.bound}, but a solution costs {best:.6f}."
    if claim.status != "optimal" or true is None:
        return None
    if not true["feasible"]:
        return "It claims optimality for a topology that fails the AC power flow."
    # With devices, an evaluation finds the best dispatch only to within its own gap.
    slack += 1e-4 * abs(best) * bool(true["scenarios"][0]["devices"])
    if true["objective"] - best > gap * abs(true["objective"]) + slack:
        cost = true["objective"]
        return f"It claims optimality for a topology that costs {cost:.6f}; one costs {best:.6f}."
    return None


def judge(options: argparse.Namespace, study: str, claim: Claim, best: float | None) -> Json:
    """A claim as a result, with the objective that our power flow gives its topology."""
    rows = [OPEN.match(name) for name, value in claim.values.items() if value > 0.5]
    opened = sorted(int(row[1]) for row in rows if row)
    true = None
    if claim.values:
        listed = ",".join(f"#{row}" for row in opened)
        true = json.loads(tieline(options, "evaluate", "--json", f"--open={listed}", "--", study))
        claim.notes += [f"In its topology, {v['message']}." for v in true["violations"][:1]]
    wrong = refutation(claim, true, best, options.gap)
    return {
        "status": "wrong_claim" if wrong else claim.status,
        "objective": true["objective"] if true and true["feasible"] else None,
        "bound": claim.bound,
        "seconds": claim.seconds,
        "nodes": claim.nodes,
        "open": opened,
        "notes": [wrong, *claim.notes] if wrong else claim.notes,
        "claimed": {"status": claim.status, "objective": claim.objective},
    }


def run_peer(options: argparse.Namespace, study: str, ours: Json, form: str, model: Path) -> None:
    """Appends the result of each peer on one model, unless the file has it already."""
    for peer in options.peers:
        question = {
            "format": 1,
            "study": ours["study"],
            "variant": f"{peer} {form}",
            "seed": options.seed,
            "solver": PACKAGES[peer],
            "version": importlib.metadata.version(PACKAGES[peer]),
            "fingerprint": ours["fingerprint"],
            "settings": {
                "formulation": form,
                "gap": options.gap,
                "time_limit": options.time_limit,
                "threads": options.threads if PACKAGES[peer] == "cplex" else 1,
                "model_sha256": hashlib.sha256(model.read_bytes()).hexdigest(),
            },
        }
        run = (ours["study"], f"{peer} {form}", options.seed)
        earlier = read_results(options.results).get(run, {})
        # A refusal is asked again, in case there is a full licence by now.
        is_answer = earlier.get("status") not in ("size_refused", "error")
        if is_answer and all(earlier.get(key) == value for key, value in question.items()):
            continue
        claim = PEERS[peer](model, options)
        if claim.status == "interrupted":
            raise KeyboardInterrupt
        result = judge(options, study, claim, ours["objective"])
        record = {**question, "hardware": ours["hardware"], **result}
        with options.results.open("a", encoding="utf-8") as results:
            results.write(json.dumps(record, allow_nan=False) + "\n")
        outcome = f"{result['status']}, {result['objective']} in {claim.seconds:.2f} s"
        print(f"{run[0]!r}, {run[1]}: {outcome}", *result["notes"], file=sys.stderr)


def missing_packages(options: argparse.Namespace) -> list[str]:
    installed = {(package.name or "").lower() for package in importlib.metadata.distributions()}
    return sorted({PACKAGES[peer] for peer in options.peers} - installed)


def enter_environment(options: argparse.Namespace) -> None:
    """Returns only in an interpreter that has the peers, which it installs into their own venv."""
    if Path(sys.prefix).resolve() == options.venv.resolve():
        packages = missing_packages(options)
        if packages and subprocess.call([sys.executable, "-m", "pip", "install", "-q", *packages]):
            sys.exit(f"error: cannot install {' and '.join(packages)}; choose others with --peers")
        return
    python = options.venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(options.venv, with_pip=True)
    os.execv(python, [str(python), *sys.argv])


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("studies", nargs="+", metavar="STUDY", help="a bundled name or a file")
    add("--results", type=Path, default=Path("peers.jsonl"), help="appended to (peers.jsonl)")
    add("--peers", nargs="+", choices=PEERS, default=["cplex", "scip"], help="(cplex scip)")
    add("--forms", nargs="+", choices=FORMS, default=["printed", "tight"], help="(printed tight)")
    add("--time-limit", type=float, default=600.0, metavar="S", help="for each run (600)")
    add("--gap", type=float, default=1e-6, help="relative (1e-6)")
    add("--threads", type=int, default=os.cpu_count() or 1, help="SCIP uses one (all cores)")
    add("--seed", type=int, default=0, help="(0)")
    add("--tieline", default=str(ROOT / "target/release/tieline"), help="(the release build)")
    add("--venv", type=Path, default=ROOT / "target/peers-venv", help="(target/peers-venv)")
    options = parser.parse_args()
    if not (math.isfinite(options.time_limit) and 0 <= options.seed < 2**31):
        parser.error("--time-limit must be finite, and --seed from 0 to 2^31 - 1")
    try:
        tieline(options, "--version")
    except OSError as error:
        parser.error(f"{error}; run `cargo build --release`, or give --tieline")
    return options


def main() -> None:
    options = parse_options()
    enter_environment(options)
    studies: dict[str, str] = {}
    for study in options.studies:
        name = json.loads(tieline(options, "evaluate", "--json", "--", study))["study"]
        if studies.setdefault(name, study) != study:
            sys.exit(f"error: two studies are named {name!r}")
    with tempfile.TemporaryDirectory() as scratch:
        run_ours(options, studies, Path(scratch))
        for name, study in studies.items():
            ours = read_results(options.results)[name, "tieline", options.seed]
            for form in options.forms:
                model = Path(scratch) / "model.lp"
                tieline(options, "export", "-o", model, *FORMS[form], "--", study)
                run_peer(options, study, ours, form, model)
    print(tieline(options, "bench", "report", "--", options.results), end="")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command goes on from here")
