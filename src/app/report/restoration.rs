//! A fault with what it leaves dark, and the network coloured by what each fault costs.

use tieline::instances::BranchId;
use tieline::{Error, Outcome, Study};

use super::diagram::{Overlay, diagram};
use super::html::{caption, frame, section, table, text};
use super::{Operation, State};
use crate::app::summary;

/// The style of a branch by the load that its fault leaves dark, as a share of the worst.
const COSTS: [(&str, &str); 5] = [
    ("line cost0", "all load restored"),
    ("line cost1", "up to a quarter of the worst loss"),
    ("line cost2", "up to half"),
    ("line cost3", "up to three quarters"),
    ("line cost4", "more, or no plan"),
];

/// The faults, the dark area and the islands. `operated` is the study after the faults.
pub fn overlay(study: &Study, operated: &Study, outcome: &Outcome, state: &State) -> Overlay {
    let Some(record) = &outcome.restoration else { return Overlay::default() };
    let (network, forest) = (&study.network, state.flow.forest());
    let mut is_in_island = vec![false; network.buses.len()];
    for source in &operated.network.substations[network.substations.len()..] {
        is_in_island[source.bus.index()] = true;
    }
    for &bus in forest.order() {
        is_in_island[bus.index()] |=
            forest.parent_bus(bus).is_some_and(|up| is_in_island[up.index()]);
    }
    let legend = vec![("fault", "fault"), ("line dark", "dark"), ("line island", "island")];
    let style = |id: BranchId| {
        let branch = network.branch(id);
        let stays = branch.closed && state.topology.is_closed(id);
        let kinds = [
            record.faults.iter().any(|own| own.branch == id.number()),
            stays && forest.depth(branch.from).is_none(),
            stays && is_in_island[branch.from.index()],
        ];
        let (class, meaning) = legend[kinds.into_iter().position(|is| is)?];
        Some((id, (class, meaning.to_owned())))
    };
    Overlay { branches: network.branch_ids().filter_map(style).collect(), legend }
}

/// The page of `restore --each`.
pub fn contingencies(study: &Study, all: &[Outcome]) -> Result<String, Error> {
    let worst_kw = all.iter().filter_map(Outcome::unserved_kw).fold(f64::MIN_POSITIVE, f64::max);
    let style = |own: &Outcome| {
        let id = BranchId::new(own.restoration.as_ref()?.faults.first()?.branch - 1);
        let (quarters, meaning) = match own.unserved_kw() {
            Some(kw) => {
                ((4.0 * kw / worst_kw).ceil() as usize, format!("a fault leaves {kw:.1} kW dark"))
            }
            None => (4, "no plan after a fault".into()),
        };
        Some((id, (COSTS[quarters.min(4)].0, meaning)))
    };
    let overlay =
        Overlay { branches: all.iter().filter_map(style).collect(), legend: COSTS.into() };
    let mut before = all.first().map(|first| Operation::before(study, first)).transpose()?;
    let network =
        before.as_mut().map_or(String::new(), |own| diagram(study, &own.solve(), &overlay));
    let rows =
        all.iter().map(|own| summary::contingency(own).iter().map(|cell| text(cell)).collect());
    let ranking = caption(&summary::tally(all)) + &table(&summary::CONTINGENCY_HEADER, rows);
    Ok(frame(study, &(section("What each fault costs", &network) + &section("Ranking", &ranking))))
}
