"""Writes the networks in this folder, and what pandapower's power flow gives for them."""

import json
from pathlib import Path
from typing import Any

import pandapower as pp

Net = Any
FOLDER = Path(__file__).parent


def add_line(net: Net, start: int, end: int, km: float, **options: Any) -> int:
    return int(pp.create_line_from_parameters(net, start, end, km, 0.2, 0.12, 270, 0.36, **options))


def add_trafo(
    net: Net, hv: int, lv: int, rating: tuple[float, float, float], **options: Any
) -> int:
    mva, hv_kv, lv_kv = rating
    return int(
        pp.create_transformer_from_parameters(
            net, hv, lv, mva, hv_kv, lv_kv, 0.9, 8.0, 2.0 * mva, 0.8, **options
        )
    )


def tap(side: str, position: int) -> dict[str, Any]:
    return {
        "tap_side": side,
        "tap_pos": position,
        "tap_neutral": 1,
        "tap_step_percent": 1.5,
        "tap_changer_type": "Ratio",
    }


def substations() -> Net:
    """Two grids, three voltage levels, and every kind of switch."""
    net = pp.create_empty_network(f_hz=60, sn_mva=7)
    for index, kv in enumerate([110, 110, 20, 20, 20, 20, 20, 20, 0.4, 0.4, 20]):
        pp.create_bus(net, kv, index=10 * index, name=f'São "João" \\ {index} 🔌')
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_ext_grid(net, 10, vm_pu=0.99)
    add_trafo(net, 0, 20, (16, 115, 21), shift_degree=150, **tap("hv", -1))
    add_trafo(net, 10, 30, (6, 110, 20), shift_degree=150, parallel=2, df=0.9, **tap("lv", 3))
    add_trafo(net, 60, 80, (0.63, 20, 0.42), tap_step_degree=30, **tap("hv", 3))
    spare = add_trafo(net, 70, 90, (0.4, 20, 0.4), **tap("hv", 0))
    pp.create_switch(net, 90, spare, "t", closed=False, name="Não 🔌")
    pp.create_switch(net, 80, 90, "b")
    pp.create_switch(net, 70, 100, "b", z_ohm=0.4, in_ka=0.2)
    pp.create_switch(net, 20, 30, "b", closed=False)
    add_line(net, 20, 40, 3.0, parallel=2, df=0.8, g_us_per_km=1.5, index=5)
    add_line(net, 30, 50, 2.0, max_loading_percent=50)
    for start, end, km, states in [
        (40, 60, 4.0, (True, True)),
        (50, 70, 9.0, (None, True)),
        (60, 70, 2.0, (True, False)),
        (40, 50, 7.0, (False, None)),
        (40, 70, 1.0, (False, False)),
    ]:
        line = add_line(net, start, end, km)
        for bus, closed in zip((start, end), states, strict=True):
            if closed is not None:
                pp.create_switch(net, bus, line, "l", closed=closed)
    pp.create_switch(net, 20, add_line(net, 20, 70, 1.0, in_service=False), "l")
    for bus, mw in [(40, 2.0), (40, 0.5), (50, 1.5), (60, 1.0), (80, 0.2), (90, 0.1), (100, 3.0)]:
        pp.create_load(net, bus, mw, 0.3 * mw, scaling=0.8)
    pp.create_load(net, 60, 9.0, in_service=False)
    pp.create_sgen(net, 60, 1.2, -0.2, scaling=0.5)
    pp.create_shunt(net, 50, -0.2, p_mw=0.003, vn_kv=21, step=3, max_step=4)
    pp.create_gen(net, 60, 1.0, in_service=False)
    return net


def outages() -> Net:
    """Buses out of service or out of reach, and what still hangs on to them."""
    net = pp.create_empty_network()
    pp.set_user_pf_options(net, trafo_model="pi")
    for index, kv in enumerate([20, 20, 20, 20, 0.4, 0.4, 20, 0.4]):
        pp.create_bus(net, kv, in_service=index not in (2, 3, 4, 5))
    pp.create_ext_grid(net, 0)
    pp.create_ext_grid(net, 2)
    for start, end in [(0, 1), (1, 2), (3, 1), (2, 3)]:
        add_line(net, start, end, 8.0)
    pp.create_switch(net, 1, add_line(net, 1, 3, 8.0), "l", closed=False)
    add_line(net, 1, 6, 8.0, in_service=False)
    add_trafo(net, 1, 4, (0.4, 20, 0.4))
    pp.create_switch(net, 5, add_trafo(net, 1, 5, (0.63, 20, 0.4)), "t", closed=False)
    add_trafo(net, 1, 7, (1.0, 20, 0.4), **{**tap("hv", 4), "tap_changer_type": None})
    pp.create_switch(net, 1, 2, "b")
    for bus in (1, 2, 7):
        pp.create_load(net, bus, 0.7, 0.2)
    return net


def ties() -> Net:
    """No switch at all: the tie is a line out of service."""
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 10.0, min_vm_pu=0.93, max_vm_pu=1.04)
    pp.create_ext_grid(net, 0)
    for start, end in [(0, 1), (1, 2), (2, 3), (0, 3)]:
        add_line(net, start, end, 2.0, in_service=(start, end) != (0, 3))
    for bus in (1, 2, 3):
        pp.create_load(net, bus, 1.0, 0.4)
    return net


def elements() -> Net:
    """The rarer elements, and a loop that stays closed through a phase shifter."""
    net = pp.create_empty_network()
    for kv in [110, 20, 10, 20, 20, 20, 20]:
        pp.create_bus(net, kv)
    pp.create_gen(net, 0, 0.0, vm_pu=1.01, slack=True)
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    add_trafo(net, 0, 3, (16, 110, 20))
    shifter = {"tap_changer_type": "Ideal", "tap_step_percent": 0.0, "tap_step_degree": 0.5}
    add_trafo(net, 0, 3, (25, 110, 20), **{**tap("hv", 3), **shifter})
    add_line(net, 1, 4, 3.0)
    add_line(net, 3, 5, 2.0)
    pp.create_impedance(net, 5, 6, 0.01, 0.03, 10.0)
    pp.create_gen(net, 4, 1.5, vm_pu=0.99)
    pp.create_storage(net, 4, 0.4, 2.0, q_mvar=0.1, scaling=0.5)
    pp.create_motor(net, 2, 0.8, 0.85, efficiency_percent=92, loading_percent=70)
    pp.create_ward(net, 5, 0.5, 0.2, 0.3, -0.1)
    pp.create_xward(net, 6, 0.4, 0.1, 0.2, 0.1, 0.0, 15.0, 1.0)
    pp.create_asymmetric_load(net, 6, 0.1, 0.2, 0.3, 0.01, 0.05, 0.02)
    pp.create_asymmetric_sgen(net, 2, 0.1, 0.0, 0.2, 0.0, 0.05, 0.0)
    return net


def dependent() -> Net:
    """Loads that follow the voltage, two of them at one bus with a plant, behind a tap changer."""
    net = pp.create_empty_network()
    for kv in [110, 20, 20, 20]:
        pp.create_bus(net, kv)
    pp.create_ext_grid(net, 0)
    add_trafo(net, 0, 1, (16, 110, 20), tap_min=-3, tap_max=5, **tap("hv", 5))
    for start, end in [(1, 2), (2, 3), (1, 3)]:
        add_line(net, start, end, 6.0, in_service=(start, end) != (1, 3))
    pp.create_load(net, 2, 3.0, 1.0, const_z_p_percent=40, const_i_q_percent=70)
    pp.create_load(net, 3, 2.0, 0.5, const_i_p_percent=60, const_z_q_percent=20)
    pp.create_load(net, 3, 1.0, 0.4)
    pp.create_sgen(net, 3, 0.7, 0.1)
    return net


def save(net: Net, name: str) -> dict[str, Any]:
    """Leaves out empty tables, results and the library of types, which are most of a file."""
    saved = json.loads(pp.to_json(net))
    saved["_object"] = {
        key: value
        for key, value in saved["_object"].items()
        if not key.startswith(("res_", "std_types")) and '"data":[]' not in str(value)
    }
    (FOLDER / f"{name}.json").write_text(json.dumps(saved, indent=1) + "\n")
    pp.runpp(net, tolerance_mva=1e-10, numba=False)
    in_switches = net.res_switch[["p_from_mw", "p_to_mw"]][net.switch.et == "b"].sum().sum()
    results = (net.res_line, net.res_trafo, net.res_trafo3w, net.res_impedance)
    return {
        "loss_kw": 1e3 * (sum(table.pl_mw.sum() for table in results) + in_switches),
        "v_pu": net.res_bus.vm_pu.dropna().to_dict(),
    }


def main() -> None:
    makers = (substations, outages, ties, elements, dependent)
    figures = {make.__name__: save(make(), make.__name__) for make in makers}
    switched = substations()
    switched.switch.loc[[0, 1, 4, 8], "closed"] = [True, False, False, True]
    figures["substations-switched"] = save(switched, "substations-switched")
    switched = ties()
    switched.line.loc[[2, 3], "in_service"] = [False, True]
    figures["ties-switched"] = save(switched, "ties-switched")
    (FOLDER / "figures.json").write_text(json.dumps(figures, indent=1) + "\n")


if __name__ == "__main__":
    main()
