//! The file's layers: a JSON object, whose tables are JSON again inside strings. Version 2.0 puts
//! all of that inside one more string.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use serde_json::value::RawValue;

use crate::input::{Edit, quoted};
use crate::limits::MAX_VALUES;

type Object<'a> = BTreeMap<String, &'a RawValue>;

fn object(value: &RawValue) -> Option<Object<'_>> {
    serde_json::from_str(value.get()).ok()
}

fn list(value: &RawValue) -> Option<Vec<&RawValue>> {
    serde_json::from_str(value.get()).ok()
}

fn string(value: &RawValue) -> Option<String> {
    serde_json::from_str(value.get()).ok()
}

fn has_class(object: &Object, class: &str) -> bool {
    object.get("_class").and_then(|name| string(name)).is_some_and(|name| name == class)
}

/// Where `part`, a slice of `whole`, lies in it.
fn span(whole: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - whole.as_ptr().addr();
    start..start + part.len()
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. They become empty lists of the same length.
fn standardise(text: &str) -> String {
    let mut standard = String::with_capacity(text.len());
    let (mut rest, mut in_string, mut escaped) = (text, false, false);
    while let Some(c) = rest.chars().next() {
        let words = if in_string { &[][..] } else { &["NaN", "Infinity", "-Infinity"] };
        if let Some(word) = words.iter().find(|&word| rest.starts_with(word)) {
            standard += &format!("[{}]", " ".repeat(word.len() - 2));
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        standard.push(c);
        rest = &rest[c.len_utf8()..];
    }
    standard
}

/// The text of a file.
pub(super) struct Document {
    text: String,
    /// In version 2.0, where the string with the network lies in the text, and its content.
    inner: Option<(Range<usize>, String)>,
}

impl Document {
    pub fn new(text: &str) -> Self {
        let text = standardise(text);
        let content = |root: Object| {
            let literal = root.get("_object").filter(|_| has_class(&root, "pandapowerNet"))?;
            Some((span(&text, literal.get()), standardise(&string(literal)?)))
        };
        let inner = serde_json::from_str(&text).ok().and_then(content);
        Self { text, inner }
    }

    pub fn net(&self) -> Result<Net<'_>, String> {
        let text = self.inner.as_ref().map_or(&self.text, |inner| &inner.1);
        if text.bytes().filter(|&byte| byte == b',').count() > MAX_VALUES {
            return Err(format!("it has more values than the limit of {MAX_VALUES}"));
        }
        let root = serde_json::from_str(text).map_err(|e| format!("it is not valid JSON: {e}"))?;
        let entries = object(root).and_then(|root| match root.get("_object") {
            Some(entries) if has_class(&root, "pandapowerNet") => object(entries),
            _ => has_class(&object(root.get("bus")?)?, "DataFrame").then_some(root),
        });
        let entries = entries.ok_or("it is not a network saved by to_json of pandapower 2 or 3")?;
        let net = Net { text, entries };
        if net.mentions("load", "p_kw") && !net.mentions("load", "p_mw") {
            return Err("it is from pandapower 1; load it with from_json and save it again".into());
        }
        Ok(net)
    }

    /// From edits of the [network's](Self::net) text to edits of the file.
    pub fn in_file(&self, edits: Vec<Edit>) -> Vec<Edit> {
        match &self.inner {
            Some((literal, _)) => through_string(&self.text[literal.clone()], literal.start, edits),
            None => edits,
        }
    }
}

/// The entries of a `pandapowerNet`.
pub(super) struct Net<'a> {
    text: &'a str,
    entries: Object<'a>,
}

impl<'a> Net<'a> {
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// The text of a single value such as `f_hz`.
    pub fn scalar(&self, key: &str) -> Option<String> {
        self.entries.get(key).map(|value| scalar(value))
    }

    /// The text of an option that the network stores for its power flow.
    pub fn option(&self, key: &str) -> Option<String> {
        object(self.entries.get("user_pf_options")?)?.get(key).map(|value| scalar(value))
    }

    /// The entries of a dictionary such as `profiles`.
    pub fn part(&self, key: &str) -> Option<Self> {
        Some(Self { text: self.text, entries: object(self.entries.get(key)?)? })
    }

    /// Whether this entry is a table that may have the column. It spares parsing results and
    /// drawings, which have other layouts.
    pub fn mentions(&self, key: &str, column: &str) -> bool {
        let entry = self.entries.get(key).filter(|entry| entry.get().contains(column));
        entry.and_then(|entry| object(entry)).is_some_and(|entry| has_class(&entry, "DataFrame"))
    }

    /// A table that is absent has no rows.
    pub fn table(&self, name: &str, max_rows: usize) -> Result<DataFrame<'a>, String> {
        let label = name.escape_debug().to_string();
        let mut frame = DataFrame { name: label, ..DataFrame::default() };
        let Some(entry) = self.entries.get(name) else { return Ok(frame) };
        let literal = object(entry).and_then(|entry| entry.get("_object").copied());
        let (Some(literal), Some(json)) = (literal, literal.and_then(string)) else {
            return Err(frame.malformed());
        };
        frame.read(&json, max_rows)?;
        let start = span(self.text, literal.get()).start;
        Ok(DataFrame { json, literal: literal.get(), start, ..frame })
    }
}

/// NumPy's numbers come wrapped in an object.
fn scalar(value: &RawValue) -> String {
    let value = object(value).and_then(|wrapper| wrapper.get("_object").copied()).unwrap_or(value);
    string(value).unwrap_or_else(|| value.get().into())
}

/// A pandas table in its `split` layout.
#[derive(Default)]
pub(super) struct DataFrame<'a> {
    pub name: String,
    /// The string as the file spells it, quotes included, and its offset there.
    literal: &'a str,
    start: usize,
    /// That string without its escapes.
    json: String,
    columns: BTreeMap<String, usize>,
    width: usize,
    pub index: Vec<i64>,
    /// Ranges of `json`, row by row.
    cells: Vec<Range<usize>>,
}

impl DataFrame<'_> {
    fn malformed(&self) -> String {
        format!("the {} table is not laid out as to_json writes it", self.name)
    }

    fn read(&mut self, json: &str, max_rows: usize) -> Result<(), String> {
        let parts: Object = serde_json::from_str(json).map_err(|_| self.malformed())?;
        let part = |key| parts.get(key).and_then(|part| list(part)).ok_or_else(|| self.malformed());
        let (columns, index, data) = (part("columns")?, part("index")?, part("data")?);
        if index.len() > max_rows {
            return Err(format!(
                "the {} table has more rows than the limit of {max_rows}",
                self.name
            ));
        }
        if index.len() != data.len() {
            return Err(self.malformed());
        }
        self.width = columns.len();
        for (position, column) in columns.into_iter().map(scalar).enumerate() {
            if self.columns.insert(column.clone(), position).is_some() {
                return Err(format!("the {} table has two columns {}", self.name, quoted(&column)));
            }
        }
        let mut seen = HashSet::new();
        for (index, row) in index.into_iter().zip(data) {
            let index = whole(index.get()).ok_or_else(|| {
                format!(
                    "the {} table has the index {}, not a whole number",
                    self.name,
                    quoted(index.get())
                )
            })?;
            if !seen.insert(index) {
                return Err(format!("{} {index} is listed twice", self.name));
            }
            let row =
                list(row).filter(|row| row.len() == self.width).ok_or_else(|| self.malformed())?;
            self.index.push(index);
            self.cells.extend(row.iter().map(|cell| span(json, cell.get())));
        }
        Ok(())
    }

    pub fn has_column(&self, column: &str) -> bool {
        self.columns.contains_key(column)
    }

    fn span(&self, position: usize, column: &str) -> Option<Range<usize>> {
        Some(self.cells[position * self.width + self.columns.get(column)?].clone())
    }

    /// The JSON of a cell; `None` when it is empty or the column absent.
    pub fn cell(&self, position: usize, column: &str) -> Option<&str> {
        Some(&self.json[self.span(position, column)?]).filter(|&cell| cell != "null")
    }

    /// Edits of the network's text that set a column of flags in these rows.
    pub fn set_flags(&self, column: &str, flags: Vec<(usize, bool)>) -> Vec<Edit> {
        let edits = flags.into_iter().filter_map(|(position, flag)| {
            let cell = self.span(position, column)?;
            let is_digit = self.json[cell.clone()].starts_with(['0', '1']);
            Some((cell, if is_digit { u8::from(flag).to_string() } else { flag.to_string() }))
        });
        through_string(self.literal, self.start, edits.collect())
    }

    /// The same for a column of numbers.
    pub fn set_numbers(&self, column: &str, numbers: Vec<(usize, f64)>) -> Vec<Edit> {
        let edit = |(position, number): (usize, f64)| {
            Some((self.span(position, column)?, number.to_string()))
        };
        through_string(self.literal, self.start, numbers.into_iter().filter_map(edit).collect())
    }
}

/// From edits of a JSON string's content, none of which needs an escape, to edits of the text in
/// which its `literal` begins at `start`.
fn through_string(literal: &str, start: usize, mut edits: Vec<Edit>) -> Vec<Edit> {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut escaped, mut plain) = (1, 0);
    let mut locate = |offset: usize| {
        while plain < offset {
            let (spelt, meant) = escape_lengths(&literal.as_bytes()[escaped..]);
            (escaped, plain) = (escaped + spelt, plain + meant);
        }
        start + escaped
    };
    edits.into_iter().map(|(range, new)| (locate(range.start)..locate(range.end), new)).collect()
}

/// How many bytes the start of a valid JSON string's content takes, and how many it stands for.
fn escape_lengths(content: &[u8]) -> (usize, usize) {
    match content {
        [b'\\', b'u', hex @ ..] => {
            let digit = |&byte| char::from(byte).to_digit(16).unwrap_or(0);
            let code = hex[..4].iter().fold(0, |code, byte| 16 * code + digit(byte));
            // Each half of a surrogate pair gives two of its four bytes.
            (6, char::from_u32(code).map_or(2, char::len_utf8))
        }
        [b'\\', ..] => (2, 1),
        _ => (1, 1),
    }
}

/// pandas turns a column of integers into floats once it has held an empty cell.
pub(super) fn whole(text: &str) -> Option<i64> {
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}
