//! Splitting an expression into words, numbers and signs.

use std::ops::Range;

use super::Phrase;
use crate::optimize::Relation;
use crate::source::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    /// A name with its dotted parts, such as `principal.1`.
    Word,
    /// The dotted part that follows an index, as in `curvature[1].max`.
    Suffix,
    /// One of `+ - * / % ^ ( ) [ ] ,`.
    Sign(char),
    Comparison(Relation),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub range: Range<usize>,
}

/// Spellings other than a sign's own, longest first. They include what a word processor makes of `-`, `*` and `<=`.
/// A strict inequality has the same optimum as a loose one, if it has any.
const SPELLINGS: [(&str, Kind); 16] = [
    ("==", Kind::Comparison(Relation::Equal)),
    ("<=", Kind::Comparison(Relation::AtMost)),
    ("=<", Kind::Comparison(Relation::AtMost)),
    (">=", Kind::Comparison(Relation::AtLeast)),
    ("=>", Kind::Comparison(Relation::AtLeast)),
    ("**", Kind::Sign('^')),
    ("=", Kind::Comparison(Relation::Equal)),
    ("<", Kind::Comparison(Relation::AtMost)),
    (">", Kind::Comparison(Relation::AtLeast)),
    ("≤", Kind::Comparison(Relation::AtMost)),
    ("≥", Kind::Comparison(Relation::AtLeast)),
    ("−", Kind::Sign('-')),
    ("–", Kind::Sign('-')),
    ("×", Kind::Sign('*')),
    ("·", Kind::Sign('*')),
    ("÷", Kind::Sign('/')),
];

/// The tokens of a phrase, of which the last is [`Kind::End`].
pub(super) fn split(phrase: &Phrase) -> Result<Vec<Token>, Diagnostic> {
    let mut tokens = Vec::new();
    let mut rest = phrase.text.trim_start();
    loop {
        let start = phrase.text.len() - rest.len();
        let Some(first) = rest.chars().next() else {
            tokens.push(Token { kind: Kind::End, range: start..start });
            return Ok(tokens);
        };
        let (kind, length) = if let Some(&(spelling, kind)) = SPELLINGS.iter().find(|(s, _)| rest.starts_with(s)) {
            (kind, spelling.len())
        } else if "+-*/%^()[],".contains(first) {
            (Kind::Sign(first), 1)
        } else if phrase.text[..start].ends_with(']') && first == '.' && rest[1..].starts_with(char::is_alphabetic) {
            (Kind::Suffix, rest.find(|c| !is_letter(c) && c != '.').unwrap_or(rest.len()))
        } else if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let unreadable =
                || phrase.fault_at(start..start + digits.len(), format!("cannot read the number `{digits}`"));
            (Kind::Number(digits.parse().ok().filter(|x: &f64| x.is_finite()).ok_or_else(unreadable)?), digits.len())
        } else if is_letter(first) {
            (Kind::Word, rest.find(|c| !is_letter(c) && c != '.').unwrap_or(rest.len()))
        } else {
            let fault = phrase.fault_at(start..start + first.len_utf8(), format!("unexpected `{first}`"));
            return Err(fault.with_help(advice(first).map(str::to_owned)));
        };
        tokens.push(Token { kind, range: start..start + length });
        rest = rest[length..].trim_start();
    }
}

fn is_letter(character: char) -> bool {
    character.is_alphabetic() || character.is_ascii_digit() || matches!(character, '_' | '$')
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let run = |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit() || **b == b'.').count();
    let mantissa = run(0);
    match bytes[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => run(mantissa + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(mantissa + 2),
        _ => mantissa,
    }
}

fn advice(character: char) -> Option<&'static str> {
    match character {
        '&' | ';' => Some("give each constraint as a string of its own in the list"),
        '!' | '|' | '≠' => Some("a constraint compares by `==`, `<=` or `>=`, and all constraints must hold"),
        '?' => Some("use `min` or `max` to choose between two values"),
        '²' | '³' => Some("write a power with `^`"),
        _ => None,
    }
}
