//! `tieline generate`.

use std::path::PathBuf;

use clap::Args;
use tieline::instances::Recipe;

use super::convert::write_study;
use super::{Exit, Failure, output};

#[derive(Args)]
#[command(after_help = "Try: tieline generate --buses 120 --loops 10 --sun -o town.toml")]
pub struct Generate {
    /// Buses, substations included
    #[arg(long, value_name = "N")]
    buses: usize,
    /// Open ties [default: one for every twelve buses]
    #[arg(long, value_name = "N")]
    loops: Option<usize>,
    /// Scenarios in a day [default: 24 with sun, devices or negative prices, and else 1]
    #[arg(long, value_name = "N")]
    scenarios: Option<usize>,
    /// Add PV plants that reverse the flow at noon
    #[arg(long)]
    sun: bool,
    /// Add generators, switched capacitors and batteries
    #[arg(long)]
    devices: bool,
    /// Rate each line a little above its own flow
    #[arg(long)]
    ratings: bool,
    /// Make the price negative in the two sunniest scenarios
    #[arg(long)]
    negative_prices: bool,
    /// A seed gives the same study in every release
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The study file to write; its tables go beside it
    #[arg(short, long, value_name = "STUDY.toml")]
    output: PathBuf,
}

impl Generate {
    pub fn run(&self) -> Result<Exit, Failure> {
        let mut recipe = Recipe::new(self.buses, self.loops.unwrap_or(self.buses.div_ceil(12)));
        (recipe.scenarios, recipe.seed) = (self.scenarios, self.seed);
        (recipe.sun, recipe.devices) = (self.sun, self.devices);
        (recipe.rated, recipe.negative_prices) = (self.ratings, self.negative_prices);
        let study = recipe.generate().map_err(tieline::Error::from)?;
        let written = write_study(&study, &self.output, &[])?;
        output::print(written.iter().map(|path| path.to_string_lossy()))?;
        Ok(Exit::Success)
    }
}
