//! Case D: the dissertation's case C with all that it left to future work. Every figure is our assumption.

use std::mem::take;

use crate::{BusId, FlexibleLoad, Load, Priced, Shares, Study, TapChanger};

const FUEL_PER_MWH: f64 = 70.0;
/// Each flexible load is this share of the peak.
const FLEXIBLE_SHARE: f64 = 0.03;

pub fn case_d(mut study: Study, name: &str) -> Study {
    (study.name, study.priced) = (name.into(), Priced::Supply);
    for (index, bus) in study.network.buses.iter_mut().enumerate().filter(|own| own.1.p_kw != 0.0) {
        let load = Load::new(BusId::new(index), take(&mut bus.p_kw), take(&mut bus.q_kvar));
        study.loads.push(load.with_shares(Shares::new(0.4, 0.3)));
    }
    let devices = &mut study.devices;
    devices.generators.iter_mut().for_each(|generator| generator.cost_per_mwh = FUEL_PER_MWH);
    for substation in &study.network.substations {
        devices.tap_changers.push(TapChanger::at_substation(substation.bus, 0.0125, -4..=4));
    }
    // A fleet that charges from 20:00 to 06:00 at the largest load, and demand response at the next.
    let mut largest: Vec<&Load> = study.loads.iter().collect();
    largest.sort_by(|a, b| b.p_kw.total_cmp(&a.p_kw));
    let kw = (FLEXIBLE_SHARE * study.loads.iter().map(|load| load.p_kw).sum::<f64>()).round();
    let fleet = FlexibleLoad::new(largest[0].bus, kw, 4.0 * kw);
    let response = FlexibleLoad::new(largest[1].bus, kw, 0.0);
    devices.flexible_loads = vec![
        FlexibleLoad { periods: Some(vec![0, 1, 2, 10, 11]), ..fleet },
        FlexibleLoad { min_kw: -kw / 2.0, cost_per_mwh: 5.0, ..response },
    ];
    study
}
