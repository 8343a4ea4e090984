use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_instances::Forest;
use tieline_instances::testing::{StudyOptions, random_study};

use super::*;
use crate::Pricer;

fn loaded(study: &Study) -> (Screen, f64) {
    let (mut screen, mut pricer) = (Screen::new(study), Pricer::new(study));
    let topology = Topology::initial(&study.network);
    let flow = pricer.flow(&topology);
    screen.load(&topology, &flow);
    (screen, flow.summary.loss_cost)
}

/// The loss of `topology` from scratch, with the bus currents frozen in `frozen`.
fn loss_of(study: &Study, frozen: &Screen, topology: &Topology) -> f64 {
    let mut currents: Vec<Current> = frozen.buses.iter().map(|fed| fed.current).collect();
    for fed in &frozen.buses {
        if let Some((_, parent)) = fed.feed {
            add_scaled(&mut currents[parent], -1.0, &fed.current);
        }
    }
    let forest = Forest::new(&study.network, topology);
    assert!(forest.is_radial());
    let mut loss = 0.0;
    for &bus in forest.order().iter().rev() {
        let Some((feeder, parent)) = forest.parent(bus) else { continue };
        let current = currents[bus.index()];
        loss += frozen.line(feeder).r * dot(&current, &current);
        add_scaled(&mut currents[parent.index()], 1.0, &current);
    }
    loss
}

#[test]
fn incremental_changes_add_up_to_the_loss_from_scratch_and_can_be_undone() {
    for seed in 0..100 {
        // Some have more loops than a word has bits.
        let large = |o: &mut StudyOptions| (o.buses, o.ties) = (90, 70);
        let options = StudyOptions::mixed(seed).with(|o| o.infeasible = false);
        let study = random_study(seed, &if seed < 5 { options.with(large) } else { options });
        let (frozen, _) = loaded(&study);
        let (mut screen, mut loss) = (frozen.clone(), frozen.loss);
        let (mut rng, mut list) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
        for _ in 0..if frozen.loop_count() > 0 { 40 } else { 0 } {
            screen.list(rng.gen_range(0..screen.loop_count()), &mut list);
            if let Some(&exchange) = list.choose(&mut rng) {
                screen.apply(exchange);
                loss += exchange.change;
            }
        }
        loss += screen.descend(&[], &|| false);
        let expected = loss_of(&study, &frozen, screen.topology());
        assert!((loss - expected).abs() <= 1e-9 * frozen.loss, "seed {seed}");
        for index in 0..screen.loop_count() {
            let noise = screen.noise();
            screen.scan(index, |exchange| assert!(exchange.change >= -2.0 * noise, "seed {seed}"));
        }
        screen.undo(0);
        assert_eq!(screen.topology(), frozen.topology());
    }
}

#[test]
fn compression_keeps_the_cost_of_a_day() {
    let mut study = Study::open("bus136-b").unwrap();
    study.emissions = Default::default();
    let (screen, loss_cost) = loaded(&study);
    assert!((screen.loss / loss_cost - 1.0).abs() < 1e-5);
}
