//! MATPOWER cases.

pub mod edits;
mod tables;

use approx::assert_relative_eq;
use tieline_instances::{BranchId, ReadError, Study, Topology, limits};

pub const FEEDER: &str = include_str!("feeder.m");

fn read(text: &str) -> Result<Study, ReadError> {
    Study::from_texts("feeder.m", text.as_bytes(), |_| None)
}

/// The feeder with more statements, the first of them on line 40.
fn with(statements: &str) -> String {
    FEEDER.replace("\nend", &format!("\n{statements}\nend"))
}

#[test]
fn tables_and_conversions_give_the_network() {
    let network = read(FEEDER).unwrap().network;
    let names: Vec<_> = network.buses.iter().map(|bus| bus.name.as_str()).collect();
    assert_eq!(names, ["10", "20", "30", "40"]);
    let ([_, second, third, last], [transformer, cable, _, tie]) =
        (&network.buses[..], &network.branches[..])
    else {
        panic!("{network:?}")
    };
    for (found, expected) in [
        (network.substations[0].v_pu, 1.02),
        (second.base_kv, 11.0),
        (second.p_kw, 400.0),
        (second.q_kvar, 300.0),
        (second.shunt_kw, 10.0),
        (second.shunt_kvar, -300.0),
        (second.v_min_pu, 0.95),
        (second.v_max_pu, 1.05),
        (third.base_kv, 11.0),
        (third.injection_kw, 0.0),
        (last.p_kw, -80.0),
        (last.shunt_kvar, 100.0),
        (last.injection_kw, 200.0),
        (last.injection_kvar, -50.0),
        (transformer.ratio, 0.975),
        (transformer.shift_deg, 30.0),
        (transformer.x_ohm, 1.2),
        (cable.ratio, 1.0),
        (cable.r_ohm, 0.5),
        (cable.b_us, 1000.0),
    ] {
        assert_relative_eq!(found, expected, max_relative = 1e-12);
    }
    assert_eq!((transformer.max_kva, cable.max_kva), (Some(5000.0), None));
    assert!(cable.closed && !tie.closed && tie.switchable && transformer.switchable);
}

/// The feeder with generators that hold the voltages of buses 30 and 40.
pub fn with_pv_buses() -> String {
    with("mpc.bus(4, BUS_TYPE) = PV; mpc.gen(2, 8) = 1; mpc.gen(2:3, 6) = [1.04 1.035];")
}

#[test]
fn a_generator_at_a_pv_bus_holds_its_voltage() {
    let buses = read(&with_pv_buses()).unwrap().network.buses;
    let held: Vec<_> = buses[1..]
        .iter()
        .map(|bus| (bus.held_v_pu, bus.injection_kw, bus.injection_kvar))
        .collect();
    assert_eq!(held, [(None, 0.0, 0.0), (Some(1.04), 1000.0, 0.0), (Some(1.035), 200.0, 0.0)]);
    assert_eq!(read(FEEDER).unwrap().network.buses[2].held_v_pu, None);
    refused(&with_pv_buses().replace("1.035", "0"), 21, "Vg is 0");
}

#[test]
fn arithmetic_is_matlabs() {
    for (statements, expected) in [
        ("x = -2^2", -4.0),
        ("x = 2^3^2", 64.0),
        ("x = 8/2/2 - 1 - 1", 0.0),
        ("x = 1./4 + 1.5D1", 15.25),
        ("y = [1 -2]; x = y(1, end)", -2.0),
        ("y = [1 - 2]; x = y(1, end)", -1.0),
        ("y = [1-2 , 3]; x = y(1, 1)", -1.0),
        ("a = 5; y = [a (2)]; x = y(1, 2)", 2.0),
        ("y = [(1 -2) 7]; x = y(1, 1)", -1.0),
        ("y = [1 2; 3 4]'; x = y(1, 2)", 3.0),
        ("y = [1; 2]; y = [y y.^2; 7 8]; x = y(2, 2) + y(3, 1)", 11.0),
        ("y = 9:-2:2; x = y(1, end)", 3.0),
        ("define_constants; x = ANGMIN + PC1 * 100", 1112.0),
        ("y = [4 5 6]; x = y(2) + y(end) + numel(y(:)) + size(y(:), 1)", 17.0),
        ("y = [4 5 6]; x = sum(y(y > 4 & y ~= 6 | y <= 4))", 9.0),
        ("y = [4 5 6]; x = sum(y([true true])) + sum(y([1 1]))", 17.0),
        ("y = [4 5 6]; x = max(find(y < 6)) + min(y) + length(y')", 9.0),
        ("y = []; y(end + 1) = 4; y(3) = 5; y(1) = []; x = y(1) + y(2)", 5.0),
        ("y = ones(2, 3); y(:, 1) = []; y(3, 3) = 7; x = sum(y(:))", 11.0),
        ("x = 1; disp('x = 2'); x = x + 2 % + 4", 3.0),
    ] {
        let study = read(&with(&format!("{statements}\nmpc.bus(1, 3) = x / 1e3;"))).unwrap();
        assert_relative_eq!(study.network.buses[0].p_kw, expected, epsilon = 1e-12);
    }
}

#[test]
fn other_spellings_of_a_case_give_the_same_study() {
    let version_1 = FEEDER.replace("mpc = feeder", "[baseMVA, bus, gen, branch] = feeder");
    for text in [
        version_1.replace("mpc.", ""),
        FEEDER.replace("mpc", "net"),
        FEEDER.replace("function mpc = feeder", "mpc = struct();"),
        FEEDER.replace('\n', "\r\n"),
    ] {
        assert_eq!(read(&text), read(FEEDER));
    }
}

#[track_caller]
fn refused(text: &str, line: usize, cause: &str) {
    let error = read(text).unwrap_err();
    assert!(error.line == Some(line) && error.cause.contains(cause), "{error}");
}

#[test]
fn what_may_change_the_case_is_understood_or_refused() {
    for (statement, cause) in [
        ("mpc = scale_load(2, mpc);", "may change the case"),
        ("if true, mpc.baseMVA = 1; end", "\"if\" is not understood"),
        ("for k = 1:3, mpc.bus(k, PD) = 0; end", "\"for\" is not understood"),
        ("for pf = 1:3, end, mpc.baseMVA = pf;", "\"for\" is not understood"),
        ("if (pf) mpc.baseMVA = 1; end", "\"if\" is not understood"),
        ("if pf, return, end, mpc.baseMVA = 1;", "below a return"),
        ("while pf, if pf", "has no end"),
        ("mpc = runpf(mpc); mpc.gen(1, 6) = mpc.bus(2, VM);", "below a power flow"),
        ("r = runpf(mpc); mpc.gen(1, 6) = r.bus(2, VM);", "\"runpf\" is not"),
        ("more_loads", "\"more_loads\" is not understood"),
        ("load data.mat", "\"load\" is not understood"),
        ("clear m*", "\"clear\" is not understood"),
        ("mpc.baseMVA++", "may change the case"),
        ("system('ls');", "\"system\" is not understood"),
        ("x = evalc('mpc.baseMVA = 1');", "\"evalc\" is not"),
        ("mpc.('bus') = 1;", "may change the case"),
        ("[mpc.bus, x] = deal(1, 2);", "\"deal\" is not understood"),
        ("k = rand(1);\nmpc.bus(2, PD) = k;", "\"rand\" is not a variable"),
        ("mpc.bus(:, PD) *= 2;", "\"*\" is not understood"),
        ("mpc.bus(3) = 1;", "both rows and columns"),
        ("mpc.baseMVA = mpc.bus(6, PD);", "not one of 1 to 5"),
        ("mpc.branch(2, :) = [1 2];", "do not fit"),
        ("mpc.branch(2, 3) = [];", "only whole rows or columns"),
        ("mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, QD);", "matrix algebra"),
        ("mpc.dcline = [20 30 1];", "a DC line in service"),
        ("end\nmpc.baseMVA = 1;", "after its end"),
    ] {
        refused(&with(statement), 40, cause);
    }
    refused(&FEEDER.replace("mpc.version = '2'", "mpc = case33bw"), 6, "\"case33bw\" is not");
}

#[test]
fn faults_in_the_tables_name_their_line() {
    for (old, new, line, cause) in [
        ("30 40 0.7", "30 41 0.7", 27, "does not list bus 41"),
        ("30 40 0.7", "30 40 0,7", 27, "the row has 12 cells, but those above it have 11"),
        ("30 40 0.7", "30 40 -0.7", 27, "must not be negative"),
        ("30 40 0.7", "30 40 0.7i", 27, "\"i\" is not understood"),
        ("0  0; % closed", "0  2;", 28, "the status is 2.0"),
        ("50  4", "40  4", 16, "bus 40 is listed twice"),
        ("sqrt(121)", "sqrt(-121)", 12, "NaN"),
        ("%}", "", 3, "never closed"),
    ] {
        refused(&FEEDER.replace(old, new), line, cause);
    }
    assert!(read(&with("mpc.bus(6, PD) = 1;")).unwrap_err().cause.contains("row 6 of the bus"));
    assert!(read("x = 1").unwrap_err().cause.contains("never sets mpc.bus"));
}

#[test]
fn a_small_file_cannot_ask_for_much_work() {
    let deep = "(".repeat(limits::MAX_NESTING + 1);
    refused(&with(&format!("mpc.bus = {deep}1")), 40, "nested deeper than the limit");
    for statement in ["mpc.bus = zeros(1e7);", "mpc.bus(6e7, 6e7) = 1;"] {
        refused(&with(statement), 40, "more values than the limit");
    }
    refused(&with("mpc.bus = 1:1e14;"), 40, "more values than the limit");
    refused(&with(&"mpc.bus = [mpc.bus; mpc.bus];".repeat(60)), 40, "more values than the limit");
}

fn exchanged(text: &str) -> Topology {
    Topology::from_open(&read(text).unwrap().network, [BranchId::new(1)])
}

#[test]
fn writing_back_changes_two_cells_in_any_encoding() {
    let expected =
        FEEDER.replace("1; % opened", "0; % opened").replace("0; % closed", "1; % closed");
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}\x1a", text.replace('\n', "\r\n")).into(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        assert_eq!(exchanged(FEEDER).write_into("a.m", &encode(FEEDER)), Ok(encode(&expected)));
    }
}

#[test]
fn a_status_that_is_computed_or_shared_is_set_by_a_statement() {
    for statement in
        ["mpc.branch(:, 11) = 1 * mpc.branch(:, 11);", "mpc.gen(1, 8) = mpc.branch(3, 11);"]
    {
        let text = with(statement);
        let expected =
            with(&format!("{statement}\nmpc.branch(3, 11) = 0;\nmpc.branch(5, 11) = 1;"));
        assert_eq!(exchanged(&text).write_into("a.m", text.as_bytes()), Ok(expected.into()));
    }
}
