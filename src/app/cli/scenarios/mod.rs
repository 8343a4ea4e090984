//! `tieline scenarios`.

mod report;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use tieline::instances::history::{
    self, Clock, Clustering, History, HistoryError, Quantities, Source, TypicalDay, Zone,
};
use tieline::instances::input::read_bytes;
use tieline::instances::{Scenario, bundled};
use tieline::{Error, Study};

use super::convert::{is_study_file, write_study};
use super::{Exit, Failure, files, output};

/// The name of the bundled history.
const SYNTHETIC: &str = "synthetic";

#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Try: tieline scenarios synthetic -o day.csv"
)]
pub struct Scenarios {
    /// Tables of hourly or finer readings, joined on time; `synthetic`, a generated example; or a
    /// study with a time series
    #[arg(required = true)]
    history: Vec<PathBuf>,
    /// The scenario table to write, or for a study a new .toml file [default: standard output]
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
    /// Periods in the day
    #[arg(long, value_name = "N", default_value_t = Clustering::default().periods)]
    periods: usize,
    /// Scenarios in each period
    #[arg(long, value_name = "N", default_value_t = Clustering::default().scenarios_per_period)]
    scenarios: usize,
    /// The same seed gives the same day
    #[arg(long, value_name = "N", default_value_t = Clustering::default().seed)]
    seed: u64,
    /// Keep the extreme steps as scenarios of their own
    #[arg(long)]
    extremes: bool,
    /// Cluster this column of a time series; give it once for each profile
    #[arg(long, value_name = "COLUMN")]
    profile: Vec<String>,
    /// Cluster the SimBench profiles of a pandapower network
    #[arg(long, conflicts_with = "profile")]
    profiles: bool,
    #[command(flatten)]
    quantities: QuantityFlags,
    #[command(flatten)]
    times: TimeFlags,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Quantities")]
struct QuantityFlags {
    /// The price's column [default: price_per_mwh]
    #[arg(long, value_name = "COLUMN")]
    price: Option<String>,
    /// The demand's column, in any unit [default: demand]
    #[arg(long, value_name = "COLUMN")]
    demand: Option<String>,
    /// The irradiance's column [default: irradiance_w_m2]
    #[arg(long, value_name = "COLUMN")]
    irradiance: Option<String>,
    /// The unit of the price
    #[arg(long, value_name = "UNIT", default_value = "per-mwh")]
    price_unit: PriceUnit,
    /// The unit of the irradiance
    #[arg(long, value_name = "UNIT", default_value = "w-m2")]
    irradiance_unit: IrradianceUnit,
    /// One price for all times
    #[arg(long, value_name = "VALUE", conflicts_with = "price")]
    constant_price: Option<f64>,
    /// One demand for all times, as a share of the peak
    #[arg(long, value_name = "SHARE", conflicts_with = "demand")]
    constant_demand: Option<f64>,
    /// One irradiance for all times
    #[arg(long, value_name = "VALUE", conflicts_with = "irradiance")]
    constant_irradiance: Option<f64>,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Times (the first four flags: once for all files, or once for each)")]
struct TimeFlags {
    /// The column of times or dates [default: time]
    #[arg(long, value_name = "COLUMN")]
    time: Vec<String>,
    /// How to read 01/02/2024 [default: as the file's other dates show]
    #[arg(long, value_name = "ORDER")]
    date_order: Vec<DateOrder>,
    /// The clock of a file that states none, such as Europe/Berlin, UTC or UTC-3
    #[arg(long, value_name = "ZONE", alias = "timezone", allow_hyphen_values = true)]
    time_zone: Vec<Zone>,
    /// Hours to add to a file's times, such as -1 where they mark the end of an hour
    #[arg(long, value_name = "HOURS")]
    shift: Vec<f64>,
    /// The column of hours, in files that have it apart from the date
    #[arg(long, value_name = "COLUMN")]
    hour: Option<String>,
    /// The clock of the typical day [default: the most local of the files' clocks]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    day_zone: Option<Zone>,
    /// The auction to read, in files with ENTSO-E's Sequence column [default: the first]
    #[arg(long, value_name = "N")]
    sequence: Option<u32>,
    /// Take a quantity that lacks a date from the same day of its nearest year
    #[arg(long)]
    ignore_year: bool,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum PriceUnit {
    #[default]
    #[value(name = "per-mwh")]
    Mwh,
    #[value(name = "per-kwh")]
    Kwh,
    CentsPerKwh,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum IrradianceUnit {
    #[default]
    #[value(name = "w-m2")]
    Watts,
    #[value(name = "kw-m2")]
    Kilowatts,
    #[value(name = "kj-m2-h")]
    KilojoulesAnHour,
    #[value(name = "mj-m2-h")]
    MegajoulesAnHour,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl Scenarios {
    pub fn run(&self) -> Result<Exit, Failure> {
        let study = self.study()?;
        let inputs = study.as_ref().map_or(&self.history, |study| &study.files);
        self.output.iter().try_for_each(|path| files::check(path, inputs))?;
        let day = self.typical_day(study.as_ref())?;
        let profiles: Vec<String> = day.profiles.iter().map(|own| own.0.clone()).collect();
        let table = Scenario::to_csv_with(&day.scenarios, &profiles);
        let report = report::lines(&day, self);
        match &self.output {
            Some(path) => {
                match study.as_ref().filter(|_| is_study_file(path)) {
                    Some(study) => {
                        write_study(&study.with_scenarios(day.scenarios), path, inputs)?;
                    }
                    None => files::write(path, inputs, table)?,
                }
                output::print(report)?;
            }
            None => {
                output::print(table.lines())?;
                report.iter().for_each(|line| output::log(line));
            }
        }
        Ok(Exit::Success)
    }

    /// The input, if that is a study.
    fn study(&self) -> Result<Option<Study>, Error> {
        let path = &self.history[0];
        let is_study =
            is_study_file(path) || bundled::description(&path.to_string_lossy()).is_some();
        let is_plain = self.history.len() == 1
            && self.quantities == QuantityFlags::default()
            && self.times == TimeFlags::default();
        if (is_study || self.profiles || !self.profile.is_empty()) && !is_plain {
            let cause = "profiles are clustered from one study or one table, as it is; the flags on \
                         quantities and times are for histories of price, demand and irradiance";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(match (self.profiles, is_study) {
            (true, _) => Some(Study::read_with_profiles(path)?),
            (_, true) if self.profile.is_empty() => Some(Study::open(path)?),
            (_, true) => {
                let cause = "--profile names a column of a table; a study keeps all its profiles";
                return Err(Error::Unsupported(cause.into()));
            }
            _ => None,
        })
    }

    fn typical_day(&self, study: Option<&Study>) -> Result<TypicalDay, Error> {
        let mut clustering = Clustering::default();
        (clustering.periods, clustering.scenarios_per_period) = (self.periods, self.scenarios);
        (clustering.seed, clustering.ignore_year) = (self.seed, self.times.ignore_year);
        (clustering.zone, clustering.keep_extremes) = (self.times.day_zone, self.extremes);
        if let Some(study) = study {
            return Ok(TypicalDay::of_study(study, &clustering)?);
        }
        if !self.profile.is_empty() {
            let (file, bytes) = (self.history[0].to_string_lossy(), read_bytes(&self.history[0])?);
            let mut names = self.profile.clone();
            let mut seen = std::collections::HashSet::new();
            names.retain(|name| seen.insert(name.clone()));
            return Ok(TypicalDay::of_table(&file, &bytes, &names, &clustering)?);
        }
        let mut history = History::new(self.quantities.quantities());
        for (index, path) in self.history.iter().enumerate() {
            let clock = self.times.clock(index, self.history.len())?;
            let bytes = match path == Path::new(SYNTHETIC) {
                true => Cow::Borrowed(history::SYNTHETIC.as_bytes()),
                false => Cow::Owned(read_bytes(path)?),
            };
            history.add(&path.to_string_lossy(), &bytes, &clock)?;
        }
        Ok(history.typical_day(&clustering)?)
    }
}

impl QuantityFlags {
    fn quantities(&self) -> Quantities {
        let mut quantities = Quantities::default();
        for (source, column, constant) in [
            (&mut quantities.price, &self.price, self.constant_price),
            (&mut quantities.demand, &self.demand, self.constant_demand),
            (&mut quantities.irradiance, &self.irradiance, self.constant_irradiance),
        ] {
            if let Some(given) =
                column.clone().map(Source::Column).or(constant.map(Source::Constant))
            {
                *source = given;
            }
        }
        quantities.price_factor = match self.price_unit {
            PriceUnit::Mwh => 1.0,
            PriceUnit::Kwh => 1e3,
            PriceUnit::CentsPerKwh => 10.0,
        };
        quantities.irradiance_factor = match self.irradiance_unit {
            IrradianceUnit::Watts => 1.0,
            IrradianceUnit::Kilowatts => 1e3,
            IrradianceUnit::KilojoulesAnHour => 1e3 / 3600.0,
            IrradianceUnit::MegajoulesAnHour => 1e6 / 3600.0,
        };
        quantities
    }
}

impl TimeFlags {
    /// The clock of one of the files.
    fn clock(&self, file: usize, files: usize) -> Result<Clock, HistoryError> {
        let position = |flag: &str, given: usize| match given {
            0 | 1 => Ok(0),
            _ if given == files => Ok(file),
            _ => Err(HistoryError::InvalidSetting(format!(
                "--{flag} is given {given} times; give it once, or once for each file ({files})"
            ))),
        };
        let mut clock = Clock::default();
        if let Some(column) = self.time.get(position("time", self.time.len())?) {
            clock.time_column.clone_from(column);
        }
        let order = self.date_order.get(position("date-order", self.date_order.len())?);
        clock.date_order = order.map(|order| match order {
            DateOrder::DayFirst => history::DateOrder::DayFirst,
            DateOrder::MonthFirst => history::DateOrder::MonthFirst,
        });
        clock.shift_hours = *self.shift.get(position("shift", self.shift.len())?).unwrap_or(&0.0);
        clock.zone = self.time_zone.get(position("time-zone", self.time_zone.len())?).copied();
        clock.hour_column.clone_from(&self.hour);
        clock.sequence = self.sequence;
        Ok(clock)
    }
}
