import os

import opendssdirect
import pytest

import tieline
from tieline.opendss import balanced_study, reconfigure

HEAD = """clear
new circuit.test basekv=12.47 bus1=s pu=1 r1=0 x1=1e-4 r0=0 x0=1e-4
new linecode.three nphases=3 r1=0.3 x1=0.4 r0=0.7 x0=1.2 c1=10 c0=4 units=km
new linecode.one nphases=1 rmatrix=[0.3] xmatrix=[0.4] cmatrix=[5] units=km
new line.near bus1=s bus2=a linecode=three length=1 units=km
new line.long bus1=a bus2=b linecode=three length=9000 units=m
new line.on bus1=b bus2=c switch=yes r1=1e-3 r0=1e-3 x1=0 x0=0 length=1
new line.far bus1=c bus2=d linecode=three length=1 units=km
new transformer.t buses=[d low] kvs=[12.47 0.48] kvas=[900 900] conns=[delta wye] xhl=5 %rs=[1 1]
new load.low bus1=low kv=0.48 kw=600 kvar=200 vminpu=0.8
new load.b bus1=b kv=12.47 kw=300 kvar=100 vminpu=0.8
new load.d bus1=d kv=12.47 kw=900 kvar=300 vminpu=0.8
new capacitor.c bus1=b kv=12.47 kvar=150
"""
TAIL = "set voltagebases=[12.47 0.48]\ncalcvoltagebases\n"


def feeder(tmp_path, ties):
    path = tmp_path / "a feeder.dss"
    path.write_text(HEAD + ties + "\n" + TAIL)
    return path


def replay(path, commands):
    """The losses, and the lowest voltage of any load."""
    dss, folder = opendssdirect.dss.NewContext(), os.getcwd()
    for command in [f'redirect "{path}"', *commands, "solve"]:
        dss.Text.Command(command)
    os.chdir(folder)
    loads = [dss.CktElement.Powers()[::2] for _ in dss.Loads]
    assert all(sum(powers) > 1 for powers in loads)
    return dss.Circuit.Losses()[0] / 1e3, min(dss.Circuit.AllBusMagPu())


@pytest.mark.parametrize("state", ["\nopen line.tie 2", " enabled=no"])
def test_a_balanced_feeder_has_the_losses_of_opendss(tmp_path, state):
    path = feeder(tmp_path, "new line.tie bus1=a bus2=d linecode=three length=1 units=km" + state)
    folder, plan = os.getcwd(), reconfigure(path)
    assert os.getcwd() == folder and "balanced model only" in str(plan)
    assert plan.commands[-1] == "open Line.on 1" and plan.loss_kw < 0.6 * plan.initial_loss_kw
    assert replay(path, plan.commands)[0] == pytest.approx(plan.loss_kw)
    assert list(plan.candidates.balanced_kw) == pytest.approx(list(plan.candidates.loss_kw), 5e-3)


def test_a_tie_of_one_phase_feeds_no_lateral_of_three(tmp_path):
    tie = "new line.tie phases=1 bus1=a.1 bus2=d.1 linecode=one length=0.1 units=km"
    assert reconfigure(feeder(tmp_path, tie + "\nopen line.tie 2")).commands == []


def test_a_tie_of_one_phase_feeds_only_its_own_lateral(tmp_path):
    lateral = """new line.spur phases=1 bus1=d.2 bus2=e.2 linecode=one length=1 units=km
new load.e phases=1 bus1=e.2 kv=7.2 kw=200 kvar=50 vminpu=0.8
new line.tie phases=1 bus1=a.2 bus2=e.2 linecode=one length=0.1 units=km
open line.tie 2"""
    plan = reconfigure(feeder(tmp_path, lateral), ["spur", "tie", "Line.ON"])
    assert plan.commands == ["close Line.tie 2", "open Line.spur 1"]
    assert list(plan.candidates.rejected.dropna()) == ["Line.spur lacks a phase of bus d"]


def test_bad_input_is_named(tmp_path):
    with pytest.raises(tieline.ReadError, match="no such file"):
        balanced_study(tmp_path / "none.dss")
    with pytest.raises(tieline.ReadError, match="a feeder.dss.*gadget"):
        balanced_study(feeder(tmp_path, "new gadget.x"))
    with pytest.raises(tieline.ReadError, match="Capacitor.series"):
        balanced_study(feeder(tmp_path, "new capacitor.series bus1=d bus2=f kvar=100"))
    with pytest.raises(tieline.InputError, match="Line.nowhere"):
        balanced_study(feeder(tmp_path, ""), ["nowhere"])


def test_the_ieee_123_bus_feeder(corpus):
    path = corpus / "opendss/IEEE123Switches.dss"
    plan = reconfigure(path)
    loss_kw, v_min_pu = replay(path, plan.commands)
    assert plan.initial_loss_kw == pytest.approx(95.977, abs=1e-3)
    assert round(loss_kw, 2) <= 93.99 and v_min_pu > 0.9 and loss_kw == pytest.approx(plan.loss_kw)
