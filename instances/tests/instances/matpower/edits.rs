//! The edits that people make to a case, and the scripts that they put around it.

use std::fs;

use approx::assert_relative_eq;
use tieline_instances::{BranchId, ReadError, Study, Topology};

use super::read;
use crate::Files;
use crate::papers::{BEST_KW, best_kw};

/// Six buses in a row, without a tie.
pub const CHAIN: &str = include_str!("chain.m");
const TIE: &str = "[1 6 0.081 0.070 0 0 0 0 0 0 0 -360 360]";

fn add_tie() -> String {
    format!("mpc.branch(end+1, :) = {TIE};\n")
}

fn ring() -> Study {
    read(&format!("{CHAIN}{}", add_tie())).unwrap()
}

fn exchanged(study: &Study) -> Topology {
    Topology::from_open(&study.network, [BranchId::new(3)])
}

pub fn much_edited() -> String {
    format!(
        "{CHAIN}{}base = mpc; mpc.branch(size(base.branch, 1) + 2, :) = {TIE};
         mpc.branch(end, :) = []; mpc.bus(mpc.bus(:, 1) == 3, 3) = 0.23;
         mpc.switch = [2 5 0 0 0 100 1]; clear base
         r = runpf(mpc); for k = 1:6, if r.success, disp(k); end, end",
        add_tie()
    )
}

#[test]
fn a_tie_may_be_added_in_many_ways() {
    assert_relative_eq!(best_kw(&ring()), BEST_KW, max_relative = 1e-6);
    for edit in [
        format!("mpc.branch = [mpc.branch; {TIE}];"),
        format!("n = size(mpc.branch, 1); mpc.branch(n + 1, :) = {TIE};"),
        format!("mpc.branch(7, :) = {TIE}; mpc.branch(6, :) = [];"),
        format!("ties = []; ties(end+1, :) = {TIE}; mpc.branch(6, :) = ties;"),
        "mpc.branch(end+1, 1:4) = [1 6 0.081 0.070];".into(),
        "mpc.branch(6, :) = mpc.branch(1, :); mpc.branch(6, 2:4) = [6 0.081 0.070];
         mpc.branch(mpc.branch(:, 1) == 1 & mpc.branch(:, 2) == 6, 11) = false;"
            .into(),
    ] {
        assert_eq!(read(&format!("{CHAIN}{edit}")), Ok(ring()), "{edit}");
    }
}

#[test]
fn what_runs_prints_and_plots_is_passed_over() {
    let tables = CHAIN.replace("function mpc = feeder\n", "") + &add_tie();
    for (before, after) in [
        ("clear all; close all; clc", "results = runpf(mpc);\nfigure; plot(results.bus(:, 8));"),
        ("mpc.switch = [1 2]; clear", "[r, ok] = runpf(mpc, mpoption('verbose', 0)); printpf(r)"),
        ("clearvars -except x\ntic, addpath('matpower')", "mpc = runpf(mpc); toc, mpc.bus"),
        ("x = zeros(1e4); mpc = struct();", "runpf(mpc); hold on; grid on; xlabel('Bus'), x"),
        ("", "for k = 1:6\n v(k) = k; if v(end) >= 2, fprintf('%d', k); else, break; end\nend"),
        ("", "try, r = runpf(mpc); catch e, return; end\nsave r.mat r"),
    ] {
        assert_eq!(read(&format!("{before}\n{tables}{after}")), Ok(ring()), "{after}");
    }
    assert_eq!(read(&tables.replace("mpc", "net")), Ok(ring()));
    assert!(read(&format!("{tables}clear mpc")).unwrap_err().cause.contains("never sets mpc.bus"));
}

fn read_beside_chain(text: &str, chain: &str) -> Result<Study, ReadError> {
    Files(vec![("feeder.m".into(), text.into()), ("chain.m".into(), chain.into())]).read()
}

#[test]
fn a_case_beside_the_file_is_loaded() {
    for start in [
        "mpc = loadcase('chain');",
        "function mpc = feeder\nmpc = loadcase(\"chain.m\");",
        "mpc = chain;",
        "mpc = loadcase(chain());",
        "base = chain(); mpc = loadcase(base); clear base",
    ] {
        assert_eq!(read_beside_chain(&format!("{start}\n{}", add_tie()), CHAIN), Ok(ring()));
    }
}

#[test]
fn a_case_that_cannot_be_loaded_is_named() {
    let many = "mpc = chain;".repeat(33);
    for (text, chain, cause) in [
        ("mpc = loadcase('case33bw');", CHAIN, "case33bw.m: there is no such file; MATLAB's path"),
        ("mpc = loadcase('chain.mat');", CHAIN, "with savecase"),
        ("mpc = chain;", &CHAIN.replace("0.87", "0.87i"), "chain.m, line 6: \"i\" is not"),
        ("mpc = chain;", &CHAIN.replace("= 10;", "= rand(1);"), "chain.m, line 3: \"rand\""),
        ("mpc = chain;", "mpc = chain;", "it loads itself"),
        (&many, CHAIN, "the limit is 32"),
    ] {
        let error = read_beside_chain(text, chain).unwrap_err();
        assert!(error.line == Some(1) && error.cause.contains(cause), "{error}");
    }
}

#[test]
fn a_second_case_gets_a_note_or_must_be_chosen() {
    let study = read_beside_chain("mpc = chain; other = mpc;", CHAIN).unwrap();
    assert_eq!(study.notes, ["the case is mpc; not read: other"]);
    let error = read_beside_chain("a = chain; b = a;", CHAIN).unwrap_err();
    assert!(error.cause.contains("the cases a and b"), "{error}");
}

#[test]
fn an_appended_row_is_written_back_in_place() {
    let text = format!("{CHAIN}{}", add_tie());
    let expected = text
        .replace("0 -360", "1 -360")
        .replace("0.060\t0.085\t0\t0\t0\t0\t0\t0\t1", "0.060\t0.085\t0\t0\t0\t0\t0\t0\t0");
    assert_eq!(exchanged(&ring()).write_into("a.m", text.as_bytes()), Ok(expected.into()));
}

#[test]
fn the_states_of_a_loaded_case_are_set_before_its_power_flow() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("loadcase");
    let files = [folder.join("feeder.m"), folder.join("chain.m")];
    let script = |states| format!("mpc = loadcase('chain');\n{}{states}runpf(mpc);\n", add_tie());
    fs::create_dir_all(&folder).unwrap();
    fs::write(&files[0], script("")).unwrap();
    fs::write(&files[1], CHAIN).unwrap();
    let study = Study::read(&files[0]).unwrap();
    assert_eq!(study.files, files);
    let expected = script("mpc.branch(4, 11) = 0;\nmpc.branch(6, 11) = 1;\n");
    assert_eq!(study.rewrite(&exchanged(&study)), Ok(expected.into()));
}
