//! Tables as papers print them. All hold the same ring of six buses at 10 kV.

use approx::assert_relative_eq;
use tieline_instances::testing::best_by_enumeration;
use tieline_instances::{BranchId, Study, Topology};

use crate::Files;

/// The least loss of the ring, by enumeration with an independent power flow.
pub const BEST_KW: f64 = 39.59894;

const BRANCHES: &str = include_str!("typed/branches.csv");
const BUSES: &str = include_str!("typed/buses.csv");

pub fn best_kw(study: &Study) -> f64 {
    best_by_enumeration(study).unwrap().1.objective
}

pub fn typed() -> Files {
    let files = [
        ("study.toml", include_str!("typed/study.toml")),
        ("buses.csv", BUSES),
        ("branches.csv", BRANCHES),
    ];
    Files(files.map(|(name, text)| (name.into(), text.replace("\r\n", "\n").into())).into())
}

impl Files {
    fn with_header(self, file: &str, header: &str) -> Self {
        self.map(file, |text| format!("{header}\n{}", text.split_once('\n').unwrap().1))
    }

    fn with_keys(self, keys: &str) -> Self {
        self.map(".toml", |text| format!("{keys}\n{text}"))
    }

    /// Adds a column with the same cell in every row.
    fn with_column(self, file: &str, heading: &str, cell: &str) -> Self {
        self.map(file, |text| {
            let cells = std::iter::once(heading).chain(std::iter::repeat(cell));
            text.lines().zip(cells).map(|(row, cell)| format!("{row},{cell}\n")).collect::<String>()
        })
    }
}

#[track_caller]
pub fn assert_is_ring(files: &Files) -> Study {
    let study = files.read().unwrap();
    assert_relative_eq!(best_kw(&study), BEST_KW, max_relative = 1e-6);
    let open: Vec<_> = study.network.branches.iter().map(|branch| !branch.closed).collect();
    assert_eq!(open, [false, false, false, false, false, true]);
    study
}

#[track_caller]
pub fn assert_refused(files: &Files, start: &str, cause: &str) {
    let message = files.read().unwrap_err().to_string();
    assert!(message.starts_with(start) && message.contains(cause), "{message}");
}

#[test]
fn a_table_is_read_as_it_was_typed() {
    let study = assert_is_ring(&typed());
    assert_eq!(study.network.branches[5].name.as_deref(), Some("6"));
    assert_eq!(
        study.notes,
        ["branches.csv: no column says which branches have a switch, so all have one"]
    );
}

#[test]
fn headings_have_many_wordings() {
    for header in [
        "Branch,Sending end,Receiving end,Resistance (ohms),Reactance (ohms),Switch state",
        "line_id,from_bus,to_bus,r_ohm,x_ohm,in_service",
        "Br. No,FromNode,ToNode,R/Ω,X/Ω,\"Status (1=closed, 0=open)\"",
        "Ramo,De,Para,Resistência [Ω],Reatância [Ω],Estado",
        "No.,Bus i,Bus j,\"R\n(Ω)\",\"X\n(Ω)\",Type",
        "Table 2: line data\nLine,Bus,,Impedance,,Status\nNo.,From,To,R (Ω),X (Ω),",
        "Line,From,To,R,X,Status\n,,,(Ω),(Ω),",
    ] {
        assert_is_ring(&typed().with_header("branches.csv", header));
    }
    for header in ["Node,Pd (MW),Qd (Mvar)", "bus_id,p_mw,q_mvar", "Bus,Load,\n,MW,MVAr"] {
        assert_is_ring(&typed().with_header("buses.csv", header));
    }
    let markdown = |text: &str| {
        let rows: String =
            text.lines().map(|row| format!("| {} |\n", row.replace(',', " | "))).collect();
        rows.replacen('\n', "\n|---|:--|---|\n", 1)
    };
    assert_is_ring(&typed().map(".csv", markdown));
}

#[test]
fn units_are_converted() {
    // At 10 kV and 100 MVA, 1 pu is 1 Ω.
    let per_unit = typed().with_header("branches.csv", "No,From,To,R (p.u.),X (p.u.),Status");
    assert_is_ring(&per_unit.clone().with_keys("base_mva = 100"));
    let branch = |files: Files| files.read().unwrap().network.branches.remove(0);
    let rated = per_unit.with_keys("base_mva = 10").with_column("branches.csv", "B (pu)", "0.002");
    let first = branch(rated.with_column("branches.csv", "rateA (MVA)", "5"));
    assert_relative_eq!(first.r_ohm, 5.3);
    assert_relative_eq!(first.b_us, 200.0);
    assert_eq!((first.max_kva, first.max_a), (Some(5000.0), None));
    assert_eq!(branch(typed().with_column("branches.csv", "max_i_ka", "0.25")).max_a, Some(250.0));
    for none in ["0", "–"] {
        assert_eq!(branch(typed().with_column("branches.csv", "Imax (A)", none)).max_a, None);
    }

    let per_km = typed().with_header("branches.csv", "No,From,To,R (Ω/km),x_ohm_per_km,Status");
    assert_relative_eq!(
        branch(per_km.with_column("branches.csv", "Length (m)", "500")).r_ohm,
        0.265
    );
    assert_is_ring(
        &typed().with_header("buses.csv", "Bus,P (pu),Q (pu)").with_keys("base_mva = 1"),
    );
    assert_is_ring(&typed().with_column("branches.csv", "R (pu)", "7"));
}

#[test]
fn an_ambiguous_unit_is_asked_for() {
    let bare = typed()
        .with_header("buses.csv", "Bus,P,Q")
        .with_header("branches.csv", "No,From,To,R,X,Status");
    assert_refused(&bare, "buses.csv, line 1", "\"P\" does not say its unit; add (kW), (MW)");
    let bare = bare.with_keys("power_unit = 'MW'");
    assert_refused(&bare, "branches.csv, line 1", "or state impedance_unit");
    assert_refused(&bare.clone().with_keys("impedance_unit = 'pu'"), "branches", "state base_mva");
    assert_refused(
        &bare.clone().with_keys("impedance_unit = 'Ω/km'"),
        "branches",
        "no column Length",
    );
    assert_refused(&bare.clone().with_keys("impedance_unit = 'kW'"), "study.toml, line 1", "write");
    assert_is_ring(&bare.with_keys("impedance_unit = 'ohm'"));
    for (heading, cause) in [
        ("Rating", "does not say its unit"),
        ("rateA", "does not say its unit"),
        ("Resistance (ohm)", "could be r_ohm"),
    ] {
        assert_refused(
            &typed().with_column("branches.csv", heading, "5"),
            "branches.csv, line 1",
            cause,
        );
    }
}

#[test]
fn a_column_that_is_not_understood_gets_a_note() {
    for heading in ["Status (1=open)", "B/2", "R (%)", "Node", "P loss (kW)"] {
        let study = assert_is_ring(&typed().with_column("branches.csv", heading, "1"));
        assert_eq!(study.notes[1], format!("branches.csv: not read: {heading:?}"));
    }
    let study = typed().map("buses.csv", |text| text.replace("0.37", "")).read().unwrap();
    assert!(study.notes[0].ends_with("is 0, first on line 5"));
}

#[test]
fn a_table_in_our_own_words_has_only_remarks_besides() {
    let remarked = (Files::sample().with_column("buses.csv", "P (MW),Vmin,kV", "1,2,3"))
        .with_column("branches.csv", "Status,Line No.,Rating (MVA),B,Open", "0,1,2,3,1")
        .map("branches.csv", |text| format!("From Bus,To Bus,R (Ω),X (Ω)\n{text}"));
    assert_eq!(remarked.read(), Files::sample().read());
}

#[test]
fn ties_are_marked_in_many_ways() {
    for (heading, closed, open) in [
        ("Status", "NC", "N.O."),
        ("Status", "1", "0"),
        ("Switch type", "Sectionalizing", "Tie"),
        ("Type", "cable", "tie line"),
        ("Normally open", "no", "yes"),
        ("Tie", "", "1"),
    ] {
        let marked = |text: &str| {
            text.replace("closed", closed).replace("open", open).replace("Status", heading)
        };
        assert_is_ring(&typed().map("branches.csv", marked));
    }
    let unmarked = typed().map("branches.csv", |text| {
        text.replace(",closed", "").replace(",open", "").replace(",Status", "")
    });
    assert!(unmarked.read().unwrap().notes[0].ends_with("start closed"));
    assert_is_ring(&unmarked.map("branches.csv", |text| text.replace("\n6,", "\nTie lines\n6,")));
}

#[test]
fn a_table_may_end_in_sums_and_one_of_loads_may_lack_the_substation() {
    assert_is_ring(&typed().map("branches.csv", |text| format!("{text}Total,16,26,4.03,3.5,")));
    assert_is_ring(&typed().map("buses.csv", |text| text.replace("1,,\n", "") + "Total,2.77,0.92"));
}

#[test]
fn the_branch_table_may_give_the_load_at_the_receiving_bus() {
    let table = "Sending bus,Receiving bus,R (Ω),X (Ω),Load at receiving bus,\n,,,,P (kW),Q (kvar)\n\
                 1,2,0.53,0.85,870,220\n2,3,0.31,0.57,230,100\n3,4,1.15,0.24,660,370\n\
                 4,5,0.6,0.85,280,120\n5,6,0.63,0.29,730,110\nTie switches,,,,,\n1,6,0.81,0.7";
    let without_buses = typed().map(".toml", |text| text.replace("buses =", "#"));
    let with_tie_load =
        |load| without_buses.clone().map("branches.csv", |_| format!("{table}{load}"));
    for load in ["", ",-,-\nTotal,,,,2770,920", ",730,110"] {
        assert_is_ring(&with_tie_load(load));
    }
    assert_refused(
        &with_tie_load(",1,1"),
        "branches.csv, line 9",
        "line 7 gives bus \"6\" another",
    );
    assert_refused(&without_buses, "study.toml", "the key buses is missing");
}

#[test]
fn a_thousands_comma_is_caught_by_the_empty_cell_that_it_pushes_out() {
    let files = typed()
        .with_column("buses.csv", "note", "")
        .map("buses.csv", |text| text.replace("0.66", "1,660"));
    assert_refused(&files, "buses.csv, line 5", "the row has 5 cells, but the header 4");
}

#[test]
fn states_are_written_back_in_the_tables_words() {
    let topology = Topology::from_open(&typed().read().unwrap().network, [BranchId::new(3)]);
    let table = |heading: &str, closed: &str, fourth: &str, sixth: &str| {
        let rows = BRANCHES.replace("0.6,0.85,closed", "0.6,0.85,4th").replace("open", sixth);
        let rows = rows.replace("closed", closed).replace("4th", fourth).replace("Status", heading);
        rows.replace("\n6,", "\nTie lines\n6,")
    };
    for (old, new) in [
        (table("Status", "On", "On", "Off"), table("Status", "On", "Off", "On")),
        (table("Tie", "", "", "yes"), table("Tie", "", "yes", "no")),
    ] {
        assert_eq!(
            topology.write_into("a.csv", old.as_bytes()).map(String::from_utf8),
            Ok(Ok(new))
        );
    }
    let error = topology.write_into("a.csv", table("Remark", "", "", "").as_bytes()).unwrap_err();
    assert!(error.cause.contains("no column of switch states") && error.cause.contains(".toml"));
}
