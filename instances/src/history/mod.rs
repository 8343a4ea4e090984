//! A typical day from a history of price, demand and irradiance: the dissertation's section 2.7.
//!
//! ```
//! use tieline_instances::history::{Clock, Clustering, History, Quantities, SYNTHETIC};
//!
//! let mut history = History::new(Quantities::default());
//! history.add("synthetic.csv", SYNTHETIC.as_bytes(), &Clock::default())?;
//! let day = history.typical_day(&Clustering::default())?;
//! assert_eq!(day.scenarios.len(), 24);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod auctions;
mod calendar;
mod cluster;
mod day_clock;
mod instants;
mod join;
mod layout;
mod log;
mod profiles;
mod quantities;
mod reading;
mod series;
mod spelling;
mod summer_time;
mod timeline;
mod times;
mod zone;

pub use cluster::{Clustering, Fit, TypicalDay};
pub use join::RowCount;
pub use quantities::{Quantities, Source};
pub use times::{Clock, DateOrder};
pub use zone::Zone;

use crate::ReadError;
use crate::limits::MAX_HISTORY_ROWS;
use cluster::Sample;
use log::Log;
use quantities::Quantity;
use timeline::Timeline;

/// Four weeks of generated, not measured, hours with the default headers.
pub const SYNTHETIC: &str = include_str!("../../data/synthetic-history.csv");

/// Readings from one file or several. Files may hold different quantities, different times, or both.
#[derive(Clone, Debug)]
pub struct History {
    quantities: Quantities,
    logs: Vec<Log>,
}

impl History {
    /// A history without readings.
    pub fn new(quantities: Quantities) -> Self {
        Self { quantities, logs: Vec::new() }
    }

    /// Reads a table with times and at least one of the quantities. `file` names it in errors.
    pub fn add(&mut self, file: &str, bytes: &[u8], clock: &Clock) -> Result<(), ReadError> {
        let log = Log::read(file, bytes, &self.quantities, clock)?;
        let rows: usize = self.logs.iter().chain([&log]).map(|log| log.rows.len()).sum();
        if rows > MAX_HISTORY_ROWS {
            let cause = format!("the files have more rows than the limit of {MAX_HISTORY_ROWS}");
            return Err(ReadError::new(file, cause));
        }
        self.logs.push(log);
        Ok(())
    }

    /// Joins the readings on time, and clusters those of each period of the day.
    pub fn typical_day(&self, clustering: &Clustering) -> Result<TypicalDay, HistoryError> {
        clustering.validate()?;
        self.quantities.validate(|quantity| self.logs.iter().any(|log| log.has(quantity)))?;
        let timeline = Timeline::new(&self.logs, clustering.zone)?;
        let step = calendar::DAY / clustering.slots_per_day();
        let joined = join::join(timeline, &self.quantities, step, clustering.ignore_year)?;
        let sample = |own: &join::Sample| Sample {
            seconds: own.seconds,
            values: own.values.into(),
            is_kept: false,
        };
        let mut samples: Vec<Sample> = joined.samples.iter().map(sample).collect();

        const DEMAND: usize = Quantity::Demand as usize;
        let is_read = self.quantities.constant(Quantity::Demand)?.is_none();
        let peak_demand = is_read.then(|| cluster::largest(&samples)[DEMAND]);
        samples.iter_mut().for_each(|sample| sample.values[DEMAND] /= peak_demand.unwrap_or(1.0));
        if clustering.keep_extremes {
            cluster::keep_peaks(&mut samples);
        }
        let day = cluster::typical_day(&samples, (&[], &cluster::largest(&samples)), clustering)?;
        Ok(TypicalDay { peak_demand, rows: joined.rows, clock: joined.clock, ..day })
    }
}

/// Why a history gives no typical day.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HistoryError {
    /// A setting is out of its range.
    #[error("{0}")]
    InvalidSetting(String),
    /// No file has a value of some quantity, or the quantities have no time in common.
    #[error("{0}")]
    Missing(String),
    /// A row contradicts another, or the clock of its file.
    #[error(transparent)]
    Conflict(#[from] ReadError),
    /// A period occurs on fewer days than it is to have scenarios.
    #[error(
        "the history is too short: {period} has complete readings on {days} of the {needed} days \
         that as many scenarios need; give more days of hourly or finer data, or ask for fewer \
         scenarios or periods"
    )]
    #[non_exhaustive]
    TooShort {
        /// Its times, as in `04:00-06:00`.
        period: String,
        /// The days on which it occurs.
        days: usize,
        /// The scenarios that were asked for.
        needed: usize,
    },
    /// A file does not state its clock, and must meet one whose clock is known or plainly differs.
    #[error("{0}")]
    UnknownClock(String),
}
