//! The electrical models of lines, switches and impedances, as `runpp` builds them.

use std::f64::consts::TAU;

use super::frame::Net;
use super::row::Row;
use super::switches::{Kind, Link};
use crate::input::quoted;
use crate::{Branch, BusId, End};

/// Stored options that would give another power flow than ours.
const REFUSED_OPTIONS: [&str; 6] = [
    "consider_line_temperature",
    "distributed_slack",
    "enforce_p_lims",
    "enforce_q_lims",
    "neglect_open_switch_branches",
    "tdpf",
];

/// One end of a branch.
#[derive(Clone, Copy)]
pub(super) struct Terminal {
    pub bus: BusId,
    pub kv: f64,
}

/// What the models need of the network as a whole.
pub(super) struct Models {
    hertz: f64,
    switch_rx_ratio: f64,
    pub t_model: bool,
    /// Whether phase shifts and the angles of external grids count.
    pub has_angles: bool,
    /// Whether a transformer's rating is on its power, not on its currents.
    pub loads_by_power: bool,
    /// The winding of a `trafo3w` that has its iron loss, unless its row says.
    pub loss_side: String,
}

impl Models {
    pub fn new(net: &Net) -> Result<Self, String> {
        let is_set = |key: &&str| net.option(key).is_some_and(|value| value != "false");
        if let Some(option) = REFUSED_OPTIONS.into_iter().find(is_set) {
            return Err(format!("user_pf_options sets {option}, which is not modelled"));
        }
        let number = |key, text: Option<String>| {
            (text.and_then(|text| text.parse().ok()).filter(|x: &f64| x.is_finite() && *x >= 0.0))
                .ok_or_else(|| format!("{key} must be a number that is not negative"))
        };
        let rx_ratio = net.option("switch_rx_ratio").or(Some("2".into()));
        Ok(Self {
            hertz: number("f_hz", net.scalar("f_hz"))?,
            switch_rx_ratio: number("switch_rx_ratio", rx_ratio)?,
            has_angles: net.option("calculate_voltage_angles").as_deref() != Some("false"),
            loads_by_power: net.option("trafo_loading").as_deref() == Some("power"),
            loss_side: net.option("trafo3w_losses").unwrap_or("hv".into()),
            t_model: match net.option("trafo_model").as_deref() {
                None | Some("t") => true,
                Some("pi") => false,
                Some(other) => {
                    return Err(format!("trafo_model is {}, not t or pi", quoted(other)));
                }
            },
        })
    }

    /// The electrical part of a link's branch.
    pub fn branch(&self, link: &Link, terminals: [Terminal; 2]) -> Result<Branch, String> {
        let (row, [from, to]) = (link.row, terminals);
        match link.kind {
            Kind::Line => self.line(row, terminals),
            Kind::Transformer => self.transformer(row, terminals),
            Kind::Winding(winding) => self.winding(row, winding, terminals),
            Kind::BusSwitch => self.bus_switch(row, terminals),
            Kind::Impedance => impedance(row, terminals),
            Kind::Ward => {
                Ok(Branch::new(from.bus, to.bus, row.number("r_ohm")?, row.number("x_ohm")?))
            }
        }
    }

    fn line(&self, row: Row, [from, to]: [Terminal; 2]) -> Result<Branch, String> {
        let (km, parallel) = (row.number("length_km")?, row.positive("parallel")?);
        // pandapower takes a line's per unit from the level of its first bus.
        let scale = (to.kv / from.kv).powi(2) / parallel;
        let ohm = |column| Ok::<_, String>(row.number(column)? * km * scale);
        Ok(Branch {
            g_us: row.number_or("g_us_per_km", 0.0)? * km / scale,
            b_us: TAU * self.hertz * row.number("c_nf_per_km")? * 1e-3 * km / scale,
            max_a: rating(row, "max_i_ka")?,
            ..Branch::new(from.bus, to.bus, ohm("r_ohm_per_km")?, ohm("x_ohm_per_km")?)
        })
    }

    fn bus_switch(&self, row: Row, [from, to]: [Terminal; 2]) -> Result<Branch, String> {
        let z_ohm = row.number_or("z_ohm", 0.0)?.max(0.0) * (to.kv / from.kv).powi(2);
        let x_ohm = z_ohm / self.switch_rx_ratio.hypot(1.0);
        Ok(Branch {
            max_a: rating(row, "in_ka")?,
            ..Branch::new(from.bus, to.bus, x_ohm * self.switch_rx_ratio, x_ohm)
        })
    }
}

/// An `impedance`, whose figures are in per unit of its own `sn_mva`.
fn impedance(row: Row, [from, to]: [Terminal; 2]) -> Result<Branch, String> {
    let both_ways = |there: &str, back: &str| {
        let value = row.number_or(there, 0.0)?;
        let cause = || row.error(format!("{there} and {back} differ, which is not modelled"));
        (row.number_or(back, value)? == value).then_some(value).ok_or_else(cause)
    };
    row.number("rft_pu").and(row.number("xft_pu"))?;
    let base_ohm = to.kv.powi(2) / row.positive("sn_mva")?;
    let (r, x) = (both_ways("rft_pu", "rtf_pu")?, both_ways("xft_pu", "xtf_pu")?);
    Ok(Branch {
        g_us: 2e6 * both_ways("gf_pu", "gt_pu")? / base_ohm,
        b_us: 2e6 * both_ways("bf_pu", "bt_pu")? / base_ohm,
        ..Branch::new(from.bus, to.bus, r * base_ohm, x * base_ohm)
    })
}

/// The least of a terminal's `own` limit and the ratings of the switches there.
pub(super) fn switch_rating(
    link: &Link,
    end: End,
    own: Option<f64>,
) -> Result<Option<f64>, String> {
    link.switches_at(end).try_fold(own, |least, switch| {
        Ok(least.into_iter().chain(rating(switch.row, "in_ka")?).reduce(f64::min))
    })
}

/// From kA to A, or MVA to kVA. Files that know no rating leave it empty or 0.
pub(super) fn rating(row: Row, column: &str) -> Result<Option<f64>, String> {
    let share = row.number_or("df", 1.0)? * row.number_or("max_loading_percent", 100.0)? / 100.0;
    let limit = 1e3 * row.number_or(column, 0.0)? * row.number_or("parallel", 1.0)? * share;
    Ok(Some(limit).filter(|&limit| limit != 0.0))
}
