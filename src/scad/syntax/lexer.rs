//! The text of one file as tokens.

use std::sync::Arc;

use super::{Binary, Symbol, Symbols};
use crate::source::{Diagnostic, Source, Span, stray_byte};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Name(Symbol),
    Number(f64),
    /// A string. Its span, quotes included, goes to [`unescape`].
    Text,
    /// `include <path>`. The span is that of the path.
    Include,
    /// `use <path>`. The span is that of the path.
    Use,
    Module,
    Function,
    If,
    Else,
    True,
    False,
    Undef,
    And,
    Or,
    Operator(Binary),
    /// Any other sign, all of one byte.
    Sign(u8),
    End,
}

pub struct Lexer {
    source: Arc<Source>,
    pub position: usize,
    /// No token begins here or beyond.
    end: usize,
}

impl Lexer {
    pub fn new(source: Arc<Source>) -> Self {
        Self { source, position: 0, end: usize::MAX }
    }

    /// The tokens of a part of a file.
    pub fn within(source: Arc<Source>, span: Span) -> Self {
        Self { source, position: span.start(), end: span.end() }
    }

    #[inline(always)]
    pub fn next(&mut self, symbols: &mut Symbols) -> Result<(Token, Span), Diagnostic> {
        let end_of_last = self.position;
        let start = if end_of_last < self.end { self.skip_blanks(end_of_last)? } else { self.source.text().len() };
        let rest = &self.source.text()[start..];
        let (token, length) = match rest.as_bytes() {
            [] => return Ok((Token::End, Span::new(end_of_last, end_of_last))),
            [b'"', ..] => (Token::Text, self.string_length(start)?),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                // A name may begin with a digit, as `2d_offset` does: the longer reading wins.
                let ((value, length), word) = (number(rest), word_length(rest));
                if word > length {
                    (Token::Name(symbols.intern(&rest[..word])), word)
                } else {
                    (Token::Number(value), length)
                }
            }
            bytes => match sign(bytes).ok_or_else(|| word_length(rest)) {
                Ok(sign) => sign,
                Err(0) => return Err(self.stray_character(start)),
                Err(length) => {
                    let word = &rest[..length];
                    if matches!(word, "include" | "use") && rest[length..].trim_start().starts_with('<') {
                        let token = if word == "use" { Token::Use } else { Token::Include };
                        return Ok((token, self.path(start)?));
                    }
                    (keyword(word).unwrap_or_else(|| Token::Name(symbols.intern(word))), length)
                }
            },
        };
        self.position = start + length;
        Ok((token, Span::new(start, self.position)))
    }

    /// Skips white space and comments. Pasted text brings no-break and zero-width spaces, and stray byte-order marks.
    #[inline(always)]
    fn skip_blanks(&self, mut position: usize) -> Result<usize, Diagnostic> {
        let text = self.source.text();
        loop {
            position += match &text.as_bytes()[position..] {
                [b' ' | b'\t' | b'\n' | b'\r' | 0x0B | 0x0C | 0x1A, ..] => 1,
                rest @ [b'/', b'/', ..] => memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()),
                [b'/', b'*', ..] => match text[position + 2..].find("*/") {
                    Some(length) => length + 4,
                    None => return Err(self.error(position, 2, "this comment is never closed with `*/`")),
                },
                [0x80..=0xFF, ..] => match text[position..].chars().next() {
                    Some(c)
                        if c.is_whitespace()
                            || stray_byte(c) == Some(0xA0)
                            || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}') =>
                    {
                        c.len_utf8()
                    }
                    _ => return Ok(position),
                },
                _ => return Ok(position),
            };
        }
    }

    fn string_length(&self, start: usize) -> Result<usize, Diagnostic> {
        let bytes = &self.source.text().as_bytes()[start..];
        let mut length = 1;
        while let Some(&byte) = bytes.get(length) {
            length += if byte == b'\\' { 2 } else { 1 };
            if byte == b'"' {
                return Ok(length);
            }
        }
        Err(self.error(start, 1, "this string is never closed with `\"`"))
    }

    /// Reads the `<path>` after the word at `start`.
    fn path(&mut self, start: usize) -> Result<Span, Diagnostic> {
        let text = self.source.text();
        let open = start + text[start..].find('<').unwrap_or(0);
        match text[open..].find(['>', '\n', '\r']).map(|length| open + length) {
            Some(close) if text[close..].starts_with('>') => {
                self.position = close + 1;
                Ok(Span::new(open + 1, close))
            }
            _ => Err(self.error(open, 1, "this file name is never closed with `>`")),
        }
    }

    fn stray_character(&self, start: usize) -> Diagnostic {
        let stray = self.source.text()[start..].chars().next().unwrap_or_default();
        let help = match stray {
            '\'' | '`' | '‘' | '’' | '“' | '”' | '„' => Some("write a string between straight double quotes"),
            '−' | '–' | '—' => Some("write a minus sign as `-`"),
            '×' | '·' => Some("write a product with `*`"),
            '°' => Some("angles are in degrees and take no sign"),
            _ => None,
        };
        self.error(start, stray.len_utf8(), &format!("unexpected character `{stray}`"))
            .with_help(help.map(String::from))
    }

    fn error(&self, start: usize, length: usize, message: &str) -> Diagnostic {
        Diagnostic::at(&self.source, start..start + length, message)
    }
}

#[inline(always)]
fn keyword(word: &str) -> Option<Token> {
    Some(match word {
        "module" => Token::Module,
        "function" => Token::Function,
        "if" => Token::If,
        "else" => Token::Else,
        "true" => Token::True,
        "false" => Token::False,
        "undef" => Token::Undef,
        _ => return None,
    })
}

#[inline(always)]
fn sign(bytes: &[u8]) -> Option<(Token, usize)> {
    let (operator, length) = match bytes {
        [b'&', b'&', ..] => return Some((Token::And, 2)),
        [b'|', b'|', ..] => return Some((Token::Or, 2)),
        [b'=', b'=', ..] => (Binary::Equal, 2),
        [b'!', b'=', ..] => (Binary::Unequal, 2),
        [b'<', b'=', ..] => (Binary::LessOrEqual, 2),
        [b'>', b'=', ..] => (Binary::GreaterOrEqual, 2),
        [b'<', b'<', ..] => (Binary::ShiftLeft, 2),
        [b'>', b'>', ..] => (Binary::ShiftRight, 2),
        [b'<', ..] => (Binary::Less, 1),
        [b'>', ..] => (Binary::Greater, 1),
        [b'+', ..] => (Binary::Add, 1),
        [b'-', ..] => (Binary::Subtract, 1),
        [b'*', ..] => (Binary::Multiply, 1),
        [b'/', ..] => (Binary::Divide, 1),
        [b'%', ..] => (Binary::Remainder, 1),
        [b'^', ..] => (Binary::Power, 1),
        [b'&', ..] => (Binary::BitAnd, 1),
        [b'|', ..] => (Binary::BitOr, 1),
        &[
            byte @ (b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b';' | b':' | b'=' | b'?' | b'.' | b'!' | b'#'
            | b'~'),
            ..,
        ] => return Some((Token::Sign(byte), 1)),
        _ => return None,
    };
    Some((Token::Operator(operator), length))
}

fn word_length(text: &str) -> usize {
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    if ascii > 0 && text.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
        return ascii;
    }
    let ends_word = |&(i, c): &(usize, char)| !(c.is_alphanumeric() || c == '_' || c == '$' && i == 0);
    text.char_indices().find(ends_word).map_or(text.len(), |(i, _)| i)
}

/// The value and length of the number that `text` begins with.
fn number(text: &str) -> (f64, usize) {
    let bytes = text.as_bytes();
    if let [b'0', b'x', first, ..] = bytes
        && first.is_ascii_hexdigit()
    {
        let digits = text[2..].chars().map_while(|digit| digit.to_digit(16));
        return digits.fold((0.0, 2), |(value, length), digit| (16.0 * value + f64::from(digit), length + 1));
    }
    let past_digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut length = past_digits(0);
    if bytes.get(length) == Some(&b'.') {
        length = past_digits(length + 1);
    }
    if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = bytes[length..] {
        length = past_digits(length + 2);
    }
    (text[..length].parse().unwrap_or(f64::NAN), length)
}

/// The string that a literal stands for. As in OpenSCAD, a line break in it and the backslash of an unknown escape are
/// dropped, and a code that is no character gives a space. A byte that is not valid UTF-8 takes with it as many as it
/// announces.
pub fn unescape(literal: &str) -> String {
    let mut text = String::with_capacity(literal.len());
    let mut rest = literal[1..literal.len() - 1].chars();
    while let Some(character) = rest.next() {
        if matches!(character, '\n' | '\r') {
            continue;
        }
        if character != '\\' {
            text.push(character);
            let announced = stray_byte(character).map_or(0, u8::leading_ones);
            (1..announced).for_each(|_| _ = rest.next());
            continue;
        }
        let escape = rest.as_str();
        let code = |digits: usize| {
            let digits = escape.get(1..=digits).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
            let code = u32::from_str_radix(digits, 16).ok()?;
            Some((char::from_u32(code).filter(|&c| c != '\0').unwrap_or(' '), digits.len() + 1))
        };
        let decoded = match escape.as_bytes() {
            [b'n', ..] => Some(('\n', 1)),
            [b't', ..] => Some(('\t', 1)),
            [b'r', ..] => Some(('\r', 1)),
            [b'\\', ..] => Some(('\\', 1)),
            [b'x', b'0'..=b'7', ..] => code(2),
            [b'u', ..] => code(4),
            [b'U', ..] => code(6),
            _ => None,
        };
        if let Some((character, length)) = decoded {
            text.push(character);
            rest = escape[length..].chars();
        }
    }
    text
}
