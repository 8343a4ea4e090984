//! The campaign file, and the runs that it asks for.

use std::collections::HashSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde::Deserialize;
use tieline::instances::{ReadError, bundled, input};
use tieline::{Method, Settings, Study};
use toml::{Table, Value};

use super::run::{Job, Subject};

const FORMAT: u32 = 1;
const MAX_RUNS: usize = 1_000_000;
const HEAD_TO_HEAD: &str = include_str!("../../../benches/campaigns/head-to-head.toml");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CampaignFile {
    #[serde(rename = "format")]
    _format: u32,
    studies: Vec<Value>,
    methods: Option<Vec<Method>>,
    variants: Option<Vec<Table>>,
    seeds: Option<Vec<u64>>,
    #[serde(default)]
    settings: Table,
}

/// A named change of settings: a variant's, or a study's.
struct Overrides {
    name: String,
    settings: Table,
}

/// Every run of a campaign, with its study read and its settings checked.
pub struct Campaign {
    pub jobs: Vec<Job>,
    /// What it was read from, so that no output overwrites it.
    pub files: Vec<PathBuf>,
}

impl Campaign {
    /// The nine bundled studies, as they are compared with the published results.
    pub fn head_to_head() -> Result<Self, ReadError> {
        Self::parse(Path::new("head-to-head.toml"), HEAD_TO_HEAD)
    }

    pub fn read(path: &Path) -> Result<Self, ReadError> {
        let text = input::decode(&path.to_string_lossy(), &input::read_bytes(path)?)?;
        let mut campaign = Self::parse(path, &text)?;
        campaign.files.push(path.to_owned());
        Ok(campaign)
    }

    pub(super) fn parse(path: &Path, text: &str) -> Result<Self, ReadError> {
        let fault = |cause: String| ReadError::new(path.display(), cause);
        let located = |error: toml::de::Error| {
            let line = |at: usize| 1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            let whole = fault(error.message().to_owned());
            error.span().map_or(whole.clone(), |span| whole.at_line(line(span.start)))
        };
        // First, because a later format may have other keys.
        match text.parse::<Table>().map_err(located)?.get("format") {
            Some(format) if *format == Value::from(FORMAT) => {}
            Some(Value::Integer(other)) => {
                return Err(fault(format!(
                    "it has format {other}, and this release reads format {FORMAT}"
                )));
            }
            _ => {
                return Err(fault(format!(
                    "it needs the line `format = {FORMAT}`, without quotes"
                )));
            }
        }
        let file: CampaignFile = toml::from_str(text).map_err(located)?;
        file.expand(path.parent().unwrap_or(Path::new(""))).map_err(fault)
    }

    /// Drops all studies but these.
    pub fn keep_studies(&mut self, names: &[String]) -> Result<(), String> {
        let known = super::distinct(self.jobs.iter().map(|job| job.subject.name.as_str()));
        if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(format!("the campaign has no study {name:?}, only {}", known.join(", ")));
        }
        self.jobs.retain(|job| names.contains(&job.subject.name));
        Ok(())
    }

    /// Lets no run take longer than this.
    pub fn cap_time(&mut self, seconds: f64) -> Result<(), tieline::Error> {
        Settings::default().with(|settings| settings.time_limit = Some(seconds)).validate()?;
        for limit in self.jobs.iter_mut().map(|job| &mut job.settings.time_limit) {
            *limit = Some(limit.map_or(seconds, |own| own.min(seconds)));
        }
        Ok(())
    }

    /// Drops the runs of the other shards. Runs are dealt out in turn.
    pub fn keep_shard(&mut self, shard: Shard) {
        let jobs = std::mem::take(&mut self.jobs).into_iter();
        self.jobs = jobs.skip(shard.number - 1).step_by(shard.count).collect();
    }
}

impl CampaignFile {
    fn expand(self, folder: &Path) -> Result<Campaign, String> {
        let seeds = self.seeds.unwrap_or_else(|| vec![Settings::default().seed]);
        check_list("seeds", seeds.iter().map(u64::to_string))?;
        let variants = variants(self.methods, self.variants)?;
        check_list("variants or methods", variants.iter().map(|variant| variant.name.clone()))?;
        if self.studies.len().saturating_mul(variants.len()).saturating_mul(seeds.len()) > MAX_RUNS
        {
            return Err(format!("it has more than {MAX_RUNS} runs"));
        }
        let studies = self.studies.into_iter().map(|entry| study(entry, folder));
        let studies: Vec<_> = studies.collect::<Result<_, _>>()?;
        check_list("studies", studies.iter().map(|(subject, _)| subject.name.clone()))?;

        let mut campaign = Campaign { jobs: Vec::new(), files: Vec::new() };
        for (subject, own) in &studies {
            campaign.files.extend(subject.study.files.iter().cloned());
            for variant in &variants {
                let settings = combine(&self.settings, variant, own).map_err(|cause| {
                    format!("study {:?}, variant {:?}: {cause}", own.name, variant.name)
                })?;
                campaign.jobs.extend(seeds.iter().map(|&seed| Job {
                    subject: Arc::clone(subject),
                    variant: variant.name.clone(),
                    settings: settings.clone().with(|settings| settings.seed = seed),
                }));
            }
        }
        Ok(campaign)
    }
}

/// Results are told apart by study, variant and seed, so none may come twice.
fn check_list(list: &str, names: impl Iterator<Item = String>) -> Result<(), String> {
    let mut seen = HashSet::new();
    for name in names {
        if let Some(name) = seen.replace(name) {
            return Err(format!("{name:?} comes twice among the {list}"));
        }
    }
    if seen.is_empty() { Err(format!("the list of {list} is empty")) } else { Ok(()) }
}

fn variants(
    methods: Option<Vec<Method>>,
    tables: Option<Vec<Table>>,
) -> Result<Vec<Overrides>, String> {
    let of_method = |method: Method| Overrides {
        name: method.to_string(),
        settings: Table::from_iter([("method".into(), method.to_string().into())]),
    };
    let of_table = |mut settings: Table| {
        let name = take_text(&mut settings, "name")?.ok_or("each variant needs a `name`")?;
        Ok(Overrides { name, settings })
    };
    match (methods, tables) {
        (Some(_), Some(_)) => Err("give `methods` or `variants`, not both".into()),
        (Some(methods), None) => Ok(methods.into_iter().map(of_method).collect()),
        (None, Some(tables)) => tables.into_iter().map(of_table).collect(),
        (None, None) => Ok(vec![Overrides { name: "default".into(), settings: Table::new() }]),
    }
}

fn study(entry: Value, folder: &Path) -> Result<(Arc<Subject>, Overrides), String> {
    let mut settings = match entry {
        Value::Table(table) => table,
        other => Table::from_iter([("study".into(), other)]),
    };
    let source = take_text(&mut settings, "study")?.ok_or("an entry of `studies` lacks `study`")?;
    let study = match bundled::description(&source) {
        Some(_) => bundled::load(&source),
        None => Study::open(folder.join(expand_variables(&source)?)),
    };
    let study = study.map_err(|error| error.to_string())?;
    let name = take_text(&mut settings, "name")?.unwrap_or_else(|| study.name.clone());
    Ok((Arc::new(Subject::new(name.clone(), study)), Overrides { name, settings }))
}

fn take_text(table: &mut Table, key: &str) -> Result<Option<String>, String> {
    match table.remove(key) {
        None => Ok(None),
        Some(Value::String(text)) if !text.trim().is_empty() => Ok(Some(text)),
        Some(_) => Err(format!("`{key}` must be text in quotes, and not empty")),
    }
}

/// Replaces each `${NAME}` by that environment variable.
fn expand_variables(path: &str) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), path);
    while let Some((before, after)) = rest.split_once("${") {
        let (name, after) =
            after.split_once('}').ok_or_else(|| format!("{path:?} lacks a `}}`"))?;
        let value = std::env::var(name).ok().filter(|value| !value.is_empty());
        let value = value.ok_or_else(|| format!("the environment variable {name:?} is not set"))?;
        // A folder from the shell is relative to where the shell is, not to the campaign.
        let value = match expanded.is_empty() && before.is_empty() {
            true => std::path::absolute(&value).map_or(value, |path| path.display().to_string()),
            false => value,
        };
        expanded += before;
        expanded += &value;
        rest = after;
    }
    Ok(expanded + rest)
}

/// The campaign's settings, changed by the variant's and the study's.
fn combine(shared: &Table, variant: &Overrides, study: &Overrides) -> Result<Settings, String> {
    let (mut own, mut all) = (variant.settings.clone(), shared.clone());
    if let Some(key) = overlay(&mut own, &study.settings) {
        return Err(format!("both set `{key}`"));
    }
    overlay(&mut all, &own);
    if all.contains_key("seed") {
        return Err("list seeds in the campaign's `seeds`, not as a setting".into());
    }
    let one_line = |error: toml::de::Error| error.to_string().trim().replace('\n', " ");
    let settings: Settings = all.try_into().map_err(one_line)?;
    settings.validate().map_err(|error| error.to_string())?;
    Ok(settings)
}

/// Writes `changes` over `table`, and returns a key whose value that replaced.
fn overlay(table: &mut Table, changes: &Table) -> Option<String> {
    let mut replaced = None;
    for (key, change) in changes {
        replaced = replaced.or(match (table.get_mut(key), change) {
            (Some(Value::Table(inner)), Value::Table(changes)) => overlay(inner, changes),
            _ => table.insert(key.clone(), change.clone()).map(|_| key.clone()),
        });
    }
    replaced
}

/// One of several parts of a campaign, counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let positive = |part: &str| part.parse().ok().map(NonZero::get);
        text.split_once('/')
            .and_then(|(i, n)| Some(Self { number: positive(i)?, count: positive(n)? }))
            .filter(|shard| shard.number <= shard.count)
            .ok_or("write I/N with I from 1 to N, as in 2/8")
    }
}
