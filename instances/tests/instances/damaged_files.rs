//! A damaged file gives a message of one line, or a study that can be evaluated and written back.
//!
//! `TIELINE_FUZZ_CASES` or `TIELINE_FUZZ_SECONDS` sets a longer run.

use std::panic::{RefUnwindSafe, catch_unwind};
use std::time::Instant;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_instances::{Dispatch, Topology};

use crate::{Files, evaluate, general_study, matpower, pandapower, papers};

const NUMBERS: &str = "0 1 2 3 4 -1 10 20 0.5 1e14 1e-14 1e308 1e999 99999999999999999999";
const MARKS: &str = ",;\t\n\r\"'\\-.:=()[]{} \0é\u{feff}";

#[test]
fn studies() {
    let seeds = (0..8).map(|seed| Files::of(&general_study(seed))).chain([Files::sample()]);
    fuzz(
        &seeds.collect::<Vec<_>>(),
        "true false sim nan inf from to bus closed \"a,\nb\" 1,5 1.234",
    );
}

#[test]
fn tables_from_papers() {
    let words = "open closed Tie Total Bus From To R X P Q MW pu Ω km Length Status - \"a,\nb\"";
    fuzz(&[papers::typed()], words);
}

#[test]
fn matpower_cases() {
    let words = "NaN Inf end mpc mpc.bus mpc.branch(:,11) (:,:) (1,:) 1:9 [] ... % %{ %} .* ^ / + \
                 sqrt( function return define_constants idx_gen struct ;mpc.branch(3,11)=0;";
    let words = format!("{words} end+1 == < & true find( zeros( size( for if clear loadcase");
    let seeds = [matpower::FEEDER, &matpower::with_pv_buses(), &matpower::edits::much_edited()];
    fuzz(&seeds.map(|text| single("a.m", text)), &words);
}

#[test]
fn pandapower_networks() {
    let seeds = [pandapower::SUBSTATIONS, pandapower::OUTAGES, pandapower::TIES];
    let words =
        "true false null NaN l t b t3 hv lv bus line in_service closed \\u0074 \\ud83d [] {}";
    fuzz(&seeds.map(|text| single("a.json", text)), words);
}

fn single(name: &str, text: &str) -> Files {
    Files(vec![(name.into(), text.into())])
}

fn fuzz(seeds: &[Files], words: &str) {
    fuzz_with(seeds, words, check);
}

/// `check` says whether the damaged files were accepted.
pub fn fuzz_with(
    seeds: &[Files],
    words: &str,
    check: impl Fn(Files, ChaCha8Rng) -> bool + RefUnwindSafe,
) {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let (start, seconds) = (Instant::now(), setting("TIELINE_FUZZ_SECONDS"));
    let cases = setting("TIELINE_FUZZ_CASES").unwrap_or(3_000);
    let words: Vec<_> = words.split(' ').collect();
    let (mut case, mut accepted) = (0, 0);
    while seconds.map_or(case < cases, |seconds| start.elapsed().as_secs() < seconds) {
        let mut rng = ChaCha8Rng::seed_from_u64(case);
        let mut files = seeds.choose(&mut rng).unwrap().clone();
        for _ in 0..rng.gen_range(1..4) {
            damage(&mut files.0.choose_mut(&mut rng).unwrap().1, &words, &mut rng);
        }
        let passed = catch_unwind(|| check(files, ChaCha8Rng::seed_from_u64(case)));
        accepted += u64::from(passed.unwrap_or_else(|_| panic!("case {case}")));
        case += 1;
    }
    eprintln!("{case} cases, {accepted} accepted");
    assert!(0 < accepted && accepted < case);
}

/// Mostly swaps a word for another of its sort, which gets past the syntax to the meaning.
fn damage(bytes: &mut Vec<u8>, words: &[&str], rng: &mut ChaCha8Rng) {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
    let at = rng.gen_range(0..=bytes.len());
    let start = at - bytes[..at].iter().rev().take_while(|byte| in_word(byte)).count();
    let end = at + bytes[at..].iter().take_while(|byte| in_word(byte)).count();
    let stretch = |at: usize, rng: &mut ChaCha8Rng| {
        at..bytes.len().min(at + [0, 1, 3, 40, 4000].choose(rng).unwrap())
    };
    let pick =
        |list: Vec<&str>, rng: &mut ChaCha8Rng| list.choose(rng).unwrap().as_bytes().to_vec();
    let (range, new) = match (rng.gen_range(0..10), &bytes[start..end]) {
        (0..6, b"true") => (start..end, b"false".into()),
        (0..6, b"false") => (start..end, b"true".into()),
        (0..6, [b'0'..=b'9', ..]) => (start..end, pick(NUMBERS.split(' ').collect(), rng)),
        (0..7, _) => (start..end, pick(words.into(), rng)),
        (7, _) => (stretch(at, rng), pick(MARKS.split("").collect(), rng)),
        (8, _) => (at..at, bytes[stretch(rng.gen_range(0..=bytes.len()), rng)].into()),
        _ => (stretch(at, rng), vec![rng.r#gen()]),
    };
    bytes.splice(range, new);
}

/// Whether the files were accepted.
fn check(mut files: Files, mut rng: ChaCha8Rng) -> bool {
    let study = match files.read() {
        Ok(study) => study,
        Err(error) => {
            assert!(!error.to_string().contains('\n'), "{error}");
            return false;
        }
    };
    let (network, dispatch) = (&study.network, Dispatch::idle(&study));
    let weights: Vec<f64> = network.branches.iter().map(|_| rng.r#gen()).collect();
    let topology = Topology::max_weight_forest(network, &weights);
    let (summary, _) = evaluate(&study, &topology, &dispatch);
    assert!(!summary.objective.is_nan() && summary.violation.is_finite());

    let holder = files.0.iter().position(|file| file.0.ends_with("branches.csv")).unwrap_or(0);
    let (name, bytes) = &mut files.0[holder];
    if study.notes.iter().any(|note| note.ends_with("start closed")) {
        assert!(
            topology.write_into(name, bytes).unwrap_err().cause.contains("no column of switch")
        );
        return true;
    }
    assert_eq!(Topology::initial(network).write_into(name, bytes).as_ref(), Ok(&*bytes));
    match topology.write_into(name, bytes) {
        Ok(written) => *bytes = written,
        Err(error) => {
            assert!(error.cause.contains("quotation marks in closed are misplaced"), "{error}");
            return true;
        }
    }
    let again = files.read().unwrap();
    assert_eq!(Topology::initial(&again.network), topology);
    assert_eq!(evaluate(&again, &topology, &dispatch).0.objective, summary.objective);
    true
}
