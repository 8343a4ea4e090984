//! Joins the quantities on time.

use super::HistoryError;
use super::day_clock::DayClock;
use super::quantities::{Quantities, Quantity};
use super::series::Series;
use super::timeline::{Entry, Timeline, clock_name};

/// What became of the rows of one file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowCount {
    /// The file, as the user named it.
    pub file: String,
    /// Rows that went into the scenarios.
    pub used: usize,
    /// Rows left out that lack a value.
    pub blank: usize,
    /// Rows left out because another quantity has no value at their time.
    pub unmatched: usize,
    /// Lines without a time below the last row.
    pub footer: usize,
    /// Rows left out because they are of another auction than `sequence`.
    pub other_auctions: usize,
    /// The auction that was read, if the file numbers its auctions.
    pub sequence: Option<u32>,
    /// The clock of the file's times, in words; `None` if they were joined as written.
    pub clock: Option<String>,
}

/// All three quantities in one slot.
pub(super) struct Sample {
    /// The start of the slot.
    pub seconds: i64,
    pub values: [f64; 3],
}

pub(super) struct Joined {
    /// In the order of time.
    pub samples: Vec<Sample>,
    pub rows: Vec<RowCount>,
    pub clock: Option<String>,
}

/// `step` is the length of a slot.
pub(super) fn join(
    Timeline { clock, entries }: Timeline,
    quantities: &Quantities,
    step: i64,
    ignore_year: bool,
) -> Result<Joined, HistoryError> {
    let mut series: Vec<Series> = (quantities.columns())
        .map(|(quantity, _)| Series::new(quantity, &entries, step))
        .collect::<Result<_, _>>()?;
    let mut constants = [0.0; 3];
    for quantity in Quantity::ALL {
        constants[quantity as usize] = quantities.constant(quantity)?.unwrap_or_default();
    }

    let changing_clock = clock.as_ref().filter(|clock| ignore_year && !clock.is_fixed());
    let moments = changing_clock.and_then(|clock| across_years(&series, clock));
    let mut moments = moments.unwrap_or_else(|| {
        let times = longest(&series).into_iter().flat_map(|series| series.slots.times());
        times.map(|seconds| Moment { seconds, sun: seconds }).collect()
    });
    moments.sort_unstable();
    let sample = |Moment { seconds, sun }| {
        let slots = series.iter_mut().map(|series| {
            let time = if series.quantity == Quantity::Irradiance { sun } else { seconds };
            Some((series.quantity, series.find(time, ignore_year)?))
        });
        let mut values = constants;
        for (quantity, slot) in slots.collect::<Option<Vec<_>>>()? {
            (values[quantity as usize], slot.is_used) = (slot.mean, true);
        }
        Some(Sample { seconds, values })
    };
    let samples: Vec<Sample> = moments.into_iter().filter_map(sample).collect();
    if samples.is_empty() {
        let spans: Vec<_> = series.iter().map(Series::span).collect();
        let hint = if ignore_year { "" } else { "; --ignore-year joins different years" };
        let cause = format!("the quantities have no time in common: {}{hint}", spans.join(", "));
        return Err(HistoryError::Missing(cause));
    }

    let count = |rows| RowCount::new(rows, &series, clock.is_some());
    let rows = entries.chunk_by(|a, b| std::ptr::eq(a.log, b.log)).map(count).collect();
    Ok(Joined { samples, rows, clock: clock.as_ref().map(DayClock::name) })
}

/// Where a sample looks for its values.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    /// The time of the sample, its price and its demand.
    seconds: i64,
    /// The time of its irradiance.
    sun: i64,
}

fn longest<'a>(series: impl IntoIterator<Item = &'a Series>) -> Option<&'a Series> {
    series.into_iter().max_by_key(|series| series.slots.times().len())
}

/// Prices and demand follow the clock, but the sun does not, and summer time starts on another day
/// each year. So the sun of one year is moved to the clock of the year that it joins.
fn across_years(series: &[Series], clock: &DayClock) -> Option<Vec<Moment>> {
    let is_sun = |series: &&Series| series.quantity == Quantity::Irradiance;
    let sun = series.iter().find(is_sun)?;
    let people = longest(series.iter().filter(|series| !is_sun(series)))?;
    Some(if sun.recurs() && longest([people, sun]).is_some_and(|series| is_sun(&series)) {
        let moment = |sun| Some(Moment { seconds: people.under_the_same_sun(sun, clock)?, sun });
        sun.slots.times().filter_map(moment).collect()
    } else {
        let moment =
            |seconds| Some(Moment { seconds, sun: sun.under_the_same_sun(seconds, clock)? });
        people.slots.times().filter_map(moment).collect()
    })
}

impl RowCount {
    /// Counts the `rows` of one file, once the series know which of their slots are used.
    fn new(rows: &[Entry], series: &[Series], has_clock: bool) -> Self {
        let log = rows[0].log;
        let mut count = Self {
            file: log.file.clone(),
            footer: log.footer,
            other_auctions: log.other_auctions,
            sequence: log.sequence,
            clock: clock_name(log).filter(|_| has_clock),
            ..Self::default()
        };
        for entry in rows {
            let given = || series.iter().filter_map(|series| series.is_used(entry));
            if given().any(|is_used| is_used) {
                count.used += 1;
            } else if given().count() < log.columns {
                count.blank += 1;
            } else {
                count.unmatched += 1;
            }
        }
        count
    }
}
