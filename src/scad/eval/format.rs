//! Values as text, for `echo`, `str` and messages.

use super::{Evaluator, Outcome};
use crate::Real;
use crate::scad::number::write_number;
use crate::scad::value::Value;

/// Printing a number with a fraction takes about as long as this many operators.
const STEPS_PER_FRACTION: usize = 80;

impl Evaluator<'_> {
    /// Writes a value as `str` does: a string without its quotes.
    pub fn write_bare(&mut self, text: &mut String, value: &Value) -> Outcome<()> {
        let Value::Text(string) = value else { return self.write(text, value) };
        self.check_length(text.len() + string.len())?;
        text.push_str(string);
        self.spend_on_text(string.len())
    }

    /// Writes a value as `echo` does.
    pub fn write(&mut self, text: &mut String, value: &Value) -> Outcome<()> {
        match value {
            Value::Undef => text.push_str("undef"),
            Value::Bool(truth) => text.push_str(if *truth { "true" } else { "false" }),
            &Value::Number(number) => self.write_real(text, number),
            Value::Text(_) => {
                text.push('"');
                self.write_bare(text, value)?;
                text.push('"');
            }
            Value::Range(range) => {
                for (before, number) in [("[", range.begin), (" : ", range.step), (" : ", range.end)] {
                    text.push_str(before);
                    self.write_real(text, number);
                }
                text.push(']');
            }
            Value::List(list) => {
                text.push('[');
                for (i, element) in list.iter().enumerate() {
                    text.push_str(if i > 0 { ", " } else { "" });
                    self.deeper(|this| this.write(text, element))?;
                }
                text.push(']');
            }
            Value::Function(closure) => {
                let before = text.len();
                self.program.write_function(text, closure.function);
                self.spend(text.len() - before)?;
            }
        }
        self.check_length(text.len())
    }

    fn write_real(&mut self, text: &mut String, number: Real) {
        let number = number.value();
        self.owe(if number.fract() == 0.0 && number.abs() < 1e6 { 2 } else { STEPS_PER_FRACTION });
        write_number(text, number);
    }
}

/// A few words that tell a value in a message, however large it is.
pub fn describe(value: &Value) -> String {
    /// Longer than any vector that a built-in module takes.
    const ELEMENTS_SHOWN: usize = 5;
    let brief = |value: &Value| match value {
        Value::Bool(truth) => truth.to_string(),
        Value::Number(number) => {
            let mut text = String::new();
            write_number(&mut text, number.value());
            text
        }
        Value::Undef => "undef".into(),
        other => format!("a {}", other.kind()),
    };
    match value.elements() {
        Some(elements) if elements.len() > ELEMENTS_SHOWN => format!("a vector of {}", elements.len()),
        Some(elements) => format!("[{}]", elements.iter().map(brief).collect::<Vec<_>>().join(", ")),
        None => brief(value),
    }
}
