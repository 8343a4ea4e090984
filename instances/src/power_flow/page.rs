//! The voltages and flows of the scenarios that are in memory together.

use super::PowerFlow;
use super::circuit::{Circuit, open_shunts};
use super::summary::BranchFlow;
use super::sweep::State;
use crate::per_unit::BASE_KVA;
use crate::{BranchId, BusId, Complex64, Dispatch, PerUnit, Topology};

/// Consecutive scenarios of a solved power flow: all of them, unless the study is long.
#[derive(Clone, Copy)]
pub(super) struct Page<'a> {
    pub solved: &'a PowerFlow<'a>,
    pub topology: &'a Topology,
    pub dispatch: &'a Dispatch,
    pub state: &'a State,
    /// With these two, the taps stand as they do on this page.
    pub per_unit: &'a PerUnit,
    pub circuit: &'a Circuit,
}

impl<'a> Page<'a> {
    pub fn new(
        solved: &'a PowerFlow<'a>,
        topology: &'a Topology,
        dispatch: &'a Dispatch,
        state: &'a State,
    ) -> Self {
        let PowerFlow { per_unit, circuit, .. } = solved;
        Self { solved, topology, dispatch, state, per_unit, circuit }
    }

    pub fn voltage_pu(&self, bus: BusId, scenario: usize) -> Complex64 {
        self.solved
            .forest
            .depth(bus)
            .map_or(Complex64::ZERO, |_| self.state.voltage(bus.index(), scenario))
    }

    pub fn feed_current_pu(&self, bus: BusId, scenario: usize) -> Complex64 {
        self.solved
            .forest
            .depth(bus)
            .map_or(Complex64::ZERO, |_| self.state.current(bus.index(), scenario))
    }

    pub fn supply_kva(&self, substation: usize, scenario: usize) -> Complex64 {
        let bus = self.solved.study.network.substations[substation].bus;
        self.voltage_pu(bus, scenario) * self.feed_current_pu(bus, scenario).conj() * BASE_KVA
    }

    pub fn branch_flow(&self, id: BranchId, scenario: usize) -> BranchFlow {
        let (network, branch) = (&self.solved.study.network, &self.per_unit.branches[id.index()]);
        let (v_from, v_to) =
            (self.voltage_pu(branch.from, scenario), self.voltage_pu(branch.to, scenario));
        let (series, i_from, i_to) = match self.series_current(id, scenario) {
            Some((series, gain)) => {
                let i_from = gain.conj() * (series + branch.half_shunt * gain * v_from);
                (series, i_from, branch.half_shunt * v_to - series)
            }
            None => {
                let [at_from, at_to] = open_shunts(branch, id, self.topology);
                (Complex64::ZERO, at_from * v_from, at_to * v_to)
            }
        };
        BranchFlow {
            from_kva: v_from * i_from.conj() * BASE_KVA,
            to_kva: v_to * i_to.conj() * BASE_KVA,
            from_a: magnitude(i_from) * network.bus(branch.from).base_a(),
            to_a: magnitude(i_to) * network.bus(branch.to).base_a(),
            series_current_pu: series,
        }
    }

    /// The series current of a supplied, closed branch, and the gain of its ideal transformer.
    fn series_current(&self, id: BranchId, scenario: usize) -> Option<(Complex64, Complex64)> {
        let Self { circuit, per_unit, .. } = self;
        if let Some(position) = circuit.chord_of(id) {
            return Some((
                self.state.chord_current(position, scenario),
                circuit.chords[position].gain,
            ));
        }
        let (branch, bus) = (&per_unit.branches[id.index()], self.solved.forest.fed_bus(id)?);
        let factor = if bus == branch.to { 1.0 } else { -branch.ratio };
        Some((self.feed_current_pu(bus, scenario) * factor, branch.ratio.recip().into()))
    }
}

/// Several times faster than `norm`, whose care against overflow is not needed here.
pub(super) fn magnitude(value: Complex64) -> f64 {
    value.norm_sqr().sqrt()
}
