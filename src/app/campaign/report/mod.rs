//! Tables and plots of a campaign's results.

mod dissertation;
mod medians;
mod plots;
mod summary;
mod table;

use clap::ValueEnum;
use tieline::Error;

use super::Record;
use super::metrics::Comparison;
use dissertation::Dissertation;
pub use table::Format;
use table::Table;

/// The file that shows a whole report.
pub const PAGE: &str = "report.md";

/// The tables that a report can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    /// One row for each variant
    Summary,
    /// One row for each study, one column for each variant
    Studies,
    /// Medians over the seeds with their spread, for each study and variant
    Medians,
    /// Each variant's time and nodes as multiples of the first's
    Ratios,
    /// One row for each run
    Runs,
    /// The bundled studies beside the dissertation's results
    HeadToHead,
    /// The dissertation's objectives beside what its topologies give
    Printed,
}

pub struct Report<'a> {
    comparison: Comparison<'a>,
    tables: Vec<Table>,
}

impl<'a> Report<'a> {
    pub fn new(records: &'a [Record], kinds: &[Kind]) -> Result<Self, Error> {
        let comparison = Comparison::new(records);
        let is_needed = kinds.iter().any(|kind| matches!(kind, Kind::HeadToHead | Kind::Printed));
        let dissertation =
            if is_needed { Dissertation::new(&comparison)? } else { Dissertation::default() };
        let table = |kind: &Kind| match kind {
            Kind::Summary => Ok(summary::of_variants(&comparison)),
            Kind::Studies => Ok(summary::of_studies(&comparison)),
            Kind::Medians => Ok(medians::by_study(&comparison)),
            Kind::Ratios => Ok(medians::by_variant(&comparison)),
            Kind::Runs => Ok(summary::of_runs(&comparison)),
            Kind::HeadToHead => Ok(dissertation.head_to_head(&comparison)),
            Kind::Printed => dissertation.printed(),
        };
        let tables = kinds.iter().map(table).collect::<Result<_, _>>()?;
        Ok(Self { comparison, tables })
    }

    /// The tables, one after another. CSV can hold only the first.
    pub fn text(&self, format: Format) -> String {
        let count = if format == Format::Csv { 1 } else { self.tables.len() };
        self.tables
            .iter()
            .take(count)
            .map(|table| table.render(format))
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// The name and the text of each file: a page with everything, each table apart, and the plots.
    pub fn files(&self) -> std::io::Result<Vec<(String, String)>> {
        let mut page =
            format!("<!-- Written by `tieline bench`. -->\n\n{}", self.text(Format::Markdown));
        let mut files = Vec::new();
        for table in &self.tables {
            files.push((format!("{}.csv", table.stem), table.render(Format::Csv)));
            files.push((format!("{}.tex", table.stem), table.render(Format::Latex)));
        }
        let plots = [
            (2, "profile.svg", "Performance profile", plots::profile as plots::Plot),
            (1, "convergence.svg", "Convergence", plots::convergence),
        ];
        for (least_variants, name, title, draw) in plots {
            if self.comparison.variants.len() >= least_variants {
                page += &format!("\n## {title}\n\n![{title}]({name})\n");
                files.push((name.into(), draw(&self.comparison).map_err(std::io::Error::other)?));
            }
        }
        files.push((PAGE.into(), page));
        Ok(files)
    }
}
