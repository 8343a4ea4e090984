//! `tieline scenarios`. The instances crate tests the reading and the clustering.

use std::fs;

use tieline::Study;
use tieline::instances::history::SYNTHETIC;

use crate::cli::run;

#[test]
fn the_day_is_a_studys_scenario_table() {
    let folder = tempfile::tempdir().unwrap();
    for file in Study::open("bus69-b").unwrap().to_files("s") {
        fs::write(folder.path().join(file.name), file.text).unwrap();
    }
    let day = folder.path().join("s-scenarios.csv");
    let (report, _) = run(&["scenarios", "synthetic", "-o", day.to_str().unwrap()], 0);
    assert!(report.contains("24 scenarios in 12 periods, from 672 hours"), "{report}");
    assert!(report.contains("synthetic: 672 rows used, 0 left out"), "{report}");
    let scenarios = Study::open(folder.path().join("s.toml")).unwrap().scenarios;
    assert_eq!((scenarios.len(), scenarios[0].probability), (24, 0.25));
    assert_eq!(run(&["scenarios", "synthetic"], 0), (fs::read_to_string(day).unwrap(), report));
}

#[test]
fn flags_choose_columns_units_constants_and_clocks() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let prices =
        write("a.csv", "day,h,spot\n01/02/2024,0,0.04\n01/02/2024,1,\n01/02/2024,12,-0.02\n");
    let sun =
        write("b.csv", "utc,g\n2024-02-01 03:00,0\n2024-02-01 04:00,0\n2024-02-01 15:00,1.8\n");
    let flags = "--periods 2 --scenarios 1 --time day --time utc --hour h --date-order day-first \
                 --shift 0 --shift -3 --price spot --price-unit per-kwh --irradiance g \
                 --irradiance-unit mj-m2-h --constant-demand 0.7";
    let arguments: Vec<_> =
        ["scenarios", &prices, &sun].into_iter().chain(flags.split(' ')).collect();
    let (table, report) = run(&arguments, 0);
    assert!(table.ends_with("\n0,12,1,40,0.7,0\n1,12,1,-20,0.7,500\n"), "{table}");
    assert!(report.contains("a.csv: 2 rows used, 1 left out (1 without a value)"), "{report}");
    assert!(report.contains("b.csv: 2 rows used, 1 left out (1 at times that another"), "{report}");
}

#[test]
fn a_refusal_leaves_every_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let [history, day] = ["history.csv", "day.csv"].map(|name| folder.path().join(name));
    let [history, day] = [&history, &day].map(|path| path.to_str().unwrap());
    [history, day].iter().for_each(|path| fs::write(path, SYNTHETIC).unwrap());
    for (flags, words) in [
        (vec!["-o", history], "it is the input"),
        (vec!["-o", day, "--scenarios", "29"], "the history is too short"),
        (vec!["-o", day, "--shift", "1", "--shift", "2"], "--shift is given 2 times"),
    ] {
        let (_, error) = run(&[&["scenarios", history], &flags[..]].concat(), 2);
        assert!(error.contains(words), "{error}");
        assert!([history, day].iter().all(|path| fs::read_to_string(path).unwrap() == SYNTHETIC));
    }
}

#[test]
fn clocks_are_asked_for_and_reported() {
    let folder = tempfile::tempdir().unwrap();
    let [load, prices] = ["load.csv", "prices.csv"].map(|name| folder.path().join(name));
    let [load, prices] = [&load, &prices].map(|path| path.to_str().unwrap());
    fs::write(load, "time,demand\n2024-07-01 01:00,5\n2024-07-01 13:00,10\n").unwrap();
    let rows = "MTU (UTC),Sequence,price_per_mwh\n30/06/2024 23:00,1,40\n30/06/2024 23:00,2,41\n\
                01/07/2024 11:00,1,70\n01/07/2024 11:00,2,71\n";
    fs::write(prices, rows).unwrap();
    let run = |flags: &str, code| {
        let flags = format!("--periods 2 --scenarios 1 --constant-irradiance 0 {flags}");
        let arguments = ["scenarios", load, prices].into_iter().chain(flags.split_whitespace());
        run(&arguments.collect::<Vec<_>>(), code)
    };
    let says = |text: &str, words: &str| assert!(text.contains(words), "{text}");

    says(&run("", 2).1, "name its zone with --time-zone");
    says(&run("--time-zone Berlin", 2).1, "did you mean Europe/Berlin?");
    let (table, report) = run("--time-zone Europe/Berlin", 0);
    says(&table, "\n0,12,1,40,0.5,0\n1,12,1,70,1,0\n");
    says(&report, "The day follows Europe/Berlin.");
    says(&report, "prices.csv are moved from UTC.");
    says(&report, "prices.csv, sequence 1: 2 rows used, 2 left out (2 of other auctions");
    let (table, _) = run("--time-zone +02:00 --time-zone UTC --day-zone -03:00 --sequence 2", 0);
    says(&table, "\n0,12,1,71,1,0\n1,12,1,41,0.5,0\n");
    says(&run("--shift 0 --shift 2", 0).1, "Times are joined as written, with --shift added.");
}
