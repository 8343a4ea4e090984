//! Pieces of HTML. Users' text enters a page through [`text`] alone.

use tieline::Study;

use crate::app::summary;
use crate::app::text::escaped;

/// The version of the page, for whoever takes it apart.
const FORMAT: u32 = 1;

/// A whole page about a study, which runs no script and loads nothing.
pub fn frame(study: &Study, body: &str) -> String {
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="generator" content="tieline {version}">
<meta name="format" content="{FORMAT}">
<title>{name}</title>
<style>
{style}</style>
</head>
<body>
<h1>{name} <small>{size}</small></h1>
{body}</body>
</html>
"#,
        version = env!("CARGO_PKG_VERSION"),
        style = include_str!("style.css"),
        name = text(&study.name),
        size = summary::size(study),
    )
}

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
