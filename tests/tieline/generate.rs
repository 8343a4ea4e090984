//! Generated studies.

use tieline::instances::{Forest, PowerFlow, Recipe};
use tieline::{Dispatch, Study, Topology};

use crate::cli::{run, run_json};
use crate::enumeration::{assert_agrees, exact, seeds};

/// FNV-1a, which unlike the standard library's hash stays as it is.
fn fingerprint(study: &Study) -> u64 {
    let bytes = study.to_files("s").into_iter().flat_map(|file| file.text.into_bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

#[test]
fn a_seed_gives_the_same_study_in_every_release() {
    let names = ["gen-50-5-s1", "gen-300-20-x48-sun-rated-s7", "gen-90-8-sun-devices-negative-s2"];
    assert_eq!(
        names.map(|name| fingerprint(&Study::open(name).unwrap())),
        [2079282467534223778, 14980923694426150982, 12469344538057440915]
    );
}

#[test]
fn a_study_is_what_its_name_says_and_starts_within_its_limits() {
    for seed in seeds(32) {
        let mut recipe = Recipe::new(40 + 30 * seed as usize, 2 + seed as usize);
        [recipe.sun, recipe.devices, recipe.rated, recipe.negative_prices] =
            [1, 2, 4, 8].map(|bit| seed & bit > 0);
        recipe.seed = seed;
        let mut study = recipe.generate().unwrap();
        // The sun may lift a voltage too far until the plants absorb.
        study.devices.pv.clear();
        assert_eq!(
            (Recipe::named(&study.name).as_ref(), study.validate()),
            (Some(&recipe), Ok(()))
        );
        let own = Topology::initial(&study.network);
        assert_eq!(
            (study.network.buses.len(), own.open_branches().count()),
            (recipe.buses, recipe.loops)
        );
        assert!(Forest::new(&study.network, &own).is_radial(), "{recipe}");
        assert!(
            PowerFlow::new(&study).solve(&own, &Dispatch::idle(&study)).summary.is_feasible(),
            "{recipe}"
        );
        assert_eq!(
            study.scenarios.iter().any(|own| own.price_per_mwh < 0.0),
            recipe.negative_prices
        );
    }
}

#[test]
fn negative_prices_agree_with_enumeration() {
    for seed in seeds(12) {
        let mut study = Study::open(format!("gen-24-3-x6-negative-s{seed}")).unwrap();
        study.devices.pv.clear();
        assert!(assert_agrees(&study, &exact(), seed).is_some());
    }
}

#[test]
fn the_command_writes_the_study_of_that_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("made.toml");
    let path = path.to_str().unwrap();
    run(&["generate", "--buses", "60", "--loops", "4", "--ratings", "--seed", "3", "-o", path], 0);
    let [written, named] = [path, "gen-60-4-rated-s3"].map(|own| run_json(&["evaluate", own], 0));
    assert!(written["objective"].is_f64() && written["objective"] == named["objective"]);
    assert!(run(&["solve", "gen-4-1-s1"], 2).1.contains("the buses must be 8 to"));
}
