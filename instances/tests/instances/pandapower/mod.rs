//! pandapower networks. `make_fixtures.py` wrote the files here, with pandapower 3.5.6.

use approx::assert_relative_eq;
use serde_json::Value;
use tieline_instances::{Dispatch, End, PowerFlow, ReadError, Study, Topology};

pub const SUBSTATIONS: &str = include_str!("substations.json");
pub const OUTAGES: &str = include_str!("outages.json");
pub const TIES: &str = include_str!("ties.json");
const DEPENDENT: &str = include_str!("dependent.json");
const ELEMENTS: &str = include_str!("elements.json");
const SUBSTATIONS_SWITCHED: &str = include_str!("substations-switched.json");
const TIES_SWITCHED: &str = include_str!("ties-switched.json");

fn read(text: &str) -> Result<Study, ReadError> {
    Study::from_texts("net.JSON", text.as_bytes(), |_| None)
}

#[track_caller]
fn assert_agrees(study: &Study, topology: &Topology, name: &str) {
    let figures = &serde_json::from_str::<Value>(include_str!("figures.json")).unwrap()[name];
    let (mut power_flow, dispatch) = (PowerFlow::new(study), Dispatch::idle(study));
    let flow = power_flow.solve(topology, &dispatch);
    let loss_kw = figures["loss_kw"].as_f64().unwrap();
    assert_relative_eq!(flow.summary.objective, loss_kw, max_relative = 1e-8);
    for (bus, v_pu) in figures["v_pu"].as_object().unwrap() {
        let found = flow.voltage_pu(study.network.find_bus(bus).unwrap(), 0).norm();
        assert_relative_eq!(found, v_pu.as_f64().unwrap(), epsilon = 1e-9);
    }
}

#[test]
fn losses_and_voltages_are_pandapowers() {
    for (name, text) in [
        ("substations", SUBSTATIONS),
        ("outages", OUTAGES),
        ("ties", TIES),
        ("elements", ELEMENTS),
        ("dependent", DEPENDENT),
    ] {
        let study = read(text).unwrap();
        assert_agrees(&study, &Topology::initial(&study.network), name);
    }
}

#[test]
fn switching_gives_the_file_and_the_figures_that_pandapower_does() {
    let open = "switch 1, switch 3, line 7, line 10, line 11, line 12";
    for (text, open, name, expected) in [
        (SUBSTATIONS, open, "substations-switched", SUBSTATIONS_SWITCHED),
        (TIES, "2-3", "ties-switched", TIES_SWITCHED),
    ] {
        let study = read(text).unwrap();
        let topology = Topology::parse_open(&study.network, open).unwrap();
        assert_agrees(&study, &topology, name);
        assert_eq!(topology.write_into("net.json", text.as_bytes()), Ok(expected.into()));
    }
}

#[test]
fn switches_ratings_and_limits() {
    let network = read(SUBSTATIONS).unwrap().network;
    let branch = |name| network.branch(network.parse_branches(name).unwrap()[0]);
    for (name, switchable, closed, live_end) in [
        ("line 5", false, true, None),
        ("line 7", true, true, Some(End::To)),
        ("line 8", true, true, Some(End::From)),
        ("line 9", true, false, Some(End::From)),
        ("line 10", true, false, Some(End::To)),
        ("line 11", true, false, None),
        ("line 12", true, false, None),
        ("trafo 0", false, true, None),
        ("trafo 3", false, false, Some(End::From)),
        ("switch 3", false, false, None),
    ] {
        let found = branch(name);
        assert_eq!(
            (found.switchable, found.closed, found.live_end),
            (switchable, closed, live_end),
            "{name}"
        );
    }
    assert_relative_eq!(branch("line 5").max_a.unwrap(), 360.0 * 2.0 * 0.8);
    assert_relative_eq!(branch("line 6").max_a.unwrap(), 360.0 * 0.5);
    assert_relative_eq!(branch("switch 2").max_a.unwrap(), 200.0);
    let rated_a = 6000.0 * 2.0 * 0.9 / (20.0 * 3f64.sqrt());
    assert_relative_eq!(branch("trafo 1").max_a_at(End::To).unwrap(), rated_a, epsilon = 1e-9);
    assert_eq!((network.buses[2].v_min_pu, network.buses[2].v_max_pu), (0.9, 1.1));

    let network = read(TIES).unwrap().network;
    assert!(network.branches.iter().all(|branch| branch.switchable));
    assert_eq!((network.buses[2].v_min_pu, network.buses[2].v_max_pu), (0.93, 1.04));
}

/// The network with one cell of a table's first row set. The column is added if it is new.
fn with_cell(text: &str, table: &str, column: &str, value: impl Into<Value>) -> String {
    let mut net: Value = serde_json::from_str(text).unwrap();
    let literal = &mut net["_object"][table]["_object"];
    let mut frame: Value = serde_json::from_str(literal.as_str().unwrap()).unwrap();
    let columns = frame["columns"].as_array_mut().unwrap();
    let position = columns.iter().position(|name| name == column).unwrap_or_else(|| {
        columns.push(column.into());
        columns.len() - 1
    });
    let width = columns.len();
    for row in frame["data"].as_array_mut().unwrap() {
        row.as_array_mut().unwrap().resize(width, Value::Null);
    }
    frame["data"][0][position] = value.into();
    *literal = frame.to_string().into();
    net.to_string()
}

#[test]
fn what_is_not_modelled_or_is_wrong_is_refused_by_name() {
    let cell = |table, column, value: Value| with_cell(SUBSTATIONS, table, column, value);
    for (text, cause) in [
        (SUBSTATIONS.replace("\"sgen\"", "\"svc\""), "svc 0: it is in service"),
        (cell("load", "const_z_p_percent", "x".into()), "load 0: const_z_p_percent"),
        (cell("load", "bus", 7.into()), "load 0: there is no bus 7"),
        (cell("load", "p_mw", Value::Null), "load 0: p_mw is missing"),
        (cell("load", "p_mw", "1,5".into()), "not a finite number"),
        (cell("shunt", "step_dependency_table", true.into()), "shunt 0: step_dependency_table"),
        (cell("trafo", "tap_dependency_table", true.into()), "trafo 0: tap_dependency_table"),
        (cell("trafo", "leakage_reactance_ratio_hv", 0.3.into()), "other than 0.5"),
        (cell("trafo", "vkr_percent", 9.into()), "vkr_percent is above vk_percent"),
        (cell("line", "length_km", (-1).into()), "line 5: r_ohm is -0.1"),
        (cell("line", "parallel", 0.into()), "line 5: parallel is 0"),
        (
            cell("switch", "bus", 0.into()),
            "switch 0 (\"Não 🔌\"): its bus is not an end of trafo 3",
        ),
        (cell("switch", "element", 9.into()), "its element does not exist"),
        (with_cell(OUTAGES, "line", "from_bus", 2), "bus 1: no line"),
        (with_cell(TIES, "ext_grid", "in_service", false), "no external grid in service"),
        (OUTAGES.replace("\"trafo_model\"", "\"tdpf\""), "user_pf_options sets tdpf"),
        (TIES[..900].into(), "not valid JSON"),
        ("[".repeat(100_000), "not valid JSON"),
        ("{\"status\": \"optimal\"}".into(), "not a network saved by to_json"),
    ] {
        let error = read(&text).unwrap_err();
        assert!(error.cause.contains(cause), "{error}");
    }
}

#[test]
fn pythons_nan_and_older_tap_columns_are_read() {
    let with_nan = SUBSTATIONS.replace("\"f_hz\"", "\"std_types\": [NaN, -Infinity], \"f_hz\"");
    assert_eq!(read(&with_nan), read(SUBSTATIONS));
    assert_eq!(read(&SUBSTATIONS.replace("tap_changer_type", "other")), read(SUBSTATIONS));
}

#[test]
fn version_2_0_holds_the_network_in_a_string() {
    let wrapped = |text: &str| {
        let mut net: Value = serde_json::from_str(text).unwrap();
        net["_object"] = net["_object"].to_string().into();
        net.to_string()
    };
    let study = read(&wrapped(TIES)).unwrap();
    assert_eq!(Ok(&study), read(TIES).as_ref());
    let topology = Topology::parse_open(&study.network, "2-3").unwrap();
    let written = topology.write_into("net.json", wrapped(TIES).as_bytes());
    assert_eq!(written, Ok(wrapped(TIES_SWITCHED).into()));
}
