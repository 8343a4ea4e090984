import json
import os
import signal
import subprocess
import sys
import threading

import pandas as pd
import pytest
from conftest import FEATURES

import tieline

PEAK = FEATURES / "peak.toml"
# It cannot end by itself in any time that a test would wait.
ENDLESS = {"study": "gen-3000-250-s1", "gap": 0, "time_limit": 120}


def command(*arguments):
    words = [sys.executable, "-m", "tieline", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def test_a_result_is_the_commands():
    ours = tieline.solve("bus69-a", threads=1, max_operations=2, no_warm_start=True)
    flags = "--threads=1", "--max-operations=2", "--no-warm-start", "--json"
    theirs, mine = json.loads(command("solve", "bus69-a", *flags).stdout), ours.to_dict()
    for own in (theirs, mine):
        del own["stats"]["seconds"], own["trace"]
    assert mine == theirs and ours.to_open[0].branch == theirs["to_open"][0]["branch"]
    assert "Switches to open" in str(ours) and "&lt;svg" in ours._repr_html_()


@pytest.mark.parametrize(
    ("kind", "study", "flags"),
    [
        (tieline.ReadError, "bus96-a", {}),
        (tieline.SettingError, "bus69-a", {"gap": 2}),
        (tieline.SettingError, "bus69-a", {"method": "luck"}),
        (tieline.InputError, "bus69-a", {"switches": "1-99"}),
        (tieline.UnsupportedError, "bus69-c", {"alternatives": 3}),
    ],
)
def test_errors_are_typed_and_have_the_commands_message(kind, study, flags):
    with pytest.raises(kind) as raised:
        tieline.solve(study, **flags)
    done = command("solve", study, *(f"--{key}={own}" for key, own in flags.items()))
    assert done.returncode == 2 and str(raised.value).split(";")[0] in done.stderr


def test_other_wrong_arguments():
    with pytest.raises(tieline.SettingError, match="time-limt.*time-limit"):
        tieline.solve("bus69-a", time_limt=3)
    with pytest.raises(TypeError, match="dict"):
        tieline.solve({})


def test_a_panic_is_an_exception():
    with pytest.raises(tieline.InternalError, match="index out of bounds"):
        tieline._native.Program(([1.0], 0), ([0, 1], [7], [1.0]), [0.0], (1, 0, []), [])
    assert tieline.solve(PEAK).status == "optimal"


def test_a_study_serves_several_tasks(tmp_path):
    study = tieline.Study(PEAK, switch_cost=1)
    best = tieline.solve(study, save=tmp_path / "best.json", certificate=tmp_path / "proof")
    assert command("verify", PEAK, tmp_path / "proof", "--switch-cost=1").returncode == 0
    ends = [(own["from"], own["to"]) for own in best.open]
    for topology in ({"open": ends}, {"open": [own.branch for own in best.open]}, {"result": best}):
        assert tieline.evaluate(study, **topology).objective == best.objective
    again = tieline.solve(study, start=tmp_path / "best.json", method="exchange")
    assert again.objective == best.objective
    assert tieline.solve(study, max_operations=0).objective == best.initial.objective
    ranking = tieline.restore(study, each=True).ranking
    assert (len(ranking), ranking.unserved_kw[0], set(ranking.status)) == (32, 3715, {"optimal"})


def test_frames_make_a_study_and_names_stay_text():
    names = ["007", "=1+1", "NA"]
    buses = pd.DataFrame({"bus": names, "p_kw": [0, 500, 800], "q_kvar": 0})
    ends = {"from": ["007", "=1+1", "007"], "to": ["=1+1", "NA", "NA"], "r_ohm": 1, "x_ohm": 1}
    states = {"max_a": None, "switchable": True, "closed": [True, True, False]}
    keys = {"base_kv": 11, "v_min_pu": 0.9, "v_max_pu": 1.1}
    study = tieline.Study.from_frames(
        buses,
        pd.DataFrame(ends | states),
        scenarios=pd.DataFrame({"load_level": [1, 0.5]}),
        substations=[{"bus": "007", "v_pu": 1}],
        **keys,
    )
    result = tieline.solve(study)
    assert list(result.buses.bus) == 2 * names and result.to_open[0].branch == 2


def test_a_callback_sees_the_incumbents_and_ends_the_search():
    seen = []
    result = tieline.solve(**ENDLESS, callback=lambda now: seen.append(now) or now.found_by)
    assert result.status == "interrupted" and result.objective <= seen[0].incumbent
    with pytest.raises(ZeroDivisionError):
        tieline.solve(**ENDLESS, callback=lambda _: 1 / 0)


def test_another_thread_runs_meanwhile_and_ctrl_c_returns_the_best(capsys):
    # A process that a shell starts in the background ignores Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    has_begun = threading.Event()

    def press():
        has_begun.wait()
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press).start()
    result = tieline.solve(**ENDLESS, verbose=True, callback=lambda _: has_begun.set())
    assert result.status == "interrupted" and result.feasible
    assert "best" in capsys.readouterr().err


def test_a_branching_rule_and_a_heuristic():
    depths = []

    def rule(node):
        depths.append(node.depth)
        return [min(node.undecided, key=lambda branch: abs(node.closed[branch] - 0.5))]

    assert tieline.solve(PEAK, branching_rule=rule).objective == pytest.approx(139.5513)
    assert max(depths) > 2
    events, best = [], [7, 9, 14, 32, 37]
    tieline.solve(PEAK, heuristic=lambda _: best, no_tabu_heuristic=True, callback=events.append)
    assert "python" in [event.found_by for event in events]
    with pytest.raises(tieline.InputError, match="no branch 0"):
        tieline.solve(PEAK, heuristic=lambda _: [0])
    with pytest.raises(KeyError):
        tieline.solve(PEAK, branching_rule=lambda node: node.closed[-1])
