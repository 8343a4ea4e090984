use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use super::record;
use crate::app::campaign::report::{Kind, Report};
use crate::app::campaign::results::{self, Journal};
use crate::app::campaign::{Campaign, Standing};

const CAMPAIGN: &str = r#"format = 1
studies = ["bus69-a", { study = "bus69-b", name = "day", gap = 1e-3, tabu = { tenure = 4 } }]
seeds = [3, 4]
variants = [{ name = "warm" }, { name = "cold", warm_start = false, tabu = { kicks = 0 } }]
[settings]
gap = 1e-6
time_limit = 9
"#;

fn parse(text: &str) -> Result<Campaign, String> {
    Campaign::parse(Path::new("c.toml"), text).map_err(|error| error.to_string())
}

#[test]
fn studies_and_variants_change_the_shared_settings() {
    let jobs = parse(CAMPAIGN).unwrap().jobs;
    assert_eq!((jobs.len(), jobs[0].settings.gap), (8, 1e-6));
    let (key, last) = (jobs[7].key().to_string(), &jobs[7].settings);
    assert_eq!(key, "day, cold, seed 4");
    assert_eq!((last.gap, last.time_limit, last.warm_start), (1e-3, Some(9.0), false));
    assert_eq!((last.tabu.tenure, last.tabu.kicks), (4, 0));
}

#[test]
fn a_faulty_campaign_is_refused_with_its_cause() {
    for (from, to, cause) in [
        ("format = 1", "format = 2\nnew = 1", "it has format 2"),
        ("format = 1", "format = '1'", "without quotes"),
        ("seeds", "seed", "line 3: unknown field `seed`"),
        ("[3, 4]", "[3, 3]", "\"3\" comes twice"),
        ("[3, 4]", "[]", "seeds is empty"),
        ("\"day\"", "\"bus69-a\"", "comes twice among the studies"),
        ("\"bus69-a\"", "\"bus69a\"", "did you mean bus69-a"),
        ("\"bus69-a\"", "\"${TIELINE_NO_SUCH}/a.toml\"", "\"TIELINE_NO_SUCH\" is not set"),
        ("warm_start", "warmstart", "unknown field `warmstart`"),
        ("warm_start = false", "gap = 0.1", "both set `gap`"),
        ("time_limit = 9", "time_limit = -9", "time_limit must be"),
        ("time_limit = 9", "seed = 9", "`seeds`"),
        ("seeds = [3, 4]", "methods = ['tabu']", "not both"),
    ] {
        let error = parse(&CAMPAIGN.replace(from, to)).err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_campaigns_of_the_project_keep_to_their_minutes() {
    let minutes = |campaign: Campaign| {
        campaign.jobs.iter().map(|job| job.settings.time_limit.unwrap()).sum::<f64>() / 60.0
    };
    assert!(minutes(Campaign::head_to_head().unwrap()) < 9.0);
    let read = |name: &str| Campaign::read(&Path::new("benches/campaigns").join(name)).unwrap();
    assert!(minutes(read("ablations.toml")) < 22.0);
    assert_eq!(read("tabu.toml").jobs.len(), 90);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn the_corpus_campaign_finds_its_studies() {
    assert_eq!(Campaign::read(Path::new("benches/campaigns/corpus.toml")).unwrap().jobs.len(), 13);
}

#[test]
fn a_result_goes_stale_with_its_settings_study_or_version() {
    let job = parse(CAMPAIGN).unwrap().jobs.remove(0);
    let done = job.run(Default::default()).unwrap().unwrap();
    assert_eq!(job.standing(&done), Standing::Done);
    let mut changed = [done.clone(), done.clone(), done];
    changed[0].settings["gap"] = 0.5.into();
    changed[1].fingerprint = Some("0".into());
    changed[2].version = "0.0.1".into();
    for (record, cause) in changed.iter().zip(["the setting gap", "the study", "the version"]) {
        assert_eq!(job.standing(record), Standing::Stale(cause.into()));
    }
}

#[test]
fn a_line_torn_at_any_byte_costs_only_its_own_run() {
    let records = [record("a", "x", 1.0), record("b", "x", 2.0)];
    let text = results::to_text(&records).unwrap();
    let first_end = text.find('\n').unwrap();
    for length in 0..text.len() {
        let whole = usize::from(length >= first_end) + usize::from(length == text.len() - 1);
        let read = results::parse("r", &text.as_bytes()[..length]).unwrap();
        assert_eq!(read.records, records[..whole], "{length}");
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("r.jsonl");
    for (length, padding) in [(first_end, 0), (first_end + 30, 0), (first_end + 30, 9)] {
        fs::write(&path, [&text.as_bytes()[..length], &vec![0; padding]].concat()).unwrap();
        Journal::open(&path).unwrap().append(&records[1..]).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
}

#[test]
fn a_foreign_file_is_not_taken_for_a_torn_one() {
    for text in ["notes", "{\"format\":1}", "{\"format\":2}\n", "{\n\"format\":", "{\"a\":"] {
        assert!(results::parse("r", text.as_bytes()).is_err(), "{text}");
    }
}

#[test]
fn results_in_a_code_page_are_refused() {
    let text = results::to_text(&[record("a", "x", 1.0)]).unwrap();
    let latin: Vec<u8> = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
    assert!(results::parse("r", &latin).unwrap_err().cause.contains("not in UTF-8"));
}

/// `TIELINE_FUZZ_SECONDS` sets a longer run.
#[test]
fn damaged_files_give_a_report_or_a_message() {
    let seconds = std::env::var("TIELINE_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let lines = results::to_text(&[record("a", "x", 1.0), record("a", "y", 2.0)]).unwrap();
    let pieces = "0|-1|1e308|-1e308|1e-320|18446744073709551615|nan|null|true|[]|{}|\"\"|\"é\"|\
        \"infeasible\"|\"size_refused\"|\"${\"|\"${=}\"|\n|\0|,|\"|[|{|seed|tabu|name";
    let pieces: Vec<&str> = pieces.split('|').collect();
    let mut state = 7_u64;
    let mut draw = |below: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % below
    };
    let (mut cases, mut accepted) = (0, [0, 0]);
    while cases < 1000 || Instant::now() < end {
        let kind = cases % 2;
        let is_mark = |c: char| ",:={}[]\n".contains(c);
        let mut tokens: Vec<String> =
            [CAMPAIGN, &lines][kind].split_inclusive(is_mark).map(String::from).collect();
        for _ in 0..=draw(3) {
            let (at, other) = (draw(tokens.len()), draw(tokens.len()));
            let mark: String = tokens[at].matches(is_mark).collect();
            tokens[at] = match draw(8) {
                0 => String::new(),
                1 => tokens[other].clone(),
                _ => pieces[draw(pieces.len())].to_owned() + &mark,
            };
        }
        let text = tokens.concat();
        if kind == 0 {
            accepted[0] += usize::from(parse(&text).is_ok());
        } else if let Ok(read) = results::parse("r", text.as_bytes()) {
            let report = Report::new(&read.records, &[Kind::Summary, Kind::Studies, Kind::Runs]);
            report.unwrap().files().unwrap();
            accepted[1] += 1;
        }
        cases += 1;
    }
    eprintln!("{cases} cases, of which {accepted:?} were accepted");
    assert!(accepted.iter().all(|count| (1..cases / 2).contains(count)));
}
