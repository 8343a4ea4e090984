//! A study as a mixed-integer conic model, for other solvers.

use tieline_instances::Study;
use tieline_solver::ipm::Stop;
use tieline_solver::mixed;

use crate::formulate::{Detail, Model, Program};
use crate::search::Engine;
use crate::{Error, Formulation, Settings};

/// Which model of a study to [`export`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportForm {
    /// A formulation without the arcs that no tree uses, and with rows against rings that could
    /// feed themselves. It admits only true trees.
    Trees(Formulation),
    /// The dissertation's formulation with equations 47 to 50 as printed. They also admit a ring
    /// without a substation, if it has no load or has a generator.
    AsPrinted,
}

/// The model of a study, to be [written](crate::solver::files::write) as LP, MPS or CBF.
///
/// Its objective is the study's. The variable `open(ROW,FROM,TO)` is 1 when the branch in that row
/// of the branch table is open; a branch without such a variable is closed.
pub fn export(study: &Study, form: ExportForm) -> Result<mixed::Model, Error> {
    super::check_study(study)?;
    super::refuse_too_long(study, "An export")?;
    let model = Model::with_tolerance(study, 0.0).unmerged();
    if let Some(id) = model.grid.inexact_at {
        return Err(Error::Unsupported(format!(
            "{} cannot be exported: no conic model states the angles or the ratings of the closed \
             loop through branch {} ({}); let a branch of it switch",
            study.name,
            id.number(),
            study.network.branch_label(id)
        )));
    }
    if model.grid.is_contradictory {
        let cause = "a bus is held at a voltage outside its limits";
        return Err(Error::Unsupported(format!("{} cannot be exported: {cause}", study.name)));
    }
    let (formulation, domain) = match form {
        ExportForm::AsPrinted => (Formulation::Thesis, model.domain.clone()),
        ExportForm::Trees(formulation) => {
            let domain = Engine::new(&model, &Settings::default(), Stop::default()).domain(&[]);
            let no_tree = |_| Error::Unsupported(format!("{} has no radial topology", study.name));
            (formulation, domain.map_err(no_tree)?)
        }
    };
    let unfit =
        |cause: String| Error::Unsupported(format!("{} cannot be exported: {cause}", study.name));
    let detail = Detail::Export { connected: form != ExportForm::AsPrinted };
    let Program { problem, integers, .. } =
        Program::new(&model, &domain, model.finest_clusters(), formulation, detail)
            .map_err(|error| unfit(error.to_string()))?;
    let variables: Vec<_> =
        problem.variable_labels().iter().map(|&label| model.variable_name(label)).collect();
    let rows: Vec<_> = problem.row_labels().iter().map(|&label| model.row_name(label)).collect();
    let mixed = mixed::Model::new(problem, integers.iter().map(|var| var.index()))
        .map_err(|error| unfit(error.to_string()))?;
    Ok(mixed.with_variable_names(variables).with_row_names(rows))
}
