//! The ranges that Customizer comments give to variables.
//!
//! | Comment | Control | Range |
//! |---|---|---|
//! | `// [5:50]`, `// [0:0.5:10]` | A slider, perhaps with a step | From the first number to the last |
//! | `// [50]` | A slider | From 0 |
//! | `// [2, 3, 5]`, `// [10:Small, 20:Large]` | A list of choices | From the least to the greatest |

/// The range in the comment that ends the line of an assignment, given the text after its value.
pub fn range(after_value: &str) -> Option<[f64; 2]> {
    let is_space = |c: char| c.is_whitespace() && !matches!(c, '\n' | '\r');
    let rest = after_value.trim_start_matches(|c: char| c.is_whitespace() || c == ')').strip_prefix(';')?;
    let comment = rest.trim_start_matches(|c| is_space(c) || c == ';').strip_prefix("//")?;
    let line = comment.trim_start_matches(is_space).strip_prefix('[')?.split(['\n', '\r']).next()?;
    let (inside, _) = line.split_once(']')?;

    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    let slider: Option<Vec<f64>> = inside.split(':').map(number).collect();
    let numbers = match slider.as_deref() {
        Some(&[end]) => vec![0.0, end],
        Some(&[first, last] | &[first, _, last]) => vec![first, last],
        None if inside.contains(',') => {
            let choices = inside.split(',').filter(|choice| !choice.trim().is_empty());
            choices.map(|choice| number(choice.split(':').next()?)).collect::<Option<_>>()?
        }
        _ => return None,
    };
    Some([numbers.iter().copied().reduce(f64::min)?, numbers.iter().copied().reduce(f64::max)?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_control_has_its_range() {
        for (text, wanted) in [
            ("; // [5:50]", Some([5.0, 50.0])),
            (") ;//[ -1.5 : .5 : 1e2 ] in mm\r\n", Some([-1.5, 100.0])),
            (";\t// [50]", Some([0.0, 50.0])),
            (";\u{A0}// [10:-1:2]", Some([2.0, 10.0])),
            ("; // [5, 2, 3,]", Some([2.0, 5.0])),
            ("; // [10:Small, 20:M3 bolt, 30:40]", Some([10.0, 30.0])),
            ("; // 0.5", None),
            ("; // [mm]", None),
            ("; // []", None),
            ("; // [1:2:3:4]", None),
            ("; // [0:inf]", None),
            ("; // see [1]", None),
            (";\n// [5:50]", None),
            ("; b = 2; // [5:50]", None),
            ("; // [5:\n50]", None),
        ] {
            assert_eq!(range(text), wanted, "{text}");
        }
    }
}
