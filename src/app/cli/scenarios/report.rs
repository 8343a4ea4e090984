//! What `tieline scenarios` says about the day that it made.

use tieline::instances::history::{Fit, RowCount, TypicalDay};

use super::Scenarios;

pub fn lines(day: &TypicalDay, command: &Scenarios) -> Vec<String> {
    let (periods, asked) = (command.periods, command.scenarios);
    let (count, samples) = (day.scenarios.len(), day.samples);
    let slots = match (day.rows.is_empty(), periods) {
        (true, _) => "steps",
        (_, ..=24) => "hours",
        _ => "samples",
    };
    let mut lines = vec![format!("{count} scenarios in {periods} periods, from {samples} {slots}")];
    if day.extremes > 0 {
        lines.push(format!("{} of them are extremes, each by itself.", day.extremes));
    }
    if count - day.extremes < periods * asked {
        lines.push(format!("Some periods have too few different values for {asked} scenarios."));
    }
    lines.extend(day.peak_demand.map(|peak| {
        format!("A load level of 1 is the peak demand, {}.", (peak * 1e6).round() / 1e6)
    }));
    lines.extend(clocks(day, command.times.shift.iter().any(|&hours| hours != 0.0)));
    lines.extend([String::new(), format!("{:16}{:>12}{:>16}", "", "RMS error", "Variance kept")]);
    lines.push(fit("price_per_mwh", day.price));
    lines.push(fit("load_level", day.load_level));
    lines.push(fit("irradiance_w_m2", day.irradiance));
    lines.extend(day.profiles.iter().map(|(name, own)| fit(name, *own)));
    lines.extend((!day.rows.is_empty()).then(String::new));
    lines.extend(day.rows.iter().map(rows));
    lines
}

/// A wrong clock leaves no trace in the table, so the report says what was assumed.
fn clocks(day: &TypicalDay, is_shifted: bool) -> Vec<String> {
    let shift = if is_shifted { ", with --shift added" } else { "" };
    let Some(clock) = &day.clock else {
        let line = format!(
            "Times are joined as written{shift}. For clocks that differ, give --time-zone."
        );
        return if day.rows.len() > 1 { vec![line] } else { Vec::new() };
    };
    let moved = day.rows.iter().filter_map(|count| {
        let own = count.clock.as_ref().filter(|own| *own != clock)?;
        Some(format!("The times of {} are moved from {own}.", count.file))
    });
    [format!("The day follows {clock}{shift}.")].into_iter().chain(moved).collect()
}

fn fit(name: &str, fit: Fit) -> String {
    let kept = fit.explained.map_or("constant".into(), |share| format!("{:.1}%", 100.0 * share));
    format!("{name:16}{:>12.4}{kept:>16}", fit.rms_error)
}

fn rows(count: &RowCount) -> String {
    let RowCount { file, used, blank, unmatched, footer, other_auctions, sequence, .. } = count;
    let causes = [
        (blank, "without a value"),
        (unmatched, "at times that another quantity lacks"),
        (other_auctions, "of other auctions; see --sequence"),
        (footer, "of text below the readings"),
    ];
    let left_out: usize = causes.iter().map(|&(rows, _)| rows).sum();
    let causes = causes.into_iter().filter(|&(&rows, _)| rows > 0);
    let causes: Vec<_> = causes.map(|(rows, cause)| format!("{rows} {cause}")).collect();
    let auction = sequence.map(|number| format!(", sequence {number}")).unwrap_or_default();
    let line = format!("{file}{auction}: {used} rows used, {left_out} left out");
    if causes.is_empty() { line } else { format!("{line} ({})", causes.join(", ")) }
}
