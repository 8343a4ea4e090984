//! The layouts of ENTSO-E and NSRDB.

use chrono::{DateTime, TimeDelta, Utc};
use chrono_tz::Tz::{self, Europe__Berlin as BERLIN, UTC};

use super::clocks::{assert_local, both_changes, by_the_hour, hours, values_at};
use super::{HEADER, Request, assert_as_clean, column, hourly, zone};

/// Quarters of an hour, each once for each of the `auctions`: a name, and what it adds to the price.
fn entsoe(times: &[DateTime<Utc>], auctions: &[(&str, i64)]) -> String {
    let mut text = "\"MTU (CET/CEST)\",\"Area\",\"Sequence\",\"Day-ahead Price (EUR/MWh)\",\
                    \"Intraday Period (CET/CEST)\",\"Intraday Price (EUR/MWh)\"\n"
        .to_owned();
    let spell = |time: DateTime<Utc>| {
        let time = time.with_timezone(&BERLIN);
        let is_repeated = time.naive_local().and_local_timezone(BERLIN).single().is_none();
        time.format(if is_repeated { "%d/%m/%Y %T (%Z)" } else { "%d/%m/%Y %T" }).to_string()
    };
    for (&time, quarter) in times.iter().flat_map(|time| (0..4).map(move |n| (time, n))) {
        let [start, end] = [quarter, quarter + 1].map(|n| spell(time + TimeDelta::minutes(15 * n)));
        for (auction, more) in auctions {
            let price = values_at(time)[0] + more;
            text +=
                &format!("\"{start} - {end}\",\"BZN|DE-LU\",\"{auction}\",\"{price}\",\"\",\"\"\n");
        }
    }
    text
}

/// Demand and sun at half hours, `offset` hours ahead of UTC, at a site that is 7 behind.
fn nsrdb(times: &[DateTime<Utc>], offset: i64) -> String {
    let mut text = format!(
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units\n\
         NSRDB,1,33.4,-112.1,{offset},330,-7,w/m2\nYear,Month,Day,Hour,Minute,demand,GHI,\n"
    );
    for &time in times {
        let [_, demand, sun] = values_at(time);
        let hour = (time + TimeDelta::hours(offset)).format("%Y,%-m,%-d,%-H");
        text += &format!("{hour},0,{},{sun},\n{hour},30,{},{sun},\n", demand - 9, demand + 9);
    }
    text
}

fn request() -> Request {
    by_the_hour().with(|Request { quantities, .. }| {
        [quantities.price, quantities.irradiance] =
            ["Day-ahead Price (EUR/MWh)", "GHI"].map(column);
    })
}

#[test]
fn one_auction_is_read() {
    let times = both_changes();
    let [one, two] = ["Sequence Sequence 1", "Sequence Sequence 2"];
    for (auctions, wanted, read) in [
        (&[(one, 0), (two, 5)][..], None, Some(1)),
        (&[("Sequence 2", 5), ("Sequence 1", 0)], None, Some(1)),
        (&[("1", 5), ("2", 0)], Some(2), Some(2)),
        (&[(two, 0)], None, Some(2)),
        (&[("Without Sequence", 0)], Some(2), None),
    ] {
        let files = [nsrdb(&times, -7), entsoe(&times, auctions)];
        let day = request().with(|request| request.clock.sequence = wanted).run(&files);
        let count = &day.as_ref().unwrap().rows[1];
        assert_eq!((count.used, count.sequence), (4 * times.len(), read));
        assert_eq!(count.other_auctions, (auctions.len() - 1) * count.used);
        assert_local(day, &times, BERLIN);
    }
    let files = [nsrdb(&times, 0), entsoe(&times, &[(one, 5), ("Without Sequence", 0)])];
    assert_local(request().run(&files), &times, BERLIN);
}

#[test]
fn an_auction_fills_no_gap_of_another() {
    // Days that would read both ways, were they not ENTSO-E's.
    let times = hours("2024-02-03", 3);
    let prices = entsoe(&times, &[("Sequence 1", 0), ("Sequence 2", 5)]);
    let is_kept =
        |line: &&str| !(line.starts_with("\"03/02/2024 01") && line.contains("Sequence 1"));
    let prices: Vec<_> = prices.lines().filter(is_kept).collect();
    assert_local(request().run(&[nsrdb(&times, 0), prices.join("\n")]), &times[1..], BERLIN);
}

#[test]
fn labels_tell_the_turns_of_a_repeated_hour() {
    // The first hour is the second 02:00 of its day.
    let times = &hours("2024-10-27", 3)[1..];
    let files = [entsoe(times, &[("Without Sequence", 0)]), nsrdb(times, 0)];
    let request = request().with(|request| request.clustering.zone = zone("UTC"));
    assert_local(request.run(&files), times, UTC);
}

#[test]
fn a_sequence_that_is_no_auction() {
    let counted = hourly(&format!("sequence,{HEADER}"), |time, [price, demand, sun]| {
        format!("{},{time},{price},{demand},{sun}", time.and_utc().timestamp())
    });
    assert_as_clean(Request::default().run(&[counted]), "a logger's count");

    let prices = entsoe(&hours("2024-02-03", 1), &[("Sequence 1", 0), ("Sequence 2", 5)]);
    let third = request().with(|request| request.clock.sequence = Some(3));
    third.assert_refuses(&[&prices], "no values of sequence 3; --sequence may be 1 or 2");
    let words = "line 3: Sequence is \"EXAA\", which is not the number of an auction";
    request().assert_refuses(&[prices.replace("Sequence 2", "EXAA")], words);
}

#[test]
fn nsrdb_is_on_the_clock_of_its_site() {
    let times = both_changes();
    let request = by_the_hour().with(|request| request.quantities.irradiance = column("GHI"));
    let row = |time: &DateTime<Utc>| format!("{},{}\n", time.timestamp(), values_at(*time)[0]);
    let prices = format!("time,price_per_mwh\n{}", times.iter().map(row).collect::<String>());
    for text in [nsrdb(&times, -7), nsrdb(&times, 0), nsrdb(&times, 0).replace(',', ";")] {
        assert_local(request.run(&[&prices, &text]), &times, Tz::America__Phoenix);
        let denver = request.clone().with(|request| request.clock.zone = zone("America/Denver"));
        assert_local(denver.run(&[&prices, &text]), &times, Tz::America__Denver);
    }
}

#[test]
fn a_bad_part_of_a_date_is_named() {
    let text = nsrdb(&hours("2024-04-30", 1), 0);
    for (old, new, words) in [
        (",0,330", ",MT,330", "line 2: Time Zone is \"MT\", which is no offset from UTC"),
        ("2024,4,30,0,0", "24,4,30,0,0", "line 4: Year is \"24\", which is not a whole number"),
        ("2024,4,30,0,0", "2024,13,30,0,0", "Month is \"13\", which is not a whole number from 1"),
        ("2024,4,30,0,0", "2024,4,31,0,0", "Day is \"31\", which is no day of the calendar"),
        ("2024,4,30,0,0", "2024,4,30,26,0", "Hour is \"26\", which is not an hour of the day"),
        ("2024,4,30,0,0", "2024,4,30,0,7.5", "Minute is \"7.5\", which is not a whole number"),
    ] {
        request().assert_refuses(&[text.replacen(old, new, 1)], words);
    }
}
