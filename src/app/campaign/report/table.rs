//! A table, and its spelling in each format. Whatever a cell holds, it stays text.

use clap::ValueEnum;

use crate::app::text::escaped;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Markdown,
    Csv,
    Latex,
}

#[derive(Clone, Debug)]
pub struct Cell {
    shown: String,
    /// The unrounded number, for CSV.
    value: Option<f64>,
}

const MISSING: &str = "–";

impl Cell {
    pub fn number(value: Option<f64>, show: impl FnOnce(f64) -> String) -> Self {
        Self { shown: value.map_or_else(|| MISSING.into(), show), value }
    }

    pub fn fixed(value: Option<f64>, decimals: usize) -> Self {
        Self::number(value, |value| format!("{value:.decimals$}"))
    }

    pub fn count(value: Option<u64>) -> Self {
        Self::fixed(value.map(|value| value as f64), 0)
    }

    pub fn seconds(value: Option<f64>) -> Self {
        Self::number(value, show_seconds)
    }

    pub fn gap(value: Option<f64>) -> Self {
        Self::number(value, show_gap)
    }

    fn csv(&self) -> String {
        let text = escaped(&self.shown);
        match self.value {
            Some(value) => value.to_string(),
            None if text == MISSING => String::new(),
            // A spreadsheet would take it for a formula.
            None if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
            None => text,
        }
    }
}

pub fn show_seconds(seconds: f64) -> String {
    format!("{seconds:.*}", if seconds < 1.0 { 3 } else { 2 })
}

pub fn show_gap(gap: f64) -> String {
    if gap == 0.0 { "0".into() } else { format!("{gap:.1e}") }
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { shown: text.into(), value: None }
    }
}

pub struct Table {
    /// The name of its files.
    pub(super) stem: &'static str,
    title: &'static str,
    /// The header first.
    rows: Vec<Vec<Cell>>,
    pub(super) notes: Vec<String>,
}

impl Table {
    pub(super) fn new<'a>(
        stem: &'static str,
        title: &'static str,
        header: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let rows = vec![header.into_iter().map(Cell::from).collect()];
        Self { stem, title, rows, notes: Vec::new() }
    }

    pub(super) fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Markdown => self.markdown(),
            Format::Csv => self.csv(),
            Format::Latex => self.latex(),
        }
    }

    fn columns(&self) -> std::ops::Range<usize> {
        0..self.rows[0].len()
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().any(|row| row[column].value.is_some())
    }

    /// The cells, padded so that the source reads as a table too.
    fn aligned(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        const WIDEST: usize = 80;
        let mut rows: Vec<Vec<String>> =
            self.rows.iter().map(|row| row.iter().map(|c| escape(&c.shown)).collect()).collect();
        for column in self.columns() {
            let widths = rows.iter().map(|row| row[column].chars().count());
            let (width, is_numeric) =
                (widths.fold(3, usize::max).min(WIDEST), self.is_numeric(column));
            for cell in rows.iter_mut().map(|row| &mut row[column]) {
                *cell =
                    if is_numeric { format!("{cell:>width$}") } else { format!("{cell:width$}") };
            }
        }
        rows
    }

    fn markdown(&self) -> String {
        let mut rows = self.aligned(markdown_text);
        let rule = self.columns().map(|column| {
            let end = if self.is_numeric(column) { ":" } else { "-" };
            "-".repeat(rows[0][column].chars().count() - 1) + end
        });
        rows.insert(1, rule.collect());
        let mut text = format!("## {}\n\n", self.title);
        text.extend(rows.iter().map(|row| format!("| {} |\n", row.join(" | "))));
        text.extend((!self.notes.is_empty()).then_some("\n"));
        text.extend(self.notes.iter().map(|note| format!("- {}\n", markdown_text(note))));
        text
    }

    fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in &self.rows {
            writer.write_record(row.iter().map(Cell::csv)).expect("the rows have one length");
        }
        let bytes = writer.into_inner().expect("memory takes every write");
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// It needs no package.
    fn latex(&self) -> String {
        let layout: String =
            self.columns().map(|column| if self.is_numeric(column) { 'r' } else { 'l' }).collect();
        let mut text = format!(
            "\\begin{{table}}\n\\centering\\footnotesize\n\\caption{{{}}}\n\
             \\begin{{tabular}}{{{layout}}}\n\\hline\n",
            self.title
        );
        for (index, row) in self.aligned(latex_text).iter().enumerate() {
            text += &row.join(" & ");
            text += if index == 0 { " \\\\\n\\hline\n" } else { " \\\\\n" };
        }
        text += "\\hline\n\\end{tabular}\n\\par\\smallskip\\raggedright\n";
        text.extend(self.notes.iter().map(|note| format!("{}\\par\n", latex_text(note))));
        text + "\\end{table}\n"
    }
}

fn markdown_text(text: &str) -> String {
    let mut safe = String::new();
    for c in escaped(text).chars() {
        safe.extend("\\`*_[]<|&~$#@".contains(c).then_some('\\'));
        safe.push(c);
    }
    // Some renderers would make links of these.
    safe.replace("://", "\\://").replace("www.", "www\\.")
}

fn latex_text(text: &str) -> String {
    let spell = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        // After the end of a row, these would be read as its options.
        '[' | ']' | '*' => format!("{{{c}}}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        _ => c.into(),
    };
    escaped(text).chars().map(spell).collect()
}
