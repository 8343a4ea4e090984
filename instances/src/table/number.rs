//! Numbers with a decimal point or a decimal comma, and with or without groups of thousands.
//!
//! Most cells say for themselves which mark is which. `1.234` and `1,234` do not, so the other
//! numbers of the table decide.

/// Marks that only ever separate thousands.
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum NumberFault {
    #[error("is not a number")]
    Malformed,
    #[error("is not a finite number")]
    NotFinite,
    #[error(
        "could have decimals or thousands; add a 0 to the decimals, or remove the thousands mark"
    )]
    Ambiguous,
}

/// What the numbers of a table have shown about its decimal mark.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marks {
    comma_separated: bool,
    /// A sheet's own numbers come with a point, which says nothing about those stored as text.
    of_sheet: bool,
    seen_point: bool,
    seen_comma: bool,
}

impl Marks {
    pub fn new(separator: u8) -> Self {
        let comma_separated = separator == b',';
        Self { comma_separated, of_sheet: false, seen_point: false, seen_comma: false }
    }

    pub fn of_sheet() -> Self {
        Self { of_sheet: true, ..Self::new(b',') }
    }

    pub fn observe(&mut self, cell: &str) {
        if cell.contains(['.', ',']) {
            match (read(cell, '.', ','), read(cell, ',', '.')) {
                (Some(_), None) => self.seen_point = !self.of_sheet,
                (None, Some(_)) => self.seen_comma = true,
                _ => {}
            }
        }
    }

    pub fn parse(&self, cell: &str) -> Result<f64, NumberFault> {
        let value = match (read(cell, '.', ','), read(cell, ',', '.')) {
            (None, None) => return Err(NumberFault::Malformed),
            (Some(value), None) | (None, Some(value)) => value,
            (Some(value), Some(_)) if !cell.contains(['.', ',']) => value,
            (Some(with_point), Some(with_comma)) => match (self.seen_point, self.seen_comma) {
                (true, false) => with_point,
                (false, true) if !(self.of_sheet && cell.contains('.')) => with_comma,
                (false, false) if self.comma_separated && cell.contains('.') => with_point,
                _ => return Err(NumberFault::Ambiguous),
            },
        };
        if value.is_finite() { Ok(value) } else { Err(NumberFault::NotFinite) }
    }
}

/// The cell's value under one convention, if it is well formed in it.
fn read(cell: &str, decimal: char, thousands: char) -> Option<f64> {
    if !cell.contains(thousands)
        && let Ok(value) = cell.parse()
    {
        return Some(value);
    }
    let (sign, digits) = match cell.strip_prefix(['-', '−']) {
        Some(digits) => ("-", digits),
        None => ("+", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (whole, fraction) =
        digits.split_once(decimal).map_or((digits, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split(|c| c == thousands || SPACES.contains(&c)).collect();
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
    {
        let well_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && rest.iter().all(|group| group.len() == 3)
            && groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
        if !well_grouped {
            return None;
        }
    }
    let point = if fraction.is_some() { "." } else { "" };
    [sign, &groups.concat(), point, fraction.unwrap_or_default()].concat().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse_among(separator: u8, cell: &str, others: &[&str]) -> Result<f64, NumberFault> {
        let mut marks = Marks::new(separator);
        others.iter().chain([&cell]).for_each(|cell| marks.observe(cell));
        marks.parse(cell)
    }

    #[test]
    fn a_cell_that_speaks_for_itself_needs_no_others() {
        let cells = [
            ("1,5", 1.5),
            ("0,125", 0.125),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1.234.567", 1234567.0),
            ("1\u{a0}234,5", 1234.5),
            ("−2,5E-3", -0.0025),
            ("1234,567", 1234.567),
            ("+7", 7.0),
        ];
        for (cell, value) in cells {
            assert_eq!(parse_among(b';', cell, &[]), Ok(value), "{cell}");
        }
    }

    #[test]
    fn the_other_cells_decide_between_decimals_and_thousands() {
        assert_eq!(parse_among(b';', "1.234", &["0,5"]), Ok(1234.0));
        assert_eq!(parse_among(b';', "1,234", &["0,5"]), Ok(1.234));
        assert_eq!(parse_among(b',', "1,234", &["0.5"]), Ok(1234.0));
        assert_eq!(parse_among(b',', "1.234", &["5"]), Ok(1.234));
        assert_eq!(parse_among(b';', "1.234", &["5"]), Err(NumberFault::Ambiguous));
        assert_eq!(parse_among(b',', "1,234", &["5"]), Err(NumberFault::Ambiguous));
        assert_eq!(parse_among(b';', "1,234", &["0,5", "0.5"]), Err(NumberFault::Ambiguous));
    }

    #[test]
    fn other_text_is_refused() {
        for cell in ["1,2,3", "1 2", "--1", "-", ".", "5 kW", "50%", "1.2.3", "0x10"] {
            assert_eq!(parse_among(b';', cell, &[]), Err(NumberFault::Malformed), "{cell}");
        }
        for cell in ["NaN", "inf", "-Infinity", "1e999"] {
            assert_eq!(parse_among(b';', cell, &[]), Err(NumberFault::NotFinite), "{cell}");
        }
    }
}
