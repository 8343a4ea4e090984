//! The units that headings state.

use unicode_normalization::UnicodeNormalization;

use crate::input::fold;

/// What a column of numbers measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    ActivePower,
    ReactivePower,
    ApparentPower,
    Current,
    Voltage,
    Impedance,
    Admittance,
    Length,
    Ratio,
}

/// How a column's numbers become kW, kvar, kVA, A, kV, Ω, µS or km.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Times(f64),
    /// Also times the length of the line.
    PerKm(f64),
    /// Per unit of a stated base.
    Pu,
}

use Unit::{PerKm, Pu, Times};

const PU: (&str, Unit) = ("pu perunit", Pu);

impl Quantity {
    /// Each unit's spellings, as [`squash`] leaves them.
    fn spellings(self) -> &'static [(&'static str, Unit)] {
        match self {
            Self::ActivePower => &[("kw", Times(1.0)), ("mw", Times(1e3)), ("w", Times(1e-3)), PU],
            Self::ReactivePower => {
                &[("kvar", Times(1.0)), ("mvar", Times(1e3)), ("var", Times(1e-3)), PU]
            }
            Self::ApparentPower => &[("kva", Times(1.0)), ("mva", Times(1e3)), PU],
            Self::Current => &[("a amp amps ampere amperes", Times(1.0)), ("ka", Times(1e3)), PU],
            Self::Voltage => &[("kv", Times(1.0))],
            Self::Impedance => &[
                ("ohm ohms ω", Times(1.0)),
                ("mohm mohms mω", Times(1e-3)),
                ("ohmperkm ohmsperkm ωperkm ohmkm", PerKm(1.0)),
                PU,
            ],
            Self::Admittance => &[("us μs", Times(1.0)), ("s siemens mho", Times(1e6)), PU],
            Self::Length => &[("km", Times(1.0)), ("m", Times(1e-3))],
            Self::Ratio => &[("pu perunit", Times(1.0))],
        }
    }

    pub(super) fn units(self) -> impl Iterator<Item = (&'static str, Unit)> {
        (self.spellings().iter())
            .flat_map(|&(spellings, unit)| spellings.split(' ').map(move |text| (text, unit)))
    }

    /// The unit that `text` names, as in `MW` or `Ω/km`.
    pub fn unit(self, text: &str) -> Option<Unit> {
        let text = squash(text);
        self.units().find(|(spelling, _)| *spelling == text).map(|(_, unit)| unit)
    }

    /// The usual units, for a message.
    pub fn examples(self) -> &'static str {
        match self {
            Self::ActivePower => "(kW), (MW) or (pu)",
            Self::ReactivePower => "(kvar), (Mvar) or (pu)",
            Self::ApparentPower | Self::Current => "(A), (kA), (kVA) or (MVA)",
            Self::Voltage => "(kV)",
            Self::Impedance => "(ohm), (ohm/km) or (pu)",
            Self::Admittance => "(uS), (S) or (pu)",
            Self::Length => "(km) or (m)",
            Self::Ratio => "(pu)",
        }
    }
}

/// Letters and digits in lower case, without accents: `R (Ω/km)` becomes `rωperkm`.
pub(super) fn squash(text: &str) -> String {
    let spelt = fold(text).replace('/', "per").replace('%', "percent");
    spelt.nfd().filter(|c| c.is_alphanumeric()).collect()
}
