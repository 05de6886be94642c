//! Numbers as OpenSCAD prints them: six significant digits, ties away from zero.

use std::fmt::Write;

const DIGITS: i32 = 6;

/// The powers of ten that are written out in full: from 0.00001 to 999999.
const PLAIN: std::ops::Range<i32> = -5..DIGITS;

pub(super) fn write_number(text: &mut String, number: f64) {
    if !number.is_finite() {
        return text.push_str(if number.is_nan() {
            "nan"
        } else if number > 0.0 {
            "inf"
        } else {
            "-inf"
        });
    }
    if number.fract() == 0.0 && number.abs() < 1e6 {
        let _ = write!(text, "{}", number as i32);
        return;
    }
    let (digits, exponent) = round(number.abs());
    let digits = digits.trim_end_matches('0');
    if number < 0.0 {
        text.push('-');
    }
    let plain = PLAIN.contains(&exponent);
    if plain && exponent < 0 {
        let _ = write!(text, "0.{}{digits}", "0".repeat((-1 - exponent) as usize));
        return;
    }
    let whole = if plain { exponent as usize + 1 } else { 1 };
    let _ = match digits.split_at(whole.min(digits.len())) {
        (before, "") => write!(text, "{before:0<whole$}"),
        (before, after) => write!(text, "{before}.{after}"),
    };
    if !plain {
        let _ = write!(text, "e{exponent:+}");
    }
}

/// The six digits of a positive number, and the power of ten of the first.
fn round(number: f64) -> (String, i32) {
    // Rust rounds an exact tie to even; the next number up rounds away from zero.
    let tie = format!("{number:.20e}").get(7..22) == Some("500000000000000");
    let scientific = format!("{:.5e}", if tie { number.next_up() } else { number });
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    (mantissa.replace('.', ""), exponent.parse().unwrap_or(0))
}
