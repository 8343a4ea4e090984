//! `tieline schedule`.

use clap::Args;
use tieline::Scheduler;

use super::solve::Solve;
use super::{Exit, Failure, signals};

#[derive(Args)]
#[command(after_help = "Try: tieline schedule bus136-day --gap 1e-3")]
pub struct Schedule {
    /// Join the study's periods into this many, as for a topology by season
    #[arg(long, value_name = "N")]
    periods: Option<usize>,
    #[command(flatten)]
    solve: Solve,
}

impl Schedule {
    pub fn run(&self) -> Result<Exit, Failure> {
        let (study, settings, inputs) = self.solve.prepare()?;
        let scheduler =
            self.periods.into_iter().fold(Scheduler::new(&study, settings), Scheduler::periods);
        let scheduler = self.solve.resumed(scheduler, Scheduler::resume)?;
        let live = self.solve.live();
        let outcome = scheduler.observer(&live).interrupt(signals::interrupt_flag()?).run()?;
        live.finish(&outcome);
        self.solve.deliver(&study, &outcome, &inputs)
    }
}
