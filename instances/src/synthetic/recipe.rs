//! What a generated study contains, and its name.

use std::fmt;

use crate::ranges::require;

const MOST_BUSES: usize = 100_000;
const MOST_SCENARIOS: usize = 960;

/// A study to generate. Its name, such as `gen-120-10-sun-rated-s3`, says all of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recipe {
    /// Buses, substations included.
    pub buses: usize,
    /// Open ties.
    pub loops: usize,
    /// Scenarios in a day; `None` for 24 with sun, devices or prices, and else the peak alone.
    pub scenarios: Option<usize>,
    /// PV plants that reverse the flow at noon.
    pub sun: bool,
    /// Generators, switched capacitors and batteries.
    pub devices: bool,
    /// Ratings a little above the flows of the study's own topology.
    pub rated: bool,
    /// A negative price in the two sunniest scenarios.
    pub negative_prices: bool,
    /// A seed gives the same study in every release.
    pub seed: u64,
}

impl Recipe {
    /// A snapshot without devices, from seed 1.
    pub fn new(buses: usize, loops: usize) -> Self {
        let [sun, devices, rated, negative_prices] = [false; 4];
        Self { buses, loops, scenarios: None, sun, devices, rated, negative_prices, seed: 1 }
    }

    /// The recipe of this name.
    pub fn named(name: &str) -> Option<Self> {
        let mut words = name.strip_prefix("gen-")?.split('-');
        let mut recipe = Self::new(words.next()?.parse().ok()?, words.next()?.parse().ok()?);
        for word in words {
            match word {
                "sun" => recipe.sun = true,
                "devices" => recipe.devices = true,
                "rated" => recipe.rated = true,
                "negative" => recipe.negative_prices = true,
                _ => match word.strip_prefix('x') {
                    Some(count) => recipe.scenarios = Some(count.parse().ok()?),
                    None => recipe.seed = word.strip_prefix('s')?.parse().ok()?,
                },
            }
        }
        Some(recipe)
    }

    pub(super) fn scenario_count(&self) -> usize {
        let has_day = self.sun || self.devices || self.negative_prices;
        self.scenarios.unwrap_or(if has_day { 24 } else { 1 })
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let (buses, scenarios) = (self.buses, self.scenario_count());
        require((8..=MOST_BUSES).contains(&buses), || {
            format!("the buses must be 8 to {MOST_BUSES}, not {buses}")
        })?;
        let fills_day = scenarios.is_multiple_of(12) || 12_usize.is_multiple_of(scenarios);
        require(fills_day && (1..=MOST_SCENARIOS).contains(&scenarios), || {
            format!(
                "the scenarios must divide 12, or be a multiple of it up to {MOST_SCENARIOS}, not \
                 {scenarios}"
            )
        })?;
        require(scenarios >= 4 || !self.negative_prices, || {
            "negative prices need at least 4 scenarios".into()
        })
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "gen-{}-{}", self.buses, self.loops)?;
        self.scenarios.iter().try_for_each(|count| write!(f, "-x{count}"))?;
        let flags = [self.sun, self.devices, self.rated, self.negative_prices];
        let words = ["sun", "devices", "rated", "negative"].iter().zip(flags);
        words.filter(|word| word.1).try_for_each(|word| write!(f, "-{}", word.0))?;
        write!(f, "-s{}", self.seed)
    }
}
