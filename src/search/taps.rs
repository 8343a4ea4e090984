//! Taps in the search: their propagation, and the best ones of a tree.
//!
//! Where nothing else is controlled, no scenario depends on another. So one power flow for each combination of taps, the same in
//! all scenarios, finds the best for each.

use tieline_instances::per_unit::PuScenario;
use tieline_instances::{Dispatch, Output, PowerFlow, Topology};
use tieline_solver::tree::{Domain, Empty, Propagator};

use crate::formulate::Model;

/// More combinations than this take longer than a conic solve.
const MOST_COMBINATIONS: usize = 200;

/// Narrows the taps by the limits on the voltages.
pub struct TapLimits<'a>(pub &'a Model<'a>);

impl Propagator for TapLimits<'_> {
    fn propagate(&self, domain: &mut Domain) -> Result<(), Empty> {
        self.0.narrow_taps(domain)
    }
}

/// The best dispatch in a domain; it breaks a limit only if all do. `None` if that takes a relaxation.
pub fn best_dispatch(
    model: &Model,
    power_flow: &PowerFlow,
    domain: &Domain,
    tree: &Topology,
) -> Option<Dispatch> {
    let (study, mut best) = (model.study, Dispatch::idle(model.study));
    let (changers, count) = (&study.devices.tap_changers, study.scenarios.len());
    if study.devices.controllable_count() != changers.len() || changers.is_empty() {
        return (!model.has_devices()).then_some(best);
    }
    let ranges: Vec<[i32; 2]> =
        model.taps().map(|tap| domain.range(tap).map(|end| end as i32)).collect();
    let widest =
        |ranges: &[[i32; 2]]| ranges.iter().map(|own| (1 + own[1] - own[0]) as usize).max();
    let widths: Vec<usize> = ranges.chunks(count).filter_map(widest).collect();
    let combinations = widths.iter().fold(1_usize, |all, &width| all.saturating_mul(width));
    (combinations <= MOST_COMBINATIONS).then_some(())?;

    let (mut power_flow, mut trial) = (power_flow.clone(), best.clone());
    let rates: Vec<PuScenario> = power_flow.per_unit().scenarios.clone();
    let mut least = vec![f64::INFINITY; count];
    for mut digits in 0..combinations {
        for (device, (changer, width)) in changers.iter().zip(&widths).enumerate() {
            for (scenario, &[low, high]) in ranges[device * count..][..count].iter().enumerate() {
                let tap = changer.min_tap + high.min(low + (digits % width) as i32);
                trial.scenario_mut(scenario)[device] = Output::at_tap(tap);
            }
            digits /= width;
        }
        let flow = power_flow.solve(tree, &trial);
        (flow.summary.converged || combinations == 1).then_some(())?;
        let costs = flow.scenarios().iter().zip(&rates);
        let mut costs = Vec::from_iter(costs.map(|(own, rates)| {
            rates.loss_price * own.loss_kw + rates.supply_rate() * own.supply_kw
        }));
        flow.violations()
            .iter()
            .filter_map(|own| own.scenario())
            .for_each(|at| costs[at] = f64::INFINITY);
        for (scenario, cost) in costs.into_iter().enumerate() {
            if cost < least[scenario] || least[scenario] == f64::INFINITY {
                least[scenario] = cost;
                best.scenario_mut(scenario).copy_from_slice(trial.scenario(scenario));
            }
        }
    }
    Some(best)
}
