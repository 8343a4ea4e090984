//! A schedule as one mixed-integer conic model, for other solvers.

use std::collections::BTreeMap;

use tieline_instances::{BranchId, Study};
use tieline_solver::conic::{Builder, Cone, Expr, Var};
use tieline_solver::mixed;

use super::period::{with_needed_switches, without_switching};
use crate::formulate::{Model, Tag};
use crate::tasks::check_study;
use crate::{Error, ExportForm, export};

/// The model of a [schedule](crate::Scheduler): that of each period, with `_p` and the period's place
/// after its names, and a variable `change(ROW)` for each switch at the start of each period.
pub fn export_schedule(study: &Study, form: ExportForm) -> Result<mixed::Model, Error> {
    check_study(study)?;
    if !(study.devices.batteries.is_empty() && study.devices.flexible_loads.is_empty()) {
        let cause = "a schedule with batteries or flexible loads cannot be exported";
        return Err(Error::Unsupported(cause.into()));
    }
    let switches = with_needed_switches(study);
    if !Model::new(&switches).grid.equal_switches.is_empty() {
        let cause =
            "a schedule cannot be exported while a tie has a cheaper switch in series with it";
        return Err(Error::Unsupported(cause.into()));
    }
    let mut joint = Joint::default();
    let is_open = |id| Expr::from(f64::from(!study.network.branch(id).closed));
    let mut before: BTreeMap<BranchId, Expr> =
        study.network.branch_ids().map(|id| (id, is_open(id))).collect();
    let mut operations = Expr::default();
    for (place, scenarios) in (1..).zip(study.periods()) {
        let period = without_switching(&switches, &scenarios);
        let mut now = joint.append(&export(&period, form)?, place);
        for (&id, earlier) in &mut before {
            let open = now.remove(&id).map_or(Expr::default(), Expr::from);
            let change = &open - &std::mem::replace(earlier, open.clone());
            if change.as_constant() != Some(0.0) {
                let name = format!("change({})_p{place}", id.number());
                let size = joint.builder.variable_within(0.0, 1.0);
                [1.0, -1.0]
                    .into_iter()
                    .for_each(|sign| joint.builder.nonnegative(size - &change * sign));
                joint.builder.minimise(size * study.switch_cost_of(id));
                operations += size;
                joint.rows.extend(["up", "down"].map(|way| format!("{way}_{name}")));
                joint.variables.push(name);
            }
        }
    }
    if let Some(most) = study.max_operations {
        joint.builder.nonnegative(-operations + most as f64);
        joint.rows.push("operations".into());
    }
    let unfit =
        |cause: String| Error::Unsupported(format!("{} cannot be exported: {cause}", study.name));
    let problem = joint.builder.build().map_err(|error| unfit(error.to_string()))?;
    let model =
        mixed::Model::new(problem, joint.integers).map_err(|error| unfit(error.to_string()))?;
    Ok(model.with_variable_names(joint.variables).with_row_names(joint.rows))
}

/// Several models side by side.
#[derive(Default)]
struct Joint {
    builder: Builder,
    integers: Vec<usize>,
    variables: Vec<String>,
    rows: Vec<String>,
}

impl Joint {
    /// Returns the variable that says of each branch whether it is open.
    fn append(&mut self, model: &mixed::Model, place: usize) -> BTreeMap<BranchId, Var> {
        let (problem, builder) = (model.problem(), &mut self.builder);
        let own: Vec<Var> = problem
            .ranges()
            .iter()
            .map(|&[low, high]| builder.variable_within(low, high))
            .collect();
        builder.minimise(
            own.iter().zip(problem.cost()).map(|(&x, &cost)| x * cost).sum::<Expr>()
                + problem.offset(),
        );
        for (cone, rows) in problem.cone_rows() {
            let slacks = rows.map(|row| {
                problem.row(row).map(|(x, entry)| own[x] * -entry).sum::<Expr>()
                    + problem.rhs()[row]
            });
            match cone {
                Cone::Zero(_) => slacks.for_each(|row| builder.zero(row)),
                Cone::Nonnegative(_) => slacks.for_each(|row| builder.nonnegative(row)),
                Cone::SecondOrder(_) => builder.second_order(slacks),
                _ => builder.rotated(slacks),
            }
        }
        let named = |name: Option<&str>| format!("{}_p{place}", name.unwrap_or("x"));
        self.integers.extend(model.integers().iter().map(|&at| own[at].index()));
        self.variables.extend((0..own.len()).map(|at| named(model.variable_name(at))));
        self.rows.extend((0..problem.rows()).map(|at| named(model.row_name(at))));
        let branch = |at: usize| {
            let tag = Tag::from(problem.variable_labels()[at]);
            tag.open_branch().map(|id| (id, own[at]))
        };
        (0..own.len()).filter_map(branch).collect()
    }
}
