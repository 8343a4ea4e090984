//! Loads that follow the voltage. `runpp` takes the mean shares of the loads at a bus, and applies
//! them to all constant power there, generation too.

use std::collections::HashMap;
use std::mem::take;

use super::Tables;
use super::row::Row;
use crate::{Load, Shares, Study};

/// Version 3.1 has columns for each of P and Q, and earlier ones for both together.
fn shares(row: Row, power: &str) -> Result<[f64; 2], String> {
    let share = |kind: &str| {
        let both = row.number_or(&format!("const_{kind}_percent"), 0.0)?;
        Ok::<_, String>(row.number_or(&format!("const_{kind}_{power}_percent"), both)? / 100.0)
    };
    Ok([share("z")?, share("i")?])
}

pub(super) fn add(study: &mut Study, tables: &Tables) -> Result<(), String> {
    if tables.net.option("voltage_depend_loads").as_deref() == Some("false") {
        return Ok(());
    }
    let mut at_buses: HashMap<String, Vec<[[f64; 2]; 2]>> = HashMap::new();
    for row in tables.rows("load") {
        if row.flag("in_service")? {
            let own = [shares(row, "p")?, shares(row, "q")?];
            at_buses.entry(row.reference("bus")?.to_string()).or_default().push(own);
        }
    }
    for id in study.network.bus_ids() {
        let bus = &mut study.network.buses[id.index()];
        let Some(all) = at_buses.get(&bus.name) else { continue };
        let mean = |power: usize, kind: usize| {
            all.iter().map(|own| own[power][kind]).sum::<f64>() / all.len() as f64
        };
        let [shares, q_shares] = [0, 1].map(|power| Shares::new(mean(power, 0), mean(power, 1)));
        if [shares, q_shares] == [Shares::default(); 2] {
            continue;
        } else if bus.held_v_pu.is_some() {
            let name = &bus.name;
            return Err(format!(
                "bus {name}: a voltage-dependent load beside a gen is not modelled"
            ));
        }
        let p_kw = take(&mut bus.p_kw) - take(&mut bus.injection_kw);
        study.loads.push(Load::new(
            id,
            p_kw,
            take(&mut bus.q_kvar) - take(&mut bus.injection_kvar),
        ));
        for load in study.loads.iter_mut().filter(|load| load.bus == id) {
            (load.shares, load.q_shares) = (shares, q_shares);
        }
    }
    study.validate().map_err(|invalid| invalid.to_string())
}
