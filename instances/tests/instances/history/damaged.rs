//! A damaged history gives a message of one line, or a day that a study accepts.

use rand::Rng;
use tieline_instances::Study;
use tieline_instances::history::Source;

use super::{Request, clean, hourly, spelt, zone};
use crate::Files;
use crate::damaged_files::fuzz_with;

const WORDS: &str = "24 25 13 31 99 9999 0000 45362.5 1710115200 20240311 nan N/A pm am Z +14:00 \
                     -03 T mar de time hour demand 24:00 23:59:59.9 1,5 1.234 – ٣ \
                     CET CEST UTC Sequence Without Year";

#[test]
fn histories() {
    let spelt = |format: &str| spelt(|time| time.and_utc().format(format).to_string());
    let hours = hourly("Title\ntime;hour;demand", |time, [_, demand, _]| {
        format!("{};{demand},5", time.format("%d/%m/%Y;%-H"))
    });
    let prices = hourly("time\tprice_per_mwh\tirradiance_w_m2", |time, [price, _, sun]| {
        format!("{}\t{price}\t{sun}", time.format("%FT%R+01:00"))
    });
    let auctions =
        hourly("MTU (CET/CEST),Sequence,price_per_mwh,demand", |time, [price, demand, _]| {
            let time = time
                .format("%d/10/%Y %T")
                .to_string()
                .replacen('1', "2", 1)
                .replace("2024", "2022");
            format!("{time},Sequence 1,{price},{demand}\n{time} (CET),Sequence 2,0,1")
        });
    let top =
        "Latitude,Time Zone,Local Time Zone\n52,0,1\nYear,Month,Day,Hour,Minute,irradiance_w_m2";
    let parts =
        hourly(top, |time, [.., sun]| format!("{},{sun}", time.format("2007,10,2%u,%-H,30")));
    let seeds = [
        vec![auctions, parts],
        vec![clean()],
        vec![hours + "Source: a meter\n", prices.clone()],
        vec![prices, spelt("%s").replacen("price_per_mwh", "p", 1).replacen("irradiance", "g", 1)],
        vec![spelt("%a, %d %b %Y %I:%M %p")],
        vec![spelt("%d.%m.%y %R - %d.%m.%y %H:59")],
        vec![spelt("%Y%m%d:%H%M")],
    ];
    let files =
        |texts: Vec<String>| Files(texts.into_iter().map(|t| (String::new(), t.into())).collect());
    let study = Study::open("bus69-a").unwrap();
    fuzz_with(&seeds.map(files), WORDS, |files, mut rng| {
        let request = Request::default().with(|Request { quantities, clock, clustering }| {
            clock.hour_column = Some("hour".into());
            (clustering.periods, clustering.ignore_year) = (rng.gen_range(1..3), rng.r#gen());
            let zones =
                [None, None, zone("America/Havana"), zone("Australia/Lord_Howe"), zone("UTC-3")];
            [clock.zone, clustering.zone] = [(); 2].map(|()| zones[rng.gen_range(0..zones.len())]);
            if rng.gen_bool(0.2) {
                quantities.irradiance = Source::Constant(0.0);
            }
        });
        match request.run(&files.0.iter().map(|file| &file.1).collect::<Vec<_>>()) {
            Ok(day) => {
                let mut study = study.clone();
                study.scenarios = day.scenarios;
                study.validate().unwrap();
                assert!(study.scenarios.iter().all(|scenario| scenario.load_level <= 1.0));
                true
            }
            Err(error) => {
                assert!(!error.to_string().contains('\n'), "{error}");
                false
            }
        }
    });
}
