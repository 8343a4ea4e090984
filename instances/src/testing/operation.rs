//! What random studies take from the operation of a grid: its controls and its prices.

use std::mem::take;

use rand::Rng;

use super::random::Builder;
use crate::{BusId, Dispatch, FlexibleLoad, Load, PowerFlow, Priced, Shares, TapChanger, Topology};

impl Builder<'_> {
    pub(super) fn follow_voltages(&mut self) {
        let (rng, study) = (&mut self.rng, &mut self.study);
        for (index, bus) in study.network.buses.iter_mut().enumerate() {
            if rng.gen_bool(0.7) {
                let (p_kw, q_kvar) = (take(&mut bus.p_kw), take(&mut bus.q_kvar));
                study.loads.push(Load::new(BusId::new(index), p_kw, q_kvar));
            }
        }
        for load in &mut study.loads {
            [load.shares, load.q_shares] =
                [(); 2].map(|()| Shares::new(rng.gen_range(-0.1..0.5), rng.gen_range(-0.2..0.6)));
        }
    }

    pub(super) fn add_taps(&mut self) {
        let (places, divides) = (self.rng.gen_range(1..=3), self.rng.gen_bool(0.3));
        let branch = self.some_branch(|branch| branch.closed).filter(|_| places & 2 > 0);
        let (network, changers) = (&self.study.network, &mut self.study.devices.tap_changers);
        if places & 1 > 0 {
            changers.push(TapChanger::at_substation(network.substations[0].bus, 0.0125, -1..=1));
        }
        let on_branch =
            |id| TapChanger { divides, ..TapChanger::on_branch(network, id, 0.02, -1..=1) };
        changers.extend(branch.map(on_branch));
    }

    pub(super) fn price_supply(&mut self) {
        self.study.priced = Priced::Supply;
        for generator in &mut self.study.devices.generators {
            generator.cost_per_mwh = self.rng.gen_range(40.0..120.0);
        }
    }

    pub(super) fn add_flexible_loads(&mut self) {
        let (first, last) = (&self.study.scenarios[0], self.study.scenarios.len() - 1);
        let (periods, hours) = (vec![first.period, self.study.scenarios[last].period], first.hours);
        let fleet = FlexibleLoad::new(self.load_bus(), 500.0, 400.0 * hours);
        let response = FlexibleLoad::new(self.load_bus(), 300.0, 0.0);
        let cost_per_mwh = self.rng.gen_range(0.0..1.0);
        self.study.devices.flexible_loads = vec![
            FlexibleLoad { periods: Some(periods), ..fleet },
            FlexibleLoad { min_kw: -200.0, cost_per_mwh, ..response },
        ];
    }

    pub(super) fn price_switches(&mut self) {
        let (own, idle) = (Topology::initial(&self.study.network), Dispatch::idle(&self.study));
        let losses = PowerFlow::new(&self.study).solve(&own, &idle).summary.loss_cost;
        let typical = losses.abs().min(1e4) * self.rng.gen_range(0.002..0.05);
        self.study.switch_cost = typical;
        for branch in &mut self.study.network.branches {
            let own = typical * self.rng.gen_range(0.0..2.0);
            branch.switch_cost = self.rng.gen_bool(0.6).then_some(own);
        }
    }
}
