//! Certificates: true ones verify, and false or damaged ones do not.

use std::io::Cursor;
use std::time::Duration;

use tieline::checker::interval::{Interval, exact};
use tieline::checker::{Proof, Refusal, verify};
use tieline::instances::testing::{StudyOptions, best_by_enumeration, random_study};
use tieline::{Settings, Solver, Study, Topology};

use crate::cli::{assert_near, run, run_json};
use crate::enumeration::seeds;
use crate::switching::cost;

const PEAK: &str = "tests/cases/features/peak.toml";
/// Where the claims and the bits of the topology start.
const OBJECTIVE: usize = 24;
const BOUND: usize = 32;
const TOPOLOGY: usize = 44;

fn certify(study: &Study, gap: f64) -> Vec<u8> {
    let settings = Settings::default()
        .with(|own| (own.gap, own.threads, own.diagnosis) = (gap, Some(1), false));
    let mut bytes = Vec::new();
    let (outcome, is_whole) = Solver::new(study).settings(settings).certify(&mut bytes).unwrap();
    assert!(is_whole, "{}: {:?}", study.name, outcome.notes);
    bytes
}

fn check(study: &Study, bytes: &[u8]) -> Result<Proof, Refusal> {
    verify(study, Cursor::new(bytes), Duration::from_secs(600))
}

/// The certificate after a change, with a checksum to match, so that only the proof can refuse it.
fn forged(bytes: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = bytes[..bytes.len() - 4].to_vec();
    change(&mut bytes);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn claim(bytes: &mut [u8], at: usize, value: f64) {
    bytes[at..at + 8].copy_from_slice(&value.to_le_bytes());
}

fn put_topology(bytes: &mut [u8], topology: &Topology) {
    bytes[TOPOLOGY..][..topology.branch_count().div_ceil(8)].fill(0);
    topology
        .closed_branches()
        .for_each(|id| bytes[TOPOLOGY + id.index() / 8] |= 1 << (id.index() % 8));
}

/// The kind and the bytes of each step, by the documented layout.
fn steps(study: &Study, bytes: &[u8]) -> Vec<(u8, std::ops::Range<usize>)> {
    let (mut at, mut found) = (TOPOLOGY + study.network.branches.len().div_ceil(8), Vec::new());
    while at < bytes.len() - 4 {
        let (start, kind) = (at, bytes[at]);
        at += match kind {
            b'T' => 1,
            b'S' => 5,
            _ => 2,
        };
        for _ in (0..=study.scenarios.len()).filter(|_| b"LF".contains(&kind)) {
            let size =
                (u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize).div_ceil(8);
            let given: u32 = bytes[at + 4..][..size].iter().map(|byte| byte.count_ones()).sum();
            at += 4 + size + 4 * given as usize;
        }
        found.push((kind, start..at));
    }
    found
}

fn seeded(seed: u64) -> Study {
    let options = StudyOptions::mixed(seed).with(|own| {
        (own.general_model, own.switch_costs) = (seed % 3 == 1, seed % 5 == 2);
        (own.profiles, own.priced_supply) = (2 * usize::from(seed % 7 == 3), seed % 11 == 4);
        (own.bus_limits, own.power_scale) =
            (seed % 13 == 5, if seed % 17 == 6 { 1e-3 } else { 1.0 });
    });
    let mut study = random_study(seed, &options);
    study.max_operations = (seed % 9 == 7).then_some(2);
    study.scenarios[0].price_per_mwh *= if seed % 19 == 8 { -3.0 } else { 1.0 };
    study
}

#[test]
fn the_seeded_networks_verify_to_the_optimum_of_enumeration() {
    let (mut infeasible, mut kinds) = (0, Vec::new());
    for seed in seeds(400) {
        let study = if seed % 2 == 0 {
            random_study(seed / 2, &StudyOptions::mixed(seed / 2))
        } else {
            seeded(seed / 2)
        };
        let bytes = certify(&study, 1e-6);
        let proof =
            check(&study, &bytes).unwrap_or_else(|refusal| panic!("seed {seed}: {refusal}"));
        kinds.extend(steps(&study, &bytes).into_iter().map(|step| step.0));
        let Some((_, best)) = best_by_enumeration(&study) else {
            assert_eq!((proof.objective, proof.bound), (None, f64::INFINITY), "seed {seed}");
            infeasible += 1;
            continue;
        };
        let (objective, gap) = (proof.objective.unwrap(), 1e-6 * best.objective.abs() + 1e-8);
        assert!(
            proof.bound <= best.objective && objective - proof.bound <= 1.001 * gap,
            "seed {seed}"
        );
        let true_cost = cost(&study, &Topology::from_open(&study.network, proof.open)).unwrap();
        assert!(
            (objective - true_cost).abs() <= 1e-2 * gap,
            "seed {seed}: {objective}, not {true_cost}"
        );
    }
    assert!(infeasible > 10 && b"STLF".iter().all(|kind| kinds.contains(kind)), "{infeasible}");
}

#[test]
fn a_false_proof_fails() {
    let study = Study::open(PEAK).unwrap();
    let bytes = certify(&study, 1e-4);
    let (proof, all) = (check(&study, &bytes).unwrap(), steps(&study, &bytes));
    let refusal = |change: &dyn Fn(&mut Vec<u8>)| {
        check(&study, &forged(&bytes, change)).unwrap_err().to_string()
    };
    let leaves: Vec<_> =
        all.iter().filter(|step| step.0 == b'L').map(|step| step.1.clone()).collect();
    assert!(leaves.len() > 3 && proof.steps == all.len() as u64);
    for leaf in &leaves {
        refusal(&|bytes| drop(bytes.drain(leaf.clone())));
        let changed =
            refusal(&|bytes| bytes[leaf.end - 4..leaf.end].copy_from_slice(&1e6_f32.to_le_bytes()));
        assert!(changed.contains("the multipliers give"), "{changed}");
    }
    assert!(refusal(&|bytes| claim(bytes, BOUND, 139.56)).starts_with("step "));
    assert!(refusal(&|bytes| bytes.push(b'T')).contains("goes on"));

    let worse = Topology::parse_open(&study.network, "7-8,9-10,14-15,32-33,28-29").unwrap();
    assert!(refusal(&|bytes| put_topology(bytes, &worse)).contains("costs 139.978"));
    let raised = |bytes: &mut Vec<u8>| {
        put_topology(bytes, &worse);
        claim(bytes, OBJECTIVE, 139.98);
        claim(bytes, BOUND, 139.97);
    };
    assert!(refusal(&raised).starts_with("step "));
    let cut_off = Topology::parse_open(&study.network, "1-2,9-10,14-15,32-33,28-29").unwrap();
    assert!(refusal(&|bytes| put_topology(bytes, &cut_off)).contains("not radial"));
    let infeasible = |bytes: &mut Vec<u8>| {
        [OBJECTIVE, BOUND].into_iter().for_each(|at| claim(bytes, at, f64::INFINITY))
    };
    assert!(refusal(&infeasible).starts_with("step "));
}

#[test]
fn a_true_certificate_fails_for_a_study_whose_open_line_is_cheaper() {
    let mut study = Study::open(PEAK).unwrap();
    let bytes = certify(&study, 1e-4);
    let tie = study.network.parse_branches("25-29").unwrap()[0];
    assert!(check(&study, &bytes).unwrap().open.contains(&tie));
    let line = &mut study.network.branches[tie.index()];
    (line.r_ohm, line.x_ohm) = (0.5 * line.r_ohm, 0.5 * line.x_ohm);
    assert!(tieline::solve(&study, &Settings::default()).unwrap().objective() < Some(139.5));
    assert!(matches!(check(&study, &bytes), Err(Refusal::Unproved(_) | Refusal::Malformed(_))));
}

#[test]
fn no_damage_panics_or_proves_what_is_false() {
    let mut state = 1_u64;
    let mut draw = |below: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % below
    };
    let words = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN, f32::MIN_POSITIVE, -1.0]
        .map(f32::to_le_bytes);
    for seed in seeds(30) {
        let study = seeded(seed);
        let (bytes, best) =
            (certify(&study, 1e-4), best_by_enumeration(&study).map(|own| own.1.objective));
        for _ in 0..100 {
            let (at, kind, word) = (draw(bytes.len() - 8), draw(5), words[draw(words.len())]);
            let mut changed = bytes.clone();
            changed[at] ^= 1 << draw(8);
            assert!(check(&study, &changed).is_err() && check(&study, &bytes[..at]).is_err());
            let damaged = forged(&bytes, |bytes| match kind {
                0 => bytes.truncate(at),
                1 => _ = bytes.remove(at),
                2 => bytes[at..at + 4].copy_from_slice(&word),
                3 => bytes.insert(at, b"STLF"[at % 4]),
                _ => bytes[at] = changed[at],
            });
            if let Ok(proof) = check(&study, &damaged) {
                assert!(
                    best.is_none_or(|best| proof.bound <= best + 1e-9 * best.abs()),
                    "seed {seed}"
                );
                assert_eq!(proof.objective.is_some(), best.is_some(), "seed {seed}");
            }
        }
    }
}

#[test]
fn intervals_round_outwards() {
    let (tenth, three) = (exact(1.0) / exact(10.0), exact(3.0));
    assert!(tenth.low < 0.1 && 0.1 < tenth.high && exact(1.0).is_within(three.recip() * three));
    assert!(
        exact(2.0).is_within(exact(2.0).sqrt().square()) && (exact(1.0) + exact(1e-30)).high > 1.0
    );
    assert!(
        (exact(1e-200) * exact(1e-200)).high > 0.0 && (exact(f64::MAX) * three).low == f64::MAX
    );
    assert_eq!(
        (Interval::ALL * Interval::ZERO, Interval::ALL - Interval::ALL),
        (Interval::ZERO, Interval::ALL)
    );
    assert_eq!(
        (exact(-1.0).hull(three).recip(), exact(-1.0).hull(three).square().low),
        (Interval::ALL, 0.0)
    );
}

#[test]
fn the_command_certifies_and_verifies() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    let file = path.to_str().unwrap();
    assert!(
        run(&["solve", "bus69-c", "--certificate", file], 2).1.contains("controllable devices")
    );
    let stopped = run(&["solve", "bus136-a", "--certificate", file, "--node-limit", "2"], 3).0;
    assert!(stopped.contains("There is no certificate") && !path.exists());

    run(&["solve", "bus69-a", "--certificate", file], 0);
    let verdict = run_json(&["verify", "bus69-a", file], 0);
    assert!(verdict["verified"] == true && verdict["gap"].as_f64() <= Some(1e-4));
    assert_near(&verdict["objective"], 187.0649);
    assert!(run(&["verify", "bus136-a", file], 3).0.contains("another study"));
    assert!(run(&["verify", "bus69-a", file, "--time-limit", "0"], 3).0.contains("time limit"));
    assert_eq!(run_json(&["verify", "bus69-a", "README.md"], 3)["cause"], "it is no certificate");
    run(&["verify", "bus69-a", "no such file"], 2);

    run(&["solve", PEAK, "--v-min", "0.95", "--no-diagnosis", "--certificate", file], 3);
    assert_eq!(run_json(&["verify", PEAK, file, "--v-min", "0.95"], 0)["infeasible"], true);
    run(&["verify", PEAK, file], 3);

    std::fs::File::create(&path).unwrap().set_len(5 << 30).unwrap();
    assert!(run(&["verify", PEAK, file], 3).0.contains("the limit is"));
}

/// The order of the checker's rows is part of the format, so a change to it shows here.
#[test]
fn a_stored_certificate_of_format_1_verifies() {
    let verdict = run_json(&["verify", PEAK, "tests/cases/features/peak.cert"], 0);
    assert_near(&verdict["objective"], 139.5513);
}
