//! The way back from a result to a topology and a dispatch.

use std::path::Path;

use tieline_instances::input::{decode, read_bytes};
use tieline_instances::{BranchId, Dispatch, End, Output, ReadError, Study, Topology};

use super::{BranchRecord, Outcome, ScenarioRecord};
use crate::Error;

impl Outcome {
    /// Reads a result that was saved as JSON, in any encoding that a shell may have given it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = path.as_ref().to_string_lossy();
        let text = decode(&file, &read_bytes(path.as_ref())?)?;
        let refusal = |cause| ReadError::new(&file, format!("it is not a usable result: {cause}"));
        if text.trim().is_empty() {
            return Err(refusal("it is empty".into()).into());
        }
        Ok(serde_json::from_str(&text).map_err(|error| refusal(error.to_string()))?)
    }

    /// Whether it holds a topology, which an evaluation does even when that breaks a limit.
    pub fn has_topology(&self) -> bool {
        self.figures.cut_off_buses.is_some() || !self.scenarios.is_empty()
    }

    /// The topology, in the study that gave this result. Fails for another study, or when there is none.
    pub fn topology(&self, study: &Study) -> Result<Topology, Error> {
        self.require_topology()?;
        Self::topology_of(study, &self.open)
    }

    /// Each topology with the scenarios in which it holds: one for all, unless this is a schedule.
    pub fn plan(&self, study: &Study) -> Result<Vec<(Topology, Vec<usize>)>, Error> {
        let (mut plan, mut records) =
            (vec![(self.topology(study)?, Vec::new())], self.periods.iter().skip(1).peekable());
        for period in study.periods() {
            if let Some(record) =
                records.next_if(|own| own.period == study.scenarios[period[0]].period)
            {
                plan.push((Self::topology_of(study, &record.open)?, Vec::new()));
            }
            plan.last_mut().into_iter().for_each(|last| last.1.extend(&period));
        }
        plan.iter_mut().for_each(|own| own.1.sort_unstable());
        records
            .next()
            .map_or(Ok(plan), |own| Err(mismatch(study, &format!("has no period {}", own.period))))
    }

    pub(super) fn topology_of(study: &Study, open: &[BranchRecord]) -> Result<Topology, Error> {
        let network = &study.network;
        let mut topology = Topology::from_open(network, []);
        for BranchRecord { branch, from, to, live_end, .. } in open {
            let has_ends = |&id: &BranchId| {
                End::BOTH.map(|end| &network.bus(network.branch(id).bus_at(end)).name) == [from, to]
            };
            let id = (branch.checked_sub(1).filter(|&index| index < network.branches.len()))
                .map(BranchId::new)
                .filter(has_ends)
                .ok_or_else(|| mismatch(study, &format!("has no branch {branch} ({from}-{to})")))?;
            topology.set(id, false);
            let end = End::BOTH.into_iter().find(|end| Some(end.name()) == live_end.as_deref());
            if let Some(end) = end.filter(|_| network.branch(id).either_end) {
                topology.set_live_end(network, id, end);
            }
        }
        Ok(topology)
    }

    /// The dispatch, in the study that gave this result. Fails for another study, or when there is none.
    pub fn dispatch(&self, study: &Study) -> Result<Dispatch, Error> {
        self.require_topology()?;
        dispatch_of(study, &self.scenarios)
    }

    /// The dispatch behind the figures of [`Outcome::initial`]. Fails for another study.
    pub fn initial_dispatch(&self, study: &Study) -> Result<Dispatch, Error> {
        dispatch_of(study, &self.initial_scenarios)
    }

    fn require_topology(&self) -> Result<(), Error> {
        let refusal = || Error::Mismatch(format!("the result holds no topology ({})", self.status));
        self.has_topology().then_some(()).ok_or_else(refusal)
    }
}

fn dispatch_of(study: &Study, scenarios: &[ScenarioRecord]) -> Result<Dispatch, Error> {
    let is_left_out = scenarios.is_empty() && study.devices.controllable_count() == 0;
    if scenarios.len() != study.scenarios.len() && !is_left_out {
        return Err(mismatch(study, "has another number of scenarios"));
    }
    let mut dispatch = Dispatch::idle(study);
    for (index, scenario) in scenarios.iter().enumerate() {
        let expected = (study.devices.controllable())
            .map(|device| (device.kind().name(), &study.network.bus(device.bus()).name));
        if !expected.eq(scenario.devices.iter().map(|device| (&*device.kind, &device.bus))) {
            return Err(mismatch(study, "has other devices"));
        }
        for (output, device) in dispatch.scenario_mut(index).iter_mut().zip(&scenario.devices) {
            *output = Output::new(device.p_kw, device.q_kvar);
            (output.energy_kwh, output.tap) = (device.energy_kwh, device.tap);
        }
    }
    Ok(dispatch)
}

fn mismatch(study: &Study, cause: &str) -> Error {
    Error::Mismatch(format!("the result is of another study: {} {cause}", study.name))
}
