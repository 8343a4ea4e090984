import copy
import re
import runpy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from conftest import FAULTS, ROOT

import tieline


def loss_kw(net):
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return 1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())


def test_runpp_agrees_after_apply(net):
    before = copy.deepcopy(net)
    result = tieline.solve(net, gap=1e-6)
    assert pp.toolbox.nets_equal(net, before)
    assert (result.status, round(result.objective, 3)) == ("optimal", 139.551)
    assert result.initial.objective == pytest.approx(loss_kw(net))
    for _ in range(2):
        result.apply(net)
        assert loss_kw(net) == pytest.approx(result.objective)
    assert list(result.buses.v_pu) == pytest.approx(list(net.res_bus.vm_pu))
    assert list(result.branches.closed) == list(net.line.in_service)
    assert result.dispatch.p_kw[0] == pytest.approx(1e3 * net.res_ext_grid.p_mw[0])


def test_switches_are_opened_at_their_better_end():
    net = pp.from_json(FAULTS / "grid-which-end.json")
    result = tieline.solve(net, gap=1e-7)
    result.apply(net)
    assert loss_kw(net) == pytest.approx(result.objective, rel=1e-6)


def test_freed_taps_are_applied():
    net = pp.networks.simple_mv_open_ring_net()
    net.trafo["tap_changer_type"] = "Ratio"
    result = tieline.solve(net, free_taps=True)
    result.apply(net)
    assert net.trafo.tap_pos[0] != 0
    assert loss_kw(net) == pytest.approx(result.objective, rel=1e-6)


def test_another_network_is_left_alone(net):
    result = tieline.solve(net)
    net.line.at[5, "to_bus"] = 20
    with pytest.raises(tieline.InputError, match="another network"):
        result.apply(net)
    assert net.line.in_service[:32].all()
    with pytest.raises(tieline.InputError, match="no solution"):
        tieline.solve(net, v_min=0.99, no_diagnosis=True).apply(net)


def test_a_restoration_is_applied(net):
    result = tieline.restore(net, "line 7")
    result.apply(net)
    assert (result.unserved_kw, result.operations, result.dark) == (0, 1, [])
    assert not net.line.in_service[7] and loss_kw(net) == pytest.approx(result.objective)


def hourly(net):
    steps = pd.date_range("2026-03-29", periods=4, freq="h", tz="Europe/Berlin")
    factors = np.array([[1.0, 0.3], [0.2, 1.1], [0.5, 0.5], [0.0, 0.9]])[:, net.load.index % 2]
    return {
        ("load", "p_mw"): pd.DataFrame(factors * net.load.p_mw.values, steps),
        ("sgen", "p_mw"): pd.DataFrame({pp.create_sgen(net, 17, 0.1, 0.05): [0, 1, 2, 0.5]}, steps),
    }


def test_a_series_costs_what_runpp_gives_step_by_step(net):
    series = hourly(net)
    result = tieline.solve(net, series=series)
    schedule = tieline.schedule(net, series=series, switch_cost=1, v_min=0.85, gap=1e-2)
    assert len(schedule.periods) == 4 and "profile" not in net.load
    result.apply(net)
    total = 0
    for step in range(4):
        for (table, column), frame in series.items():
            net[table][column] = frame.iloc[step]
        total += loss_kw(net)
    assert result.objective == pytest.approx(total)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda frame: frame.iloc[:3], "other steps"),
        (lambda frame: frame.rename(columns={0: 9}), "column 9"),
        (lambda frame: frame.replace(2, np.nan), "no number in column 0"),
        (lambda frame: frame.replace(2, "two"), "no number in column 0"),
    ],
)
def test_a_bad_series_is_named(net, damage, cause):
    series = hourly(net)
    series["sgen", "p_mw"] = damage(series["sgen", "p_mw"])
    with pytest.raises(tieline.InputError, match=cause):
        tieline.solve(net, series=series)


def test_a_refusal_names_the_element_and_no_temporary_folder(net):
    pp.create_dcline(net, 3, 20, 0.1, 1, 0, 1, 1)
    with pytest.raises(tieline.ReadError, match="^net.json: dcline 0"):
        tieline.solve(net)


def test_the_example_and_the_manual_run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "python/examples/switch_a_network.py", run_name="__main__")
    assert capsys.readouterr().out.count("139.551") >= 2
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    names = {}
    for block in (own for own in blocks if "opendss" not in own):
        exec(block, names)  # noqa: S102
    assert names["problem"].status == "optimal" and len(blocks) > 4
