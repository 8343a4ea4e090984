//! Other people's histories, which `TIELINE_CORPUS` points to.

use std::path::Path;

use tieline_instances::history::{Source, TypicalDay};

use super::{Request, column};

/// The day of these files, with constants for the quantities that `change` gives no column.
fn day(files: &[&str], time: &str, change: impl FnOnce(&mut Request)) -> TypicalDay {
    let corpus = std::env::var_os("TIELINE_CORPUS").unwrap();
    let read = |file| std::fs::read(Path::new(&corpus).join("history").join(file)).unwrap();
    let request = Request::default().with(|Request { quantities, clock, .. }| {
        [quantities.price, quantities.demand, quantities.irradiance] =
            [50.0, 1.0, 0.0].map(Source::Constant);
        clock.time_column = time.into();
    });
    request.with(change).run(&files.iter().map(read).collect::<Vec<_>>()).unwrap()
}

/// The expected price and irradiance over the day, against the means of the file's columns.
fn assert_means(day: &TypicalDay, price: f64, sun: f64) {
    let mean = |value: fn(&tieline_instances::Scenario) -> f64| {
        day.scenarios.iter().map(|s| s.probability * s.hours * value(s)).sum::<f64>() / 24.0
    };
    approx::assert_relative_eq!(mean(|s| s.price_per_mwh), price, max_relative = 1e-3);
    approx::assert_relative_eq!(mean(|s| s.irradiance_w_m2), sun, max_relative = 1e-3);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn rye() {
    let day = day(&["rye-microgrid.csv"], "time", |Request { quantities, .. }| {
        [quantities.price, quantities.demand, quantities.irradiance] =
            ["spot_market_price", "consumption", "global_rad:W"].map(column);
        quantities.price_factor = 1e3;
    });
    assert_eq!((day.samples, day.rows[0].used), (9515, 9515));
    assert_means(&day, 127.39, 89.60);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn entsoe_with_both_changes_of_the_clock() {
    let day = day(&["entsoe-prices-2019.csv"], "MTU (CET)", |request| {
        request.quantities.price = column("Day-ahead Price [EUR/MWh]");
    });
    assert_eq!((day.samples, day.rows[0].used, day.rows[0].blank), (8759, 8760, 1));
    assert_means(&day, 37.67, 0.0);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn pvgis_with_its_title_and_footer() {
    let day = day(&["pvgis-tmy.csv"], "time(UTC)", |request| {
        request.quantities.irradiance = column("G(h)");
    });
    assert_eq!((day.samples, day.rows[0].footer), (8760, 10));
    assert_means(&day, 50.0, 163.91);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn ontario_in_two_files_with_hours_from_1() {
    let day = day(&["ontario-price.csv", "ontario-load.csv"], "date", |request| {
        let Request { quantities, clock, .. } = request;
        [quantities.price, quantities.demand] = ["HOEP", "OntDemand"].map(column);
        (quantities.price_factor, clock.hour_column) = (1e3, Some("hour".into()));
    });
    assert_eq!((day.samples, day.peak_demand), (8784, Some(23213.0)));
    assert_means(&day, 14.90, 0.0);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn nsrdb_with_its_metadata() {
    let day = day(&["nsrdb-january.csv"], "time", |request| {
        request.quantities.irradiance = column("GHI");
    });
    assert_eq!((day.samples, day.rows[0].used), (744, 1488));
    assert_eq!(day.clock.as_deref(), Some("UTC-07:00"));
    assert_means(&day, 50.0, 66.98);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn entsoe_beside_a_typical_year_of_pvgis() {
    let day = day(&["pvgis-tmy.csv", "entsoe-prices-2019.csv"], "time", |request| {
        let Request { quantities, clustering, .. } = request;
        [quantities.price, quantities.irradiance] =
            ["Day-ahead Price [EUR/MWh]", "G(h)"].map(column);
        (clustering.periods, clustering.scenarios_per_period, clustering.ignore_year) =
            (24, 1, true);
    });
    assert_eq!((day.samples, day.clock.as_deref()), (8759, Some("CET")));
    // From Python's zoneinfo, with each hour of the sun placed in 2019.
    for (hour, sun) in [(8, 114.679), (13, 524.14), (18, 141.534)] {
        approx::assert_abs_diff_eq!(day.scenarios[hour].irradiance_w_m2, sun, epsilon = 1e-3);
    }
}
