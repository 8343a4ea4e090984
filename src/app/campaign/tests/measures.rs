use serde_json::json;

use super::record;
use crate::app::campaign::Record;
use crate::app::campaign::metrics::{Comparison, shifted_geometric_mean};
use crate::app::campaign::report::{Format, Kind, Report};

fn with_status(status: &str, record: Record) -> Record {
    Record { status: status.into(), objective: None, bound: None, ..record }
}

#[test]
fn the_shifted_geometric_mean_of_1_and_7_is_3() {
    assert!((shifted_geometric_mean([Some(1.0), Some(7.0)], 1.0).unwrap() - 3.0).abs() < 1e-12);
    assert_eq!(shifted_geometric_mean([Some(1.0), None], 1.0), None);
    assert_eq!(shifted_geometric_mean([], 1.0), None);
}

#[test]
fn the_primal_integral_runs_to_the_longest_run() {
    let trace = json!([
        { "seconds": 1, "incumbent": 200 },
        { "seconds": 3, "incumbent": 125 },
        { "seconds": 4, "incumbent": 125 },
    ]);
    let trace = serde_json::from_value(trace).unwrap();
    let stuck = Record { objective: Some(125.0), trace, ..record("a", "x", 4.0) };
    let records = [stuck, record("a", "y", 8.0)];
    let comparison = Comparison::new(&records);
    let run = comparison.cell("a", "x")[0];
    assert!((run.primal_integral().unwrap() - (1.0 + 2.0 * 0.5 + 5.0 * 0.2)).abs() < 1e-12);
    assert_eq!((run.seconds_to_best(), run.gap()), (Some(3.0), Some(0.2)));
}

#[test]
fn neither_a_refusal_nor_a_wrong_claim_is_a_win() {
    let records = [
        record("a", "ours", 3.0),
        record("b", "ours", 3.0),
        record("c", "ours", 3.0),
        with_status("size_refused", record("a", "peer", 0.0)),
        Record { objective: Some(101.0), bound: Some(101.0), ..record("b", "peer", 0.1) },
        with_status("infeasible", record("c", "peer", 0.1)),
    ];
    assert_eq!(Comparison::new(&records).performance_ratios(), (vec![vec![1.0; 3], vec![]], 3));
    let summary = Report::new(&records, &[Kind::Summary]).unwrap().text(Format::Markdown);
    let row = summary.lines().find(|line| line.starts_with("| peer")).unwrap();
    let cells: Vec<&str> = row.split('|').map(str::trim).collect();
    assert_eq!(cells[2..8], ["3", "0", "0", "2", "1", "60.00"]);
}

#[test]
fn a_poor_bound_counts_no_worse_than_none() {
    let poor = Record { bound: Some(-3000.0), ..record("a", "x", 1.0) };
    let summary = Report::new(&[poor], &[Kind::Summary]).unwrap().text(Format::Csv);
    assert!(summary.ends_with(",1\n"), "{summary}");
}

#[test]
fn names_stay_text() {
    let name = "=a|b\n<i>&_\\{x}%\u{1b}";
    let records = [record(name, name, 1.0), record(name, "other", 2.0)];
    let files = Report::new(&records, &[Kind::Studies]).unwrap().files().unwrap();
    let file = |wanted: &str| &files.iter().find(|(name, _)| name == wanted).unwrap().1;
    assert!(file("report.md").contains(r"| =a\|b\\u000a\<i>\&\_\\{x}%\\u001b |"));
    assert!(file("studies.csv").contains("\n'=a|b\\u000a<i>&_\\{x}%\\u001b,100,1,2\n"));
    assert!(file("studies.tex").contains(r"\textless{}i\textgreater{}\&\_\textbackslash{}\{x\}\%"));
    for plot in ["profile.svg", "convergence.svg"].map(file) {
        assert!(plot.contains("&lt;i&gt;&amp;") && !plot.contains(['\u{1b}']));
    }
}

#[test]
fn ratios_are_plain_ones_of_medians() {
    let seeded = |study, variant, times: [f64; 3]| {
        (0..)
            .zip(times)
            .map(move |(seed, seconds)| Record { seed, ..record(study, variant, seconds) })
    };
    let records: Vec<Record> = [
        seeded("a", "x", [0.01, 0.5, 0.02]),
        seeded("a", "y", [0.04, 0.03, 0.05]),
        seeded("b", "x", [1.0, 1.0, 1.0]),
        seeded("b", "y", [8.0, 9.0, 2.0]),
    ]
    .into_iter()
    .flatten()
    .collect();
    let text = |kind, format| Report::new(&records, &[kind]).unwrap().text(format);
    assert!(text(Kind::Medians, Format::Csv).contains("a,x,3,3,0.02,0.01,0.5,1,5"));
    assert!(text(Kind::Ratios, Format::Markdown).contains("| y       | 4.00 |  1.00 |"));
}
