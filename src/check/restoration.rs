//! The result of a restoration.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use tieline_instances::{BranchId, Dispatch, Forest, Study, Topology};

use super::{BranchRecord, Outcome, sequence};
use crate::Error;
use crate::formulate::islands;

/// What a restoration seeks. Each counts only among the plans that are best by the earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Aim {
    /// The least unserved load.
    Load,
    /// The fewest operations.
    Operations,
    /// The lowest objective.
    Cost,
}

/// What the result of a restoration adds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RestorationRecord {
    /// The faulted branches.
    pub faults: Vec<BranchRecord>,
    /// The buses without supply.
    pub dark: Vec<String>,
    /// Priority times positive active power, over the dark loads; `None` without a plan.
    pub unserved_kw: Option<f64>,
    /// No plan leaves less unserved.
    pub unserved_bound_kw: f64,
    /// The buses of the generators that hold an island.
    pub islands: Vec<String>,
    /// The aims that are proved, in their order.
    pub proved: Vec<Aim>,
}

impl Outcome {
    /// Puts a plan through the AC power flow: a topology, which may have further branches, a
    /// dispatch, and the generators that hold islands. `initial` is the study before the faults.
    pub(crate) fn of_restoration(
        study: &Study,
        faults: &[BranchId],
        plan: Option<(&Topology, &Dispatch, Vec<usize>)>,
    ) -> Self {
        let (network, idle, faulted) =
            (&study.network, Dispatch::idle(study), study.after_faults(faults));
        let (mut outcome, isolated) =
            (Self::new(study, &idle, None), Topology::initial(&faulted.network));
        let fault = |&id: &BranchId| {
            let own = network.branch(id);
            BranchRecord::since(&faulted.network, id, (own.closed, own.live_end), &isolated)
        };
        let mut faults: Vec<_> = faults.iter().map(fault).collect();
        faults.sort_by_key(|own| own.branch);
        faults.dedup();
        let mut record = RestorationRecord {
            faults,
            dark: Vec::new(),
            unserved_kw: None,
            unserved_bound_kw: 0.0,
            islands: Vec::new(),
            proved: Vec::new(),
        };
        if let Some((topology, dispatch, holders)) = plan {
            let topology =
                Topology::from_closed(network.branch_ids().map(|id| topology.is_closed(id)));
            let restored = islands::with_sources(faulted.clone(), &holders);
            let Self { initial, initial_scenarios, notes, .. } = outcome;
            outcome = Self::new(&restored, dispatch, Some((&topology, dispatch)));
            (outcome.initial, outcome.initial_scenarios, outcome.notes) =
                (initial, initial_scenarios, notes);

            let (forest, weights_kw) =
                (Forest::new(&restored.network, &topology), study.weighted_loads_kw());
            let dark = || network.bus_ids().filter(|&bus| forest.depth(bus).is_none());
            let name = |bus| network.bus(bus).name.clone();
            record.dark = dark().map(name).collect();
            record.unserved_kw = Some(dark().fold(0.0, |sum, bus| sum + weights_kw[bus.index()]));
            record.islands =
                holders.iter().map(|&own| name(study.devices.generators[own].bus)).collect();
            outcome.figures.cut_off_buses = Some(record.dark.len());

            let (steps, start) = sequence::isolation(network, &faulted, &topology);
            outcome.sequence = steps;
            outcome.add_sequence(&faulted, (&start, &topology), dispatch, None);
            let start = |bus| {
                format!("After the last step, start the island of the generator at bus {bus}.")
            };
            outcome.notes.extend(record.islands.iter().map(start));
        }
        Self { restoration: Some(record), ..outcome }
    }

    /// The weighted load that the plan of a restoration leaves dark.
    pub fn unserved_kw(&self) -> Option<f64> {
        self.restoration.as_ref()?.unserved_kw
    }

    /// The study in which the topology and the dispatch have their power flow. For a restoration that
    /// is the one after its faults, with a substation for each island. Fails for another study.
    pub fn operated<'a>(&self, study: &'a Study) -> Result<Cow<'a, Study>, Error> {
        let Some(record) = &self.restoration else { return Ok(Cow::Borrowed(study)) };
        let faults: Vec<_> = Self::topology_of(study, &record.faults)?.open_branches().collect();
        let holds = |&own: &usize| {
            record.islands.contains(&study.network.bus(study.devices.generators[own].bus).name)
        };
        let holders: Vec<_> = (0..study.devices.generators.len()).filter(holds).collect();
        Ok(Cow::Owned(islands::with_sources(study.after_faults(&faults), &holders)))
    }
}
