//! What a random study contains.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The features of a random study. The default is a plain snapshot of 8 buses with 3 ties and loose limits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StudyOptions {
    /// Buses, substations included; at least two more than `substations`.
    pub buses: usize,
    /// Open lines besides the initial tree.
    pub ties: usize,
    /// Substations. Several have different voltages.
    pub substations: usize,
    /// Scenarios, two to a period. More than one bring prices and a tax on emissions.
    pub scenarios: usize,
    /// Three more buses without load, in a ring that two lines join to the rest.
    pub unloaded_ring: bool,
    /// Some loads are negative.
    pub negative_loads: bool,
    /// Capacitors that reverse the reactive flow and lift voltages above the substation's.
    pub large_capacitors: bool,
    /// One more tie, in parallel with a line.
    pub parallel_lines: bool,
    /// Some lines have no impedance.
    pub zero_impedance: bool,
    /// Some lines, closed or open, have no switch.
    pub switchless_lines: bool,
    /// Limits just around the flow of one random tree, which stays feasible under an idle dispatch.
    pub binding_limits: bool,
    /// A lower voltage limit that no tree keeps under an idle dispatch. This enumerates the trees.
    pub infeasible: bool,
    /// Two voltage levels, ratios, charging, no-load loss, live ends, bus shunts, injections and kVA ratings.
    pub general_model: bool,
    /// One controllable device of each kind.
    pub devices: bool,
    /// Loops that stay closed: unlike twins, some behind a coupler, and ties closed for good.
    pub closed_loops: bool,
    /// Cables with a switch at each end.
    pub either_end: bool,
    /// One or two generators that hold their voltage.
    pub held_voltages: bool,
    /// Shunts so large, behind so much reactance, that a sweep is slow or diverges.
    pub large_shunts: bool,
    /// Loads within 4% of what the strongest tree carries. This enumerates the trees.
    pub near_collapse: bool,
    /// Voltage limits for each bus, which one random tree keeps under an idle dispatch.
    pub bus_limits: bool,
    /// Profiles, each with loads and a plant that follow it. The plants can reverse the flow.
    pub profiles: usize,
    /// Loads with shares of constant impedance and current.
    pub dependent_loads: bool,
    /// A tap changer with three taps at the first substation, on a closed branch, or both.
    pub taps: bool,
    /// A price on supply, and on the fuel of any generator.
    pub priced_supply: bool,
    /// A fleet that is there in some periods, and demand that can be moved.
    pub flexible_loads: bool,
    /// A price for each switch, of the size of what an exchange saves.
    pub switch_costs: bool,
    /// A factor on every power that leaves the voltages as they are.
    pub power_scale: f64,
}

impl Default for StudyOptions {
    fn default() -> Self {
        Self {
            buses: 8,
            ties: 3,
            substations: 1,
            scenarios: 1,
            unloaded_ring: false,
            negative_loads: false,
            large_capacitors: false,
            parallel_lines: false,
            zero_impedance: false,
            switchless_lines: false,
            binding_limits: false,
            infeasible: false,
            general_model: false,
            devices: false,
            closed_loops: false,
            either_end: false,
            held_voltages: false,
            large_shunts: false,
            near_collapse: false,
            bus_limits: false,
            profiles: 0,
            dependent_loads: false,
            taps: false,
            priced_supply: false,
            flexible_loads: false,
            switch_costs: false,
            power_scale: 1.0,
        }
    }
}

impl StudyOptions {
    /// A seeded mix of the features before `general_model`.
    pub fn mixed(seed: u64) -> Self {
        // Inverted, so that a study from the same seed draws other numbers.
        let mut rng = ChaCha8Rng::seed_from_u64(!seed);
        Self {
            buses: rng.gen_range(6..=10),
            ties: rng.gen_range(2..=3),
            substations: [1, 1, 2, 3][rng.gen_range(0..4u8) as usize],
            scenarios: [1, 1, 2, 5][rng.gen_range(0..4u8) as usize],
            unloaded_ring: rng.gen_bool(0.25),
            negative_loads: rng.gen_bool(0.3),
            large_capacitors: rng.gen_bool(0.3),
            parallel_lines: rng.gen_bool(0.3),
            zero_impedance: rng.gen_bool(0.3),
            switchless_lines: rng.gen_bool(0.3),
            binding_limits: rng.gen_bool(0.4),
            infeasible: rng.gen_bool(0.1),
            ..Self::default()
        }
    }

    /// The same options after a change, as in `.with(|options| options.devices = true)`.
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }
}
