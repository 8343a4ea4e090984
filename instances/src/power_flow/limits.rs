//! The search of a solved power flow for violations.

use super::page::{Page, magnitude};
use super::{CURRENT_TOLERANCE, PowerFlow, VOLTAGE_TOLERANCE_PU, Violation};
use crate::tolerance::of_rating_kva;
use crate::{BranchId, BusId, Device, Dispatch, End, Topology};

impl Page<'_> {
    pub(super) fn find_violations(&self, report: &mut impl FnMut(Violation)) {
        for (scenario, summary) in self.state.range().zip(&self.state.scenarios) {
            if !summary.converged {
                report(Violation::NoConvergence { scenario });
            }
        }
        for (bus, alarms) in self.solved.study.network.bus_ids().zip(&self.state.alarms) {
            if alarms.voltage {
                self.check_voltage(bus, report);
            }
            if alarms.feeder
                && let Some(branch) = self.solved.forest.parent_branch(bus)
            {
                self.check_branch(branch, report);
            }
        }
        for chord in &self.solved.circuit.chords {
            self.check_branch(chord.branch, report);
        }
        self.check_substations(report);
        self.check_devices(report);
    }

    fn converged_scenarios(&self) -> impl Iterator<Item = usize> {
        self.state
            .range()
            .zip(&self.state.scenarios)
            .filter(|(_, summary)| summary.converged)
            .map(|(index, _)| index)
    }

    fn check_voltage(&self, bus: BusId, report: &mut impl FnMut(Violation)) {
        let limits = self.solved.study.network.bus(bus);
        for scenario in self.converged_scenarios() {
            let v_pu = magnitude(self.voltage_pu(bus, scenario));
            let limit_pu = v_pu.clamp(limits.v_min_pu, limits.v_max_pu);
            if (v_pu - limit_pu).abs() > VOLTAGE_TOLERANCE_PU {
                report(Violation::Voltage { scenario, bus, v_pu, limit_pu });
            }
        }
    }

    fn check_branch(&self, branch: BranchId, report: &mut impl FnMut(Violation)) {
        let limits = self.solved.study.network.branch(branch);
        for scenario in self.converged_scenarios() {
            let flow = self.branch_flow(branch, scenario);
            let overloads =
                End::BOTH.into_iter().zip([flow.from_a, flow.to_a]).filter_map(|(end, a)| {
                    limits
                        .max_a_at(end)
                        .filter(|max| a > max * (1.0 + CURRENT_TOLERANCE))
                        .map(|max| (a, max))
                });
            if let Some((current_a, max_a)) =
                overloads.max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)))
            {
                report(Violation::Current { scenario, branch, current_a, max_a });
            }
            let kva = magnitude(flow.from_kva).max(magnitude(flow.to_kva));
            if let Some(max_kva) =
                limits.max_kva.filter(|&max_kva| kva > max_kva + of_rating_kva(max_kva))
            {
                report(Violation::Rating { scenario, branch, kva, max_kva });
            }
        }
    }

    fn check_substations(&self, report: &mut impl FnMut(Violation)) {
        for (index, substation) in self.solved.study.network.substations.iter().enumerate() {
            let Some(max_kva) = substation.max_kva else { continue };
            for scenario in self.converged_scenarios() {
                let kva = magnitude(self.supply_kva(index, scenario));
                if kva > max_kva + of_rating_kva(max_kva) {
                    report(Violation::Substation { scenario, bus: substation.bus, kva, max_kva });
                }
            }
        }
    }

    fn check_devices(&self, report: &mut impl FnMut(Violation)) {
        let study = self.solved.study;
        for (device, data) in self.solved.running_devices() {
            for (scenario, conditions) in
                self.state.range().zip(&study.scenarios[self.state.range()])
            {
                if let Err(fault) =
                    data.check(conditions, &self.dispatch.scenario(scenario)[device])
                {
                    report(Violation::Device { scenario, device, fault });
                }
            }
        }
    }
}

impl PowerFlow<'_> {
    /// The devices, each with its place in a dispatch, but for those that an outage leaves dark.
    fn running_devices(&self) -> impl Iterator<Item = (usize, &dyn Device)> {
        let runs = |bus| self.study.outage.is_none() || self.forest.depth(bus).is_some();
        self.study.devices.controllable().enumerate().filter(move |own| runs(own.1.bus()))
    }

    pub(super) fn check_topology(&self, topology: &Topology, report: &mut impl FnMut(Violation)) {
        let (network, cut_off) = (&self.study.network, self.forest.cut_off());
        if let Some(outage) = &self.study.outage {
            let live = outage.zone.iter().filter(|&&bus| self.forest.depth(bus).is_some());
            live.for_each(|&bus| report(Violation::LiveFault { bus }));
        } else if let Some(&first) = cut_off.first() {
            let loads_kw = self.study.loads_kw();
            let load_kw = cut_off.iter().map(|&bus| loads_kw[bus.index()]).sum();
            report(Violation::CutOff { count: cut_off.len(), load_kw, first });
        }
        for &branch in self.forest.loop_branches() {
            report(Violation::Loop { branch });
        }
        for (branch, data) in network.branch_ids().zip(&network.branches) {
            if !data.switchable && data.closed != topology.is_closed(branch) {
                report(Violation::NoSwitch { branch });
            }
        }
        if let Some((own, most)) = self.own.as_ref().zip(self.study.max_operations) {
            let (count, _) = self.study.switching(own, topology);
            if count > most {
                report(Violation::Operations { count, most });
            }
        }
        for &(branch, _) in topology.moved_ends() {
            let data = network.branch(branch);
            if !data.closed && !data.switchable || !data.either_end {
                report(Violation::NoSwitch { branch });
            }
        }
    }

    pub(super) fn check_schedules(&self, dispatch: &Dispatch, report: &mut impl FnMut(Violation)) {
        for (device, data) in self.running_devices() {
            let output = |scenario: usize| dispatch.scenario(scenario)[device];
            let mut report =
                |scenario, fault| report(Violation::Device { scenario, device, fault });
            data.check_schedule(&self.horizon, &output, &mut report);
        }
    }
}
