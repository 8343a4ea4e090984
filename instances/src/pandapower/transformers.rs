//! Transformers with two and three windings, and their tap changers, as `runpp` builds them.

use super::branches::{Models, Terminal, rating};
use super::row::Row;
use super::switches::{WINDINGS, outer_end};
use crate::input::quoted;
use crate::{Branch, Complex64, End};

/// Two windings. Impedances and admittances are in per unit of its own rating and tapped voltage.
struct Transformer {
    mva: f64,
    /// The rated voltage at the `from` end and at the `to` end.
    kv: [f64; 2],
    shift_deg: f64,
    series: Complex64,
    magnetising: Complex64,
}

impl Transformer {
    /// Applies a tap changer that multiplies the voltage of one winding by `factor`.
    fn tap(&mut self, end: End, factor: Complex64) {
        self.kv[end as usize] *= factor.norm();
        self.shift_deg += factor.arg().to_degrees() * if end == End::From { 1.0 } else { -1.0 };
    }

    fn branch(self, models: &Models, [from, to]: [Terminal; 2]) -> Branch {
        let (mut series, mut shunt) = (self.series, self.magnetising);
        if models.t_model {
            // The π section that equals a symmetric T.
            let factor = 1.0 + series * shunt / 4.0;
            (series, shunt) = (series * factor, shunt / factor);
            // Iron loss without copper loss would leave a resistance just below zero.
            series.re = series.re.max(self.series.re.min(0.0));
        }
        let base_ohm = self.kv[1].powi(2) / self.mva;
        Branch {
            ratio: (self.kv[0] / self.kv[1]) / (from.kv / to.kv),
            shift_deg: if models.has_angles { self.shift_deg } else { 0.0 },
            g_us: 1e6 * shunt.re / base_ohm,
            b_us: 1e6 * shunt.im / base_ohm,
            ..Branch::new(from.bus, to.bus, series.re * base_ohm, series.im * base_ohm)
        }
    }
}

impl Models {
    /// A row of `trafo`.
    pub fn transformer(&self, row: Row, terminals: [Terminal; 2]) -> Result<Branch, String> {
        for column in ["leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"] {
            if self.t_model && row.number_or(column, 0.5)? != 0.5 {
                return Err(row.error(format!("a {column} other than 0.5 is not modelled")));
            }
        }
        let (mva, kv) =
            (row.positive("sn_mva")?, [row.positive("vn_hv_kv")?, row.positive("vn_lv_kv")?]);
        let mut transformer = Transformer {
            mva: mva * row.positive("parallel")?,
            kv,
            shift_deg: row.number_or("shift_degree", 0.0)?,
            series: short_circuit(row, "vk_percent", "vkr_percent")?,
            magnetising: magnetising(row, mva)?,
        };
        for tap in ["tap", "tap2"] {
            let factor = tap_factor(row, tap)?;
            match row.text(&format!("{tap}_side")).as_deref() {
                Some("hv") => transformer.tap(End::From, factor),
                Some("lv") => transformer.tap(End::To, factor),
                _ => {}
            }
        }
        let branch = transformer.branch(self, terminals);
        Ok(self.rated(branch, rating(row, "sn_mva")?, kv.map(Some)))
    }

    /// One winding of a row of `trafo3w`. The first leads to the star point, and the others from it.
    pub fn winding(
        &self,
        row: Row,
        winding: usize,
        terminals: [Terminal; 2],
    ) -> Result<Branch, String> {
        let (side, outer) = (WINDINGS[winding], outer_end(winding));
        let (mva_column, own_kv) =
            (format!("sn_{side}_mva"), row.positive(&format!("vn_{side}_kv"))?);
        let mva = row.positive(&mva_column)?;
        let loss_side = row.text("loss_side").unwrap_or_else(|| self.loss_side.clone());
        if !WINDINGS.contains(&loss_side.to_lowercase().as_str()) {
            return Err(row.error(format!("iron loss at {} is not modelled", quoted(&loss_side))));
        }
        let mut transformer = Transformer {
            mva,
            kv: [row.positive("vn_hv_kv")?, own_kv],
            shift_deg: row.number_or(&format!("shift_{side}_degree"), 0.0)?,
            series: star_impedance(row, winding)? * mva,
            magnetising: magnetising(row, mva)? * f64::from(loss_side.eq_ignore_ascii_case(side)),
        };
        if row.text("tap_side").as_deref() == Some(side) {
            let factor = tap_factor(row, "tap")?;
            if row.optional_flag("tap_at_star_point")? != Some(true) {
                transformer.tap(outer, factor);
            } else if row.optional_number("tap_step_degree")?.is_some() {
                // Without an angle, even one of 0, `runpp` passes over a tap at the star point.
                transformer.tap(outer.other(), factor.inv());
            }
        }
        let rated_kv = End::BOTH.map(|end| (end == outer).then_some(own_kv));
        Ok(self.rated(transformer.branch(self, terminals), rating(row, &mva_column)?, rated_kv))
    }

    /// A transformer is loaded by its currents, unless the network says otherwise.
    fn rated(&self, branch: Branch, max_kva: Option<f64>, rated_kv: [Option<f64>; 2]) -> Branch {
        let [from_max_a, to_max_a] = rated_kv.map(|kv| Some(max_kva? / (kv? * 3f64.sqrt())));
        match self.loads_by_power {
            true => Branch { max_kva, ..branch },
            false => Branch { from_max_a, to_max_a, ..branch },
        }
    }
}

fn short_circuit(row: Row, whole: &str, real: &str) -> Result<Complex64, String> {
    let (z, r) = (row.number(whole)? / 100.0, row.number(real)? / 100.0);
    if r.abs() > z.abs() {
        return Err(row.error(format!("{real} is above {whole}")));
    }
    Ok(Complex64::new(r, (z * z - r * r).sqrt().copysign(z)))
}

fn magnetising(row: Row, mva: f64) -> Result<Complex64, String> {
    let (y, g) = (row.number("i0_percent")? / 100.0, row.number("pfe_kw")? / (1e3 * mva));
    Ok(Complex64::new(g, 0.0 - (y * y - g * g).max(0.0).sqrt()))
}

/// A winding's arm of the equivalent star, in per unit of 1 MVA. The columns of each winding give the
/// test between it and the next, at the lesser of their ratings.
fn star_impedance(row: Row, winding: usize) -> Result<Complex64, String> {
    let between = |first: usize| {
        let [side, next] = [first, first + 1].map(|winding| WINDINGS[winding % 3]);
        let mva =
            row.positive(&format!("sn_{side}_mva"))?.min(row.positive(&format!("sn_{next}_mva"))?);
        let test =
            short_circuit(row, &format!("vk_{side}_percent"), &format!("vkr_{side}_percent"));
        test.map(|impedance| impedance / mva)
    };
    let (own, opposite) = (between(winding)? + between(winding + 2)?, between(winding + 1)?);
    let arm = (own - opposite) / 2.0;
    if arm.re < -1e-12 * own.re {
        return Err(row.error(format!(
            "its vkr figures give the {} winding a negative resistance, which is not modelled",
            WINDINGS[winding]
        )));
    }
    Ok(Complex64::new(arm.re.max(0.0), arm.im))
}

/// By what a tap changer multiplies the voltage of its winding, where it stands.
pub(super) fn tap_factor(row: Row, tap: &str) -> Result<Complex64, String> {
    for column in ["tap_dependency_table", "tap_dependent_impedance"] {
        if row.optional_flag(column)? == Some(true) {
            return Err(row.error(format!("{column} is set, which is not modelled")));
        }
    }
    let number = |field| row.optional_number(&format!("{tap}_{field}"));
    let steps = number("pos")?.zip(number("neutral")?).map_or(0.0, |(at, neutral)| at - neutral);
    let share = steps * number("step_percent")?.unwrap_or(0.0) / 100.0;
    let step_angle = number("step_degree")?.unwrap_or(0.0).to_radians();
    let column = format!("{tap}_changer_type");
    // Before version 3 a flag told an ideal phase shifter from all other kinds.
    let kind = match row.optional_flag(&format!("{tap}_phase_shifter"))? {
        _ if row.frame.has_column(&column) => row.text(&column),
        Some(true) => Some("Ideal".into()),
        _ => Some("Ratio".into()),
    };
    match kind.as_deref() {
        Some("Ratio" | "Symmetrical") => Ok(1.0 + Complex64::from_polar(share, step_angle)),
        Some("Ideal") if share != 0.0 && step_angle != 0.0 => {
            Err(row.error("an ideal phase shifter has a step in degrees or in per cent, not both"))
        }
        Some("Ideal") => Ok(Complex64::cis(steps * step_angle + 2.0 * (share / 2.0).asin())),
        _ => Ok(Complex64::ONE),
    }
}
