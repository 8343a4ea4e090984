//! The tokens of MATLAB text.

use super::{Fault, commands};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind<'a> {
    Number(f64),
    /// With its fields, as in `mpc.bus`.
    Name(&'a str),
    /// What stands between quotation marks.
    Text(&'a str),
    Symbol(char),
    /// An operator after a dot, as in `./`.
    Dotted(char),
    /// `==`, `<` and the like.
    Comparison(&'a str),
    Newline,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind<'a>,
    pub start: usize,
    pub end: usize,
    /// Between brackets, `1 -2` is two cells while `1 - 2` and `1-2` are one.
    pub space_before: bool,
    pub space_after: bool,
}

/// A position in the text, one token ahead. Copy it to come back later.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    pub next: Token<'a>,
    /// Where the last token taken ends.
    pub taken_to: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Result<Self, Fault> {
        Ok(Self { text, next: scan(text, 0)?, taken_to: 0 })
    }

    pub fn take(&mut self) -> Result<Token<'a>, Fault> {
        let token = self.next;
        (self.next, self.taken_to) = (scan(self.text, token.end)?, token.end);
        Ok(token)
    }

    /// Takes the next token if it is this symbol.
    pub fn accept(&mut self, symbol: char) -> Result<bool, Fault> {
        let found = self.next.kind == Kind::Symbol(symbol);
        if found {
            self.take()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, symbol: char) -> Result<(), Fault> {
        if self.accept(symbol)? { Ok(()) } else { Err(self.unexpected()) }
    }

    pub fn at_end_of_statement(&self) -> bool {
        matches!(self.next.kind, Kind::Newline | Kind::EndOfFile | Kind::Symbol(';' | ','))
    }

    /// From an offset to the end of the last token taken.
    pub fn text_from(&self, start: usize) -> &'a str {
        &self.text[start.min(self.taken_to)..self.taken_to]
    }

    pub fn skip_separators(&mut self) -> Result<(), Fault> {
        while self.at_end_of_statement() && self.next.kind != Kind::EndOfFile {
            self.take()?;
        }
        Ok(())
    }

    pub fn skip_statement(&mut self) -> Result<(), Fault> {
        while self.skip_to_assignment()? {}
        Ok(())
    }

    /// Passes the statement's `=` and says so, or else stops at its end.
    pub fn skip_to_assignment(&mut self) -> Result<bool, Fault> {
        self.skip_until(|lexer| {
            lexer.at_end_of_statement() || lexer.next.kind == Kind::Symbol('=')
        })?;
        self.accept('=')
    }

    /// Passes `(…)`, if that comes next.
    pub fn skip_parentheses(&mut self) -> Result<(), Fault> {
        if self.accept('(')? {
            self.skip_until(|lexer| lexer.next.kind == Kind::Symbol(')'))?;
            self.take()?;
        }
        Ok(())
    }

    /// Stops at the first token outside brackets for which `stop` holds.
    pub fn skip_until(&mut self, stop: impl Fn(&Self) -> bool) -> Result<(), Fault> {
        let (start, mut depth) = (self.next.start, 0usize);
        while depth > 0 || !stop(self) {
            match self.next.kind {
                Kind::Symbol('(' | '[' | '{') => depth += 1,
                Kind::Symbol(')' | ']' | '}') => {
                    depth = depth.checked_sub(1).ok_or_else(|| self.unexpected())?;
                }
                Kind::Name(name) if commands::meddles(name) => return Err(self.unexpected()),
                Kind::EndOfFile => return Err(Fault::at(start, "a bracket is never closed")),
                _ => {}
            }
            self.take()?;
        }
        Ok(())
    }

    pub fn unexpected(&self) -> Fault {
        let Token { kind, start, end, .. } = self.next;
        match kind {
            Kind::Newline | Kind::EndOfFile => Fault::at(start, "the statement ends too early"),
            _ => {
                let token = crate::input::quoted(&self.text[start..end]);
                Fault::at(start, format!("{token} is not understood here"))
            }
        }
    }
}

fn scan(text: &str, from: usize) -> Result<Token<'_>, Fault> {
    let start = skip_blank(text, from)?;
    let rest = &text[start..];
    let follows_value = start == from
        && text[..start].ends_with(|c: char| c.is_ascii_alphanumeric() || "_.)]}'".contains(c));
    let (kind, length) = match *rest.as_bytes() {
        [] => (Kind::EndOfFile, 0),
        [b'\n', ..] => (Kind::Newline, 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let digits = &rest[..number_length(rest.as_bytes())];
            let number = digits.parse().or_else(|_| digits.replace(['d', 'D'], "e").parse());
            (
                Kind::Number(number.map_err(|_| Fault::at(start, "a number is malformed"))?),
                digits.len(),
            )
        }
        [b'.', operator @ (b'*' | b'/' | b'^' | b'\''), ..] => (Kind::Dotted(operator.into()), 2),
        [b'\'', ..] if follows_value => (Kind::Dotted('\''), 1),
        [quote @ (b'\'' | b'"'), ..] => {
            let length = string_length(rest.as_bytes(), quote);
            let length =
                length.ok_or_else(|| Fault::at(start, "a quotation mark is never closed"))?;
            (Kind::Text(&rest[1..length - 1]), length)
        }
        [b'=' | b'~' | b'!' | b'<' | b'>', b'=', ..] => (Kind::Comparison(&rest[..2]), 2),
        [b'<' | b'>', ..] => (Kind::Comparison(&rest[..1]), 1),
        [letter, ..] if letter.is_ascii_alphabetic() => {
            let length = name_length(rest.as_bytes());
            (Kind::Name(&rest[..length]), length)
        }
        _ => {
            let symbol = rest.chars().next().unwrap_or_default();
            (Kind::Symbol(symbol), symbol.len_utf8())
        }
    };
    let end = start + length;
    let space_after =
        text[end..].starts_with(char::is_whitespace) || text[end..].starts_with("...");
    Ok(Token { kind, start, end, space_before: start > from, space_after })
}

/// Passes spaces, comments and continuations, but not the end of a line.
fn skip_blank(text: &str, mut at: usize) -> Result<usize, Fault> {
    loop {
        let rest = text[at..].trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
        at = text.len() - rest.len();
        if !rest.starts_with(['%', '#']) && !rest.starts_with("...") {
            return Ok(at);
        }
        let line = rest.split('\n').next().unwrap_or(rest);
        if rest.starts_with("...") {
            at = text.len().min(at + line.len() + 1);
        } else if is_block_mark(line, "{") && starts_line(text, at) {
            at += block_length(rest).ok_or_else(|| Fault::at(at, "%{ is never closed by %}"))?;
        } else {
            at += line.len();
        }
    }
}

fn starts_line(text: &str, at: usize) -> bool {
    text[..at].rsplit('\n').next().is_none_or(|before| before.trim().is_empty())
}

fn is_block_mark(line: &str, brace: &str) -> bool {
    line.trim().strip_prefix(['%', '#']) == Some(brace)
}

/// Block comments nest.
fn block_length(text: &str) -> Option<usize> {
    let (mut depth, mut length) = (0, 0);
    for line in text.split('\n') {
        depth += i32::from(is_block_mark(line, "{")) - i32::from(is_block_mark(line, "}"));
        if depth == 0 {
            return Some(length + line.len());
        }
        length += line.len() + 1;
    }
    None
}

fn number_length(bytes: &[u8]) -> usize {
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let mut end = digits(0);
    end = match bytes[end..] {
        [b'.', b'*' | b'/' | b'^' | b'\'', ..] | [b'.', b'.', b'.', ..] => end,
        [b'.', ..] => digits(end + 1),
        _ => end,
    };
    match bytes[end..] {
        [b'e' | b'E' | b'd' | b'D', b'+' | b'-', ..] => digits(end + 2),
        [b'e' | b'E' | b'd' | b'D', ..] => digits(end + 1),
        _ => end,
    }
}

fn name_length(bytes: &[u8]) -> usize {
    let continues = |at: usize| match bytes[at..] {
        [b'.', next, ..] => next.is_ascii_alphabetic(),
        [byte, ..] => byte.is_ascii_alphanumeric() || byte == b'_',
        [] => false,
    };
    (0..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len())
}

/// A doubled quote stands for itself.
fn string_length(bytes: &[u8], quote: u8) -> Option<usize> {
    let mut at = 1;
    loop {
        match bytes[at..] {
            [] | [b'\n', ..] => return None,
            [first, second, ..] if first == quote && second == quote => at += 2,
            [byte, ..] if byte == quote => return Some(at + 1),
            _ => at += 1,
        }
    }
}
