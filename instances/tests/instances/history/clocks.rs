//! Files on different clocks give the day of one file on the local clock.

use std::error::Error;

use chrono::{DateTime, Datelike, NaiveDate, Offset, TimeDelta, Timelike, Utc};
use chrono_tz::Tz::{self, Europe__Berlin as BERLIN, UTC};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_instances::history::{HistoryError, TypicalDay, Zone};

use super::{HEADER, Request, values, zone};

type Instant = DateTime<Utc>;

const PLAIN: &str = "%F %R";
const WITH_OFFSET: &str = "%FT%R%:z";
const NAMES: [&str; 3] = ["price_per_mwh", "demand", "irradiance_w_m2"];

/// The hours of so many days from a date, in UTC.
pub fn hours(date: &str, days: i64) -> Vec<Instant> {
    let start = date.parse::<NaiveDate>().unwrap().and_hms_opt(0, 0, 0).unwrap().and_utc();
    (0..24 * days).map(|hour| start + TimeDelta::hours(hour)).collect()
}

/// Four days around each of Europe's changes of the clock.
pub fn both_changes() -> Vec<Instant> {
    [hours("2024-03-29", 4), hours("2024-10-25", 4)].concat()
}

/// The same in every year.
pub fn values_at(time: Instant) -> [i64; 3] {
    values(i64::from((31 * time.month() + time.day()) * 24 + time.hour()))
}

/// A file of one quantity.
fn file(quantity: usize, times: &[Instant], place: Tz, format: &str) -> String {
    let row = |time: &Instant| {
        format!("{},{}\n", time.with_timezone(&place).format(format), values_at(*time)[quantity])
    };
    format!("time,{}\n{}", NAMES[quantity], times.iter().map(row).collect::<String>())
}

/// A period for each hour, with its mean.
pub fn by_the_hour() -> Request {
    Request::default().with(|Request { clustering, .. }| {
        (clustering.periods, clustering.scenarios_per_period) = (24, 1);
    })
}

#[track_caller]
pub fn assert_local(day: Result<TypicalDay, Box<dyn Error>>, times: &[Instant], place: Tz) {
    let row = |time: &Instant| {
        let [price, demand, sun] = values_at(*time);
        format!("{},{price},{demand},{sun}\n", time.with_timezone(&place).format(PLAIN))
    };
    let local = format!("{HEADER}\n{}", times.iter().map(row).collect::<String>());
    let (day, right) = (day.unwrap(), by_the_hour().run(&[local]).unwrap());
    assert_eq!((day.samples, day.scenarios), (right.samples, right.scenarios), "{place}");
}

fn in_berlin() -> Request {
    by_the_hour().with(|request| request.clock.zone = zone("Europe/Berlin"))
}

#[test]
fn any_clocks_meet_around_their_changes() {
    let places = "Europe/Berlin Europe/London America/New_York America/Santiago America/Havana \
                  America/St_Johns Australia/Adelaide Pacific/Auckland Africa/Cairo";
    let places: Vec<Tz> = places.split(' ').map(|name| name.parse().unwrap()).collect();
    let year = hours("2024-01-01", 366);
    for seed in 0..60 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let [local, clocks @ ..] = [(); 4].map(|()| *places.choose(&mut rng).unwrap());
        let changing = *[local, clocks[0]].choose(&mut rng).unwrap();
        let offset = |hour: usize| year[hour].with_timezone(&changing).offset().fix();
        let changes: Vec<_> = (1..year.len()).filter(|&at| offset(at) != offset(at - 1)).collect();
        let change = changes.choose(&mut rng).unwrap();
        let times = &year[change - 40..change + 40];
        let files = [0, 1, 2].map(|quantity| {
            let mut times = times.to_vec();
            if rng.r#gen() {
                times.reverse();
            }
            let format = [PLAIN, PLAIN, WITH_OFFSET, "%s"].choose(&mut rng).unwrap();
            file(quantity, &times, clocks[quantity], format)
        });
        let request = by_the_hour().with(|request| request.clustering.zone = zone(local.name()));
        let day = request.run_each(&files, |index, clock| clock.zone = zone(clocks[index].name()));
        assert_local(day, times, local);
    }
}

#[test]
fn a_clock_that_cannot_be_told_is_asked_for() {
    let times = both_changes();
    let [prices, demand] = [0, 1].map(|quantity| file(quantity, &times, BERLIN, PLAIN));
    let sun = |format| file(2, &times, UTC, format);
    let pvgis = format!("Radiation database:\tPVGIS-SARAH3\n\n{}", sun("%Y%m%d:%H10"));
    for sun in [sun("%FT%RZ"), sun("%s"), sun(PLAIN).replace("time", "time(UTC)"), pvgis] {
        let files = [&prices, &demand, &sun];
        let words = "1.csv does not say which clock its times follow, while 3.csv follows UTC; \
                     name its zone with --time-zone";
        by_the_hour().assert_refuses(&files, words);
        assert_local(in_berlin().run(&files), &times, BERLIN);
    }
    let uneven = [&prices, &demand, &sun(PLAIN)];
    let words = "1.csv changes to summer time and back, but 3.csv does not, so their clocks differ; \
                 give --time-zone";
    by_the_hour().assert_refuses(&uneven, words);
    let silent = [prices, demand, file(2, &times, BERLIN, PLAIN)];
    assert_eq!(by_the_hour().run(&silent).unwrap().clock, None);
    let request = by_the_hour().with(|request| request.clustering.zone = zone("Europe/Berlin"));
    let error = request.run(&silent).unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(HistoryError::UnknownClock(_))), "{error}");
}

#[test]
fn headers_state_clocks() {
    let times = both_changes();
    let [prices, demand] = [0, 1].map(|quantity| file(quantity, &times, BERLIN, WITH_OFFSET));
    for (header, place) in [
        ("MTU (CET)", "Europe/Berlin"),
        ("MTU (EET/EEST)", "Europe/Helsinki"),
        ("Time (WET/WEST)", "Europe/Lisbon"),
        ("Date (GMT/BST)", "Europe/London"),
        ("Date [America/New_York]", "America/New_York"),
        ("utc_timestamp", "UTC"),
        ("HourUTC", "UTC"),
        ("Date (GMT)", "UTC"),
        ("Data (UTC−03:00)", "America/Sao_Paulo"),
        ("time GMT +9", "Asia/Tokyo"),
    ] {
        let sun = file(2, &times, place.parse().unwrap(), PLAIN).replace("time", header);
        let day = by_the_hour().run_each(&[&sun, &prices, &demand], |index, clock| {
            clock.time_column = [header, "time", "time"][index].into();
        });
        assert_local(day, &times, BERLIN);
    }
    for header in ["time (EST)", "time_utc_1"] {
        let sun = file(2, &times, UTC, PLAIN).replace("time", header);
        let day = by_the_hour().run_each(&[&sun, &prices, &demand], |index, clock| {
            clock.time_column = [header, "time", "time"][index].into();
        });
        assert!(day.unwrap_err().to_string().contains("--time-zone"), "{header}");
    }
}

#[test]
fn shifts_that_differ_take_the_place_of_headers() {
    let times = hours("2024-01-10", 4);
    let [prices, demand] = [0, 1].map(|quantity| file(quantity, &times, BERLIN, PLAIN));
    let sun = file(2, &times, UTC, PLAIN).replace("time", "time(UTC)");
    let files = [prices.replace("time", "MTU (CET)"), demand, sun];
    let shift = [0.0, 0.0, 1.0];
    let day = by_the_hour().run_each(&files, |index, clock| clock.shift_hours = shift[index]);
    assert_local(day, &times, BERLIN);
}

#[test]
fn another_years_sun_keeps_summer_time() {
    // Summer time starts on other days in these years, and Brazil has had none since 2019.
    let spring = |year: i32| hours(&format!("{year}-03-20"), 16);
    let brazil = |year: i32| hours(&format!("{year}-10-10"), 16);
    let (one, two) = (spring(2024), [spring(2021), spring(2024)].concat());
    for (place, times, sun) in [
        (BERLIN, one.clone(), spring(2007)),
        (BERLIN, one, hours("2035-03-01", 60)),
        (BERLIN, two, spring(2007)),
        (Tz::America__Sao_Paulo, [brazil(2017), brazil(2023)].concat(), brazil(2007)),
    ] {
        for (format, name) in [(PLAIN, zone(place.name())), (WITH_OFFSET, None)] {
            let [prices, demand] = [0, 1].map(|quantity| file(quantity, &times, place, format));
            let request = by_the_hour().with(|Request { clock, clustering, .. }| {
                (clock.zone, clustering.ignore_year) = (name, true);
            });
            let day = request.run(&[prices, demand, file(2, &sun, UTC, "%FT%RZ")]).unwrap();
            assert_daylight(&day, &times, place);
        }
    }
}

#[test]
fn each_of_several_years_of_sun_counts() {
    let times = hours("2024-03-20", 16);
    let [prices, demand] = [0, 1].map(|quantity| file(quantity, &times, BERLIN, PLAIN));
    let sun = file(2, &[hours("2007-03-20", 16), hours("2010-03-20", 16)].concat(), UTC, "%s");
    let request = in_berlin().with(|request| request.clustering.ignore_year = true);
    let day = request.run(&[prices, demand, sun]).unwrap();
    assert_eq!(day.rows[2].used, 2 * times.len());
    assert_daylight(&day, &times, BERLIN);
}

/// The means from 04:00 to 22:00. In the hours when a clock changes, years cannot match one to one.
#[track_caller]
fn assert_daylight(day: &TypicalDay, times: &[Instant], place: Tz) {
    for hour in 4..22 {
        let times = times.iter().filter(|time| time.with_timezone(&place).hour() == hour);
        let sum =
            |quantity: usize| times.clone().map(|&time| values_at(time)[quantity]).sum::<i64>();
        let mean = |quantity| sum(quantity) as f64 / times.clone().count() as f64;
        let scenario = &day.scenarios[hour as usize];
        approx::assert_abs_diff_eq!(scenario.price_per_mwh, mean(0), epsilon = 1e-5);
        approx::assert_abs_diff_eq!(scenario.irradiance_w_m2, mean(2), epsilon = 1e-5);
    }
}

#[test]
fn ends_and_counted_hours_cross_a_change() {
    let times: Vec<_> = both_changes().iter().map(|&time| time - TimeDelta::hours(1)).collect();
    let [demand, sun] = [1, 2].map(|quantity| file(quantity, &times, UTC, "%s"));
    const HOUR: TimeDelta = TimeDelta::hours(1);
    fn numbered(start: DateTime<Tz>, hour: i64) -> String {
        format!("{},{hour}", start.date_naive())
    }
    type Spelling = fn(DateTime<Tz>) -> String;
    let spellings: [(Spelling, f64); 5] = [
        // Hours from 1: by the clock at their start, by that at their end, and counted through.
        (|start| numbered(start, i64::from(start.hour()) + 1), 0.0),
        (|start| numbered(start, i64::from((start + HOUR).hour() + 23) % 24 + 1), 0.0),
        (|start| numbered(start, (start - start.with_hour(0).unwrap()).num_hours() + 1), 0.0),
        // Ends that need a shift: by the clock at the start, and by that at the end.
        (|start| (start.naive_local() + HOUR).format("%F,%H").to_string(), -1.0),
        (|start| (start + HOUR).format("%F,%H").to_string(), -1.0),
    ];
    for (spell, shift) in spellings {
        let row = |time: &Instant| {
            format!("{},{}\n", spell(time.with_timezone(&BERLIN)), values_at(*time)[0])
        };
        let prices = format!("time,h,price_per_mwh\n{}", times.iter().map(row).collect::<String>());
        let request = in_berlin().with(|request| {
            (request.clock.hour_column, request.clustering.zone) = (Some("h".into()), zone("UTC"));
        });
        let day = request.run_each(&[&prices, &demand, &sun], |index, clock| {
            clock.shift_hours = if index == 0 { shift } else { 0.0 };
        });
        assert_local(day, &times, UTC);
    }
}

#[test]
fn a_repeated_hour_keeps_its_turns_through_gaps() {
    // The first two hours are both 02:00 in Berlin.
    let times = hours("2024-10-27", 2);
    let rows = times.iter().map(|time| {
        let (shown, [price, demand, _]) =
            (time.with_timezone(&BERLIN).format(PLAIN), values_at(*time));
        match *time == times[0] {
            true => format!("{shown},,\n"),
            false => format!("{shown},{price},\n{shown},,{demand}\n"),
        }
    });
    let text = format!("time,price_per_mwh,demand\n{}", rows.collect::<String>());
    let request = in_berlin().with(|request| request.clustering.zone = zone("UTC"));
    assert_local(request.run(&[text, file(2, &times, UTC, "%s")]), &times[1..], UTC);
}

#[test]
fn a_wrong_zone_shows_where_the_clock_changes() {
    let files = |place| [0, 1, 2].map(|quantity| file(quantity, &both_changes(), place, PLAIN));
    let words = "1.csv, line 52: the clock of Europe/Berlin skips this time on 2024-03-31, but \
                 the row has a value; if the file has no summer time, give its offset to --time-zone";
    in_berlin().assert_refuses(&files(UTC), words);
    let request = by_the_hour().with(|request| request.clock.zone = zone("UTC"));
    request.assert_refuses(&files(BERLIN), "check --time-zone");
}

#[test]
fn names_of_zones() {
    for (text, name) in [
        (" america/sao paulo", "America/Sao_Paulo"),
        ("CET/CEST", "CET"),
        ("Etc/UTC", "UTC"),
        ("GMT+0", "UTC"),
        ("utc+5:30", "UTC+05:30"),
        ("-0330", "UTC-03:30"),
    ] {
        assert_eq!(text.parse::<Zone>().unwrap().to_string(), name);
    }
    for (text, words) in [
        ("Europe/Berln", "did you mean Europe/Berlin?"),
        ("Lisbon", "did you mean Europe/Lisbon?"),
        ("CEST", "give a name such as"),
        ("UTC+15", "is no time zone"),
        ("", "is no time zone"),
    ] {
        let message = text.parse::<Zone>().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
