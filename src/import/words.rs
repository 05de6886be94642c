//! The words and numbers of formats that are plain text.

use crate::source::{Diagnostic, Source, Span};

/// No part is this large, and products of a few such numbers do not overflow.
pub(super) const LARGEST_NUMBER: f64 = 1e30;

/// The characters of a wrong word that a message quotes.
const QUOTED: usize = 40;

/// A run of characters, and where it stands. An empty one is the end of its line or file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub offset: usize,
    source: &'a Source,
}

impl<'a> Word<'a> {
    pub fn span(self) -> Span {
        Span::new(self.offset, self.offset + self.text.len())
    }

    pub fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    pub fn fault(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.source, self.span(), message)
    }

    pub fn expected(self, what: &str) -> Diagnostic {
        self.fault(match &self.text[..self.text.floor_char_boundary(QUOTED)] {
            "" if self.offset == self.source.text().len() => format!("expected {what}, but the file ends"),
            "" => format!("expected {what}, but the line ends"),
            found => format!("expected {what}, found `{found}`"),
        })
    }

    /// A finite number. Programs that follow the locale write it with a decimal comma, and editors with a true minus.
    pub fn number(self) -> Result<f64, Diagnostic> {
        let parsed = self.text.parse().or_else(|_| self.text.replace(',', ".").replace('\u{2212}', "-").parse());
        match parsed {
            Ok(number) if f64::abs(number) <= LARGEST_NUMBER => Ok(number),
            Ok(_) => Err(self.expected(&format!("a finite number of at most {LARGEST_NUMBER:e}"))),
            Err(_) => Err(self.expected("a number")),
        }
    }

    /// The part of it between two of its own offsets.
    pub fn part(self, from: usize, to: usize) -> Self {
        Self { text: &self.text[from..to], offset: self.offset + from, ..self }
    }

    /// What comes before the first of a character, as before a comment.
    pub fn before(self, mark: char) -> Self {
        self.part(0, self.text.find(mark).unwrap_or(self.text.len()))
    }

    pub fn trimmed(self) -> Self {
        let from = self.text.len() - self.text.trim_start_matches(is_blank).len();
        self.part(from, self.text.trim_end_matches(is_blank).len().max(from))
    }

    /// Takes its first word away and returns it.
    pub fn take_word(&mut self) -> Self {
        self.take_field(is_blank)
    }

    /// As [`take_word`](Self::take_word), for words that any run of these characters parts.
    pub fn take_field(&mut self, parts: impl Fn(char) -> bool + Copy) -> Self {
        let from = self.text.len() - self.text.trim_start_matches(parts).len();
        let to = self.text[from..].find(parts).map_or(self.text.len(), |length| from + length);
        let word = self.part(from, to);
        *self = self.part(to, self.text.len());
        word
    }

    /// Takes its first line away and returns it without its end, which is LF, CRLF or a lone CR.
    pub fn take_line(&mut self) -> Option<Self> {
        let bytes = Some(self.text.as_bytes()).filter(|bytes| !bytes.is_empty())?;
        let end = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
        // A file that has been converted to CRLF twice has CR CR LF.
        let ending = [&b"\r\r\n"[..], b"\r\n"].into_iter().find(|ending| bytes[end..].starts_with(ending));
        let line = self.part(0, end);
        *self = self.part((end + ending.map_or(1, |ending| ending.len())).min(bytes.len()), bytes.len());
        Some(line)
    }

    /// Takes three numbers away.
    pub fn take_point(&mut self) -> Result<[f64; 3], Diagnostic> {
        Ok([self.take_word().number()?, self.take_word().number()?, self.take_word().number()?])
    }
}

impl<'a> From<&'a Source> for Word<'a> {
    /// The whole text.
    fn from(source: &'a Source) -> Self {
        Self { text: source.text(), offset: 0, source }
    }
}

/// White space, control characters such as the end mark of DOS, and the byte-order marks of files that were joined.
pub(super) fn is_blank(character: char) -> bool {
    character <= ' ' || !character.is_ascii() && (character.is_whitespace() || character == '\u{FEFF}')
}
