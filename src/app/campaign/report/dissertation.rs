//! The tables that compare with the dissertation.

use tieline::instances::bundled;
use tieline::{Error, Study};

use super::summary::{provenance, status};
use super::table::{Cell, Table};
use crate::app::campaign::metrics::{Comparison, Run};
use crate::app::campaign::published::{self, Recomputed, Source};
use crate::app::campaign::run::fingerprint;

const SOURCE: &str = "Published: Yumbla Romero (2021), MSc dissertation, UNESP.";
const CASE_C: &str = "‡ Case C rests on our assumptions for what the dissertation leaves out: the PV \
    temperature figures, the batteries' efficiencies, self-discharge and schedule, and at 880 buses \
    where generators and switched capacitors stand. Its objectives do not compare with the printed ones.";
const SWITCHES: &str = "§ At 880 buses we assume that every line has a switch. The dissertation has \
    168 and does not list them, so our search space is larger and may hold better topologies.";

/// The bundled studies of a comparison, or all nine if it is empty, with their printed results.
#[derive(Default)]
pub struct Dissertation(Vec<(Study, Vec<Recomputed>)>);

impl Dissertation {
    pub fn new(comparison: &Comparison) -> Result<Self, Error> {
        let mut studies = Vec::new();
        for name in bundled::names().take(9) {
            let study = bundled::load(name)?;
            if comparison.studies.is_empty() || median_run(comparison, &study).is_some() {
                let rows = published::recompute(&study)?;
                studies.push((study, rows));
            }
        }
        if studies.is_empty() {
            return Err(Error::Mismatch("no run is of a study with published results".into()));
        }
        Ok(Self(studies))
    }

    pub fn head_to_head(&self, comparison: &Comparison) -> Table {
        let ours = ["Study", "Status", "Objective", "Gap", "Seconds"];
        let theirs =
            ["CPLEX's topology", "CPLEX s †", "Matheuristic's topology", "Matheuristic s †"];
        let header = ours.into_iter().chain(theirs);
        let mut table =
            Table::new("head-to-head", "Head to head with the published results", header);
        for (study, rows) in &self.0 {
            let Some(run) = median_run(comparison, study) else { continue };
            let ours = [
                marked(study).into(),
                status(run).into(),
                Cell::fixed(run.record.objective, 4),
                Cell::gap(run.gap()),
                Cell::seconds(Some(run.record.seconds)),
            ];
            let theirs = rows.iter().filter(|row| row.printed.method != Source::Initial);
            table.push(ours.into_iter().chain(theirs.flat_map(cost_and_time)));
        }
        table.notes = provenance(comparison);
        table.notes.extend(
            [
                "Optimal means proved to within the run's gap, which in tieline bench without \
                 arguments is 1e-6 for cases A and B and 1e-3 for case C.",
                &format!(
                    "{SOURCE} Its topologies are evaluated in our model, because several of its \
                     objectives cannot be right; tieline bench report --table printed lists them."
                ),
                "† Published times, from other hardware: AMPL and CPLEX on a two-core i7-5500U. \
                 A + marks a run that its time limit stopped.",
                CASE_C,
                SWITCHES,
            ]
            .map(String::from),
        );
        table
    }

    pub fn printed(&self) -> Result<Table, Error> {
        let header = ["Study", "Topology", "Printed", "Recomputed", "Floor", "Finding"];
        let mut table = Table::new("printed", "The printed objectives, recomputed", header);
        for (study, row) in self.0.iter().flat_map(|(s, rows)| rows.iter().map(move |row| (s, row)))
        {
            let source = match row.printed.method {
                Source::Initial => "initial",
                Source::Cplex => "CPLEX",
                Source::Matheuristic => "matheuristic",
            };
            table.push([
                marked(study).into(),
                source.into(),
                Cell::fixed(Some(row.printed.objective), 2),
                Cell::fixed(row.cost(), 4),
                Cell::fixed(row.floor, 2),
                row.finding().into(),
            ]);
        }
        let bus69 = bundled::load("bus69-a")?;
        let at =
            |v_pu| published::initial_cost_at(&bus69, v_pu).map(|cost| cost.unwrap_or(f64::NAN));
        table.notes = vec![
            format!("{SOURCE} Recomputed: our AC power flow of the printed topology."),
            "The floor is the emission cost of the load alone. No topology that serves the load costs less."
                .into(),
            format!(
                "The 69-bus substation is printed as 1.05 pu, at which the initial topology of bus69-a \
                 costs {:.4}. With the squared voltage at 1.05 it costs {:.4}, so the studies use that.",
                at(1.05)?,
                at(1.05_f64.sqrt())?
            ),
            CASE_C.into(),
            SWITCHES.into(),
        ];
        Ok(table)
    }
}

/// A study is known by its data, so that a namesake is never compared with what was published.
fn median_run<'a>(comparison: &'a Comparison, study: &Study) -> Option<&'a Run<'a>> {
    let fingerprint = Some(fingerprint(study));
    let first = comparison.runs().find(|run| run.record.fingerprint == fingerprint)?.record;
    let mut runs: Vec<&Run> = comparison.cell(&first.study, &first.variant).iter().collect();
    runs.sort_by(|a, b| a.record.seconds.total_cmp(&b.record.seconds));
    Some(runs[runs.len() / 2])
}

/// The study's name, with the marks of its assumptions.
fn marked(study: &Study) -> String {
    let case = if study.name.ends_with("-c") { " ‡" } else { "" };
    let switches = if study.name.starts_with("bus880") { " §" } else { "" };
    format!("{}{case}{switches}", study.name)
}

fn cost_and_time(row: &Recomputed) -> [Cell; 2] {
    let cost = match row.cost() {
        Some(cost) if row.figures.feasible => Cell::fixed(Some(cost), 4),
        Some(cost) => format!("{cost:.4}, breaks a limit").into(),
        None => format!("{} buses cut off", row.cut_off_buses()).into(),
    };
    let time = match (row.printed.seconds, row.printed.stopped_at_limit) {
        (Some(seconds), Some(true)) => format!("{seconds}+").into(),
        (seconds, _) => Cell::seconds(seconds),
    };
    [cost, time]
}
