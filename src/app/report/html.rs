//! Pieces of HTML. Users' text enters a page through [`text`] alone.

use crate::app::text::escaped;

/// Text that is safe in an element or in a quoted attribute.
pub fn text(raw: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(escaped(raw), |text, &(c, entity)| text.replace(c, entity))
}

/// A name cut to a length that a picture has room for.
pub fn shortened(name: &str, most_chars: usize) -> String {
    match name.chars().nth(most_chars) {
        Some(_) => name.chars().take(most_chars - 1).chain(['…']).collect(),
        None => name.into(),
    }
}

pub fn section(title: &str, body: &str) -> String {
    format!("<section>\n<h2>{title}</h2>\n{body}</section>\n")
}

/// A sentence in small print.
pub fn caption(raw: &str) -> String {
    format!("<p class=\"caption\">{}</p>\n", text(raw))
}

/// Each entry is a sample, as SVG around the origin, and what it means.
pub fn legend<'a>(entries: impl IntoIterator<Item = (String, &'a str)>) -> String {
    let entry = |(sample, meaning)| {
        format!("<span><svg viewBox=\"-14 -8 28 16\">{sample}</svg>{}</span>", text(meaning))
    };
    format!("<p class=\"legend\">{}</p>\n", entries.into_iter().map(entry).collect::<String>())
}

/// A table whose cells are HTML already.
pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let header: String = header.iter().map(|title| format!("<th>{title}</th>")).collect();
    let row = |cells: Vec<String>| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    let rows: String = rows.into_iter().map(row).collect();
    format!("<table>\n<tr>{header}</tr>\n{rows}</table>\n")
}
