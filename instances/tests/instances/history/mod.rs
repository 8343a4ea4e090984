//! Typical days from histories.

mod clocks;
mod corpus;
mod damaged;
mod exports;
mod joining;
mod planted;
mod spellings;

use std::error::Error;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};
use tieline_instances::history::{
    Clock, Clustering, History, Quantities, Source, TypicalDay, Zone,
};

const HEADER: &str = "time,price_per_mwh,demand,irradiance_w_m2";

/// Everything that a user can set.
#[derive(Clone, Default)]
struct Request {
    quantities: Quantities,
    clock: Clock,
    clustering: Clustering,
}

impl Request {
    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// The files are named `1.csv`, `2.csv` and so on.
    fn run(&self, files: &[impl AsRef<[u8]>]) -> Result<TypicalDay, Box<dyn Error>> {
        self.run_each(files, |_, _| {})
    }

    /// `change` gets the index and the clock of each file.
    fn run_each(
        &self,
        files: &[impl AsRef<[u8]>],
        change: impl Fn(usize, &mut Clock),
    ) -> Result<TypicalDay, Box<dyn Error>> {
        let mut history = History::new(self.quantities.clone());
        for (index, file) in files.iter().enumerate() {
            let mut clock = self.clock.clone();
            change(index, &mut clock);
            history.add(&format!("{}.csv", index + 1), file.as_ref(), &clock)?;
        }
        Ok(history.typical_day(&self.clustering)?)
    }

    #[track_caller]
    fn assert_refuses(&self, files: &[impl AsRef<[u8]>], words: &str) {
        let message = self.run(files).map(|day| day.rows).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn column(name: &str) -> Source {
    Source::Column(name.into())
}

fn zone(name: &str) -> Option<Zone> {
    Some(name.parse().unwrap())
}

/// The time so many minutes into 11 March 2024.
fn time(minutes: i64) -> NaiveDateTime {
    let start = NaiveDate::from_ymd_opt(2024, 3, 11).unwrap().and_hms_opt(0, 0, 0).unwrap();
    start + TimeDelta::minutes(minutes)
}

/// A price, a demand and an irradiance that tell each hour from the others.
fn values(hour: i64) -> [i64; 3] {
    [hour * 37 % 101 - 10, 200 + hour * 53 % 97, hour * 71 % 900]
}

/// Four days of rows under a header.
fn hourly(header: &str, row: impl Fn(NaiveDateTime, [i64; 3]) -> String) -> String {
    let rows = (0..96).map(|hour| row(time(60 * hour), values(hour)) + "\n");
    format!("{header}\n{}", rows.collect::<String>())
}

/// The four days, with each time spelt by `spell`.
fn spelt(spell: impl Fn(NaiveDateTime) -> String) -> String {
    hourly(HEADER, |time, [price, demand, sun]| {
        format!("\"{}\",{price},{demand},{sun}", spell(time))
    })
}

fn clean() -> String {
    spelt(|time| time.to_string())
}

#[track_caller]
fn assert_as_clean(day: Result<TypicalDay, Box<dyn Error>>, what: &str) {
    let day = day.unwrap_or_else(|error| panic!("{what}: {error}"));
    assert_eq!(day.scenarios, Request::default().run(&[clean()]).unwrap().scenarios, "{what}");
}
