//! Bus voltages, branch flows and the dispatch as CSV, with a row for each scenario and element.
//!
//! A cell is empty where the power flow has no value. Without a topology there is only the header.

use std::io::{self, Write};

use tieline::Study;
use tieline::instances::End;
use tieline::instances::table::protect;

use super::{Operation, State};

/// The version of these tables, which is their last column.
const FORMAT: u32 = 1;

type Csv<'a> = csv::Writer<&'a mut dyn Write>;

pub struct Table {
    pub file: &'static str,
    /// Those between `scenario` and `format`.
    columns: &'static str,
    /// Writes the rows of one scenario.
    rows: fn(&mut Csv, &Study, &State, usize) -> csv::Result<()>,
}

pub const ALL: [Table; 3] = [
    Table { file: "voltages.csv", columns: "bus,v_pu,angle_deg,v_min_pu,v_max_pu", rows: voltages },
    Table {
        file: "flows.csv",
        columns: "branch,from,to,name,closed,p_from_kw,q_from_kvar,p_to_kw,q_to_kvar,\
                  loss_kw,current_a,loading_percent",
        rows: flows,
    },
    Table { file: "dispatch.csv", columns: "kind,bus,p_kw,q_kvar,energy_kwh,tap", rows: dispatch },
];

impl Table {
    pub fn write(
        &self,
        study: &Study,
        plan: &mut [Operation],
        to: &mut dyn Write,
    ) -> io::Result<()> {
        writeln!(to, "scenario,{},format", self.columns)?;
        let mut csv = csv::Writer::from_writer(to);
        for state in plan.iter_mut().map(Operation::solve) {
            state.scenarios.iter().try_for_each(|&at| (self.rows)(&mut csv, study, &state, at))?;
        }
        csv.flush()
    }
}

fn voltages(csv: &mut Csv, study: &Study, state: &State, scenario: usize) -> csv::Result<()> {
    study.network.bus_ids().zip(&study.network.buses).try_for_each(|(id, bus)| {
        let depth = state.flow.forest().depth(id);
        let voltage = (depth.is_some() && state.converged(scenario))
            .then(|| state.flow.voltage_pu(id, scenario));
        let polar = [voltage.map(|v| v.norm()), voltage.map(|v| v.arg().to_degrees())];
        let limits = [bus.v_min_pu, bus.v_max_pu].map(|limit| (depth != Some(0)).then_some(limit));
        csv.serialize((scenario + 1, protect(&bus.name), polar, limits, FORMAT))
    })
}

fn flows(csv: &mut Csv, study: &Study, state: &State, scenario: usize) -> csv::Result<()> {
    let network = &study.network;
    network.branch_ids().zip(&network.branches).try_for_each(|(id, branch)| {
        let (from, to) = (&network.bus(branch.from).name, &network.bus(branch.to).name);
        let names = [from, to, branch.name.as_deref().unwrap_or("")].map(protect);
        let flow = state.flow.branch_flow(id, scenario);
        let (s_from, s_to, current_a) = (flow.from_kva, flow.to_kva, flow.from_a.max(flow.to_a));
        let shares = [
            branch.max_a_at(End::From).map(|max_a| flow.from_a / max_a),
            branch.max_a_at(End::To).map(|max_a| flow.to_a / max_a),
            branch.max_kva.map(|max_kva| s_from.norm().max(s_to.norm()) / max_kva),
        ];
        let loading = shares.into_iter().flatten().reduce(f64::max).map(|share| 100.0 * share);
        // Adding zero turns −0 into 0.
        let known = |value: f64| state.converged(scenario).then_some(value + 0.0);
        let values = [s_from.re, s_from.im, s_to.re, s_to.im, flow.loss_kw(), current_a].map(known);
        let closed = state.topology.is_closed(id);
        csv.serialize((
            scenario + 1,
            id.number(),
            names,
            closed,
            values,
            loading.and_then(known),
            FORMAT,
        ))
    })
}

fn dispatch(csv: &mut Csv, study: &Study, state: &State, scenario: usize) -> csv::Result<()> {
    let mut row = |kind: &str, bus, values: [Option<f64>; 3], tap: Option<i32>| {
        csv.serialize((
            scenario + 1,
            kind,
            protect(&study.network.bus(bus).name),
            values,
            tap,
            FORMAT,
        ))
    };
    for (index, substation) in study.network.substations.iter().enumerate() {
        let kva = state.converged(scenario).then(|| state.flow.supply_kva(index, scenario));
        row("substation", substation.bus, [kva.map(|s| s.re), kva.map(|s| s.im), None], None)?;
    }
    for (device, output) in study.devices.controllable().zip(state.dispatch.scenario(scenario)) {
        let values = [Some(output.p_kw), Some(output.q_kvar), output.energy_kwh];
        row(device.kind().name(), device.bus(), values, output.tap)?;
    }
    Ok(())
}
