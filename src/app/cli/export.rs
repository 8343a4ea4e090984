//! `tieline export`.

use std::path::PathBuf;

use clap::Args;
use tieline::solver::files::{Format, write};
use tieline::{Error, ExportForm, Formulation};

use super::settings::one_of;
use super::{Exit, Failure, StudyArg, files, output};
use crate::app::text::escaped;

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    study: StudyArg,
    /// The model to write: a .lp, .mps or .cbf file
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// The conic model [default: tight]
    #[arg(long, value_parser = one_of(Formulation::ALL))]
    formulation: Option<Formulation>,
    /// The thesis form with equations 47 to 50 as printed, which can admit a ring that feeds itself
    #[arg(long)]
    as_printed: bool,
    /// A topology for each period
    #[arg(long)]
    schedule: bool,
}

impl Export {
    pub fn run(&self) -> Result<Exit, Failure> {
        let format = Format::of_path(&self.output).ok_or_else(|| {
            Error::Unsupported(format!("{} must end in .lp, .mps or .cbf", self.output.display()))
        })?;
        let (form, description) = self.form()?;
        let study = self.study.open()?;
        let model =
            if self.schedule { tieline::export_schedule } else { tieline::export }(&study, form)?;
        if study.loads.iter().any(|load| [load.shares.current, load.q_shares.current] != [0.0; 2]) {
            output::log(
                "The model is only a relaxation: it holds each load of constant current between a \
                 secant and a tangent. Its optimum is a bound; evaluate its topology for the true cost.",
            );
        }
        let title = format!(
            "{}: {description}, written by tieline {}\n\
             open(ROW,FROM,TO) is 1 when the branch in that row of the branch table is open",
            escaped(&study.name),
            env!("CARGO_PKG_VERSION"),
        );
        files::write_with(&self.output, &study.files, |file| write(&model, format, &title, file))?;
        Ok(Exit::Success)
    }

    fn form(&self) -> Result<(ExportForm, String), Error> {
        match (self.as_printed, self.formulation) {
            (false, formulation) => {
                let formulation = formulation.unwrap_or_default();
                Ok((ExportForm::Trees(formulation), format!("the {formulation} formulation")))
            }
            (true, None | Some(Formulation::Thesis)) => {
                Ok((ExportForm::AsPrinted, "the thesis formulation as printed".into()))
            }
            (true, Some(other)) => Err(Error::Unsupported(format!(
                "--as-printed is a form of the thesis formulation, not of the {other} one"
            ))),
        }
    }
}
