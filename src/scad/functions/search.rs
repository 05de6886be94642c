//! Finding things in tables.

use super::Returned;
use crate::Real;
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::number::write_number;
use crate::scad::value::Value;

/// Linear interpolation in a table of `[key, value]` pairs, in any order, that is level beyond its ends.
pub fn lookup(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let [key, table] = arguments else { return Ok(None) };
    let Some(key) = key.finite() else { return Ok(None) };
    let table = table.elements().unwrap_or_default();
    evaluator.spend(2 * table.len())?;
    if table.first().and_then(Value::numbers::<2>).is_none() {
        return Ok(Some(Value::Undef));
    }
    let rows = || table.iter().filter_map(Value::numbers::<2>);
    let distance = |row: &[Real; 2]| row[0].value() - key.value();
    let nearest = |side: f64| {
        let beyond = rows().filter(|row| side * distance(row) > 0.0);
        beyond.min_by(|a, b| distance(a).abs().total_cmp(&distance(b).abs()))
    };
    let slope = |a: [Real; 2], b: [Real; 2]| (b[1] - a[1]) / (b[0] - a[0]);
    let value = match (nearest(-1.0), rows().find(|row| distance(row) == 0.0), nearest(1.0)) {
        (_, Some(row), _) if key.is_constant() && row[0].is_constant() => row[1],
        // On a row the slope differs to either side. Both terms are zero, and are here for their derivatives.
        (below, Some(row), above) => {
            let towards = |other: Option<[Real; 2]>| other.map_or(Real::ZERO, |other| slope(row, other));
            let past = key - row[0];
            row[1] + towards(below) * past.min(0.0) + towards(above) * past.max(0.0)
        }
        (Some(below), None, Some(above)) => {
            let fraction = (key - below[0]) / (above[0] - below[0]);
            above[1] * fraction + below[1] * (1.0 - fraction)
        }
        (Some(end), None, None) | (None, None, Some(end)) => end[1],
        (None, None, None) => return Ok(Some(Value::Undef)),
    };
    Ok(Some(value.into()))
}

/// `search(sought, table, matches = 1, column = 0)`, whose result takes a different form for each type that is sought.
pub fn search(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let [sought, table, options @ ..] = arguments else { return Ok(None) };
    let option = |position: usize, default: f64| {
        options.get(position).map_or(default, |given| given.number().map_or(0.0, Real::discrete))
    };
    let most = if option(0, 1.0) >= 1.0 { option(0, 1.0) as usize } else { usize::MAX };
    let column = option(1, 0.0) as usize;
    let rows = table.elements().unwrap_or_default();
    let indices = |found: Vec<usize>| Value::list(found.into_iter().map(Value::from));

    let mut results = Vec::new();
    match sought {
        Value::Number(_) => return Ok(Some(indices(matching_rows(evaluator, sought, rows, column, most)?))),
        Value::List(list) => {
            for sought in list.iter() {
                let found = matching_rows(evaluator, sought, rows, column, most)?;
                results.push(if most == 1 && found.len() == 1 { found[0].into() } else { indices(found) });
            }
        }
        Value::Text(text) => {
            let initials = initials(evaluator, table, column)?;
            for sought in text.chars() {
                let mut found = Vec::new();
                let mut passed = 0;
                for (index, initial) in initials.iter().enumerate() {
                    match initial {
                        _ if found.len() == most => break,
                        Initial::Missing => {
                            evaluator
                                .warn(|_| format!("row {index} of the table has no column {column}; nothing is found"));
                            return Ok(Some(Value::list([])));
                        }
                        Initial::Of(initial) if *initial == Some(sought) => found.push(index),
                        Initial::Of(_) => {}
                    }
                    passed += 1;
                }
                evaluator.spend(4 + passed / 4 + found.len())?;
                if most == 1 {
                    results.extend(found.into_iter().map(Value::from))
                } else {
                    results.push(indices(found))
                }
            }
        }
        _ => return Ok(Some(Value::Undef)),
    }
    Ok(Some(Value::list(results)))
}

/// A row matches by its entry in the column, or, for the first column, as a whole.
fn matching_rows(
    evaluator: &mut Evaluator<'_>,
    sought: &Value,
    rows: &[Value],
    column: usize,
    most: usize,
) -> Outcome<Vec<usize>> {
    evaluator.spend(4)?;
    let mut found = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        evaluator.spend(1)?;
        let entry = row.elements().and_then(|entries| entries.get(column));
        if column == 0 && evaluator.equal(sought, row)?
            || entry.map_or(Ok(false), |entry| evaluator.equal(sought, entry))?
        {
            found.push(index);
            if found.len() == most {
                break;
            }
        }
    }
    Ok(found)
}

/// What a character is compared with in one row of a table.
enum Initial {
    /// The first character of the entry as it prints.
    Of(Option<char>),
    Missing,
}

fn initials(evaluator: &mut Evaluator<'_>, table: &Value, column: usize) -> Outcome<Vec<Initial>> {
    if let Value::Text(text) = table {
        evaluator.spend(text.len() / 4)?;
        return Ok(text.chars().map(|character| Initial::Of(Some(character))).collect());
    }
    let rows = table.elements().unwrap_or_default();
    evaluator.spend(4 * rows.len())?;
    let initial = |entry: &Value| match entry {
        Value::Text(text) => text.chars().next(),
        Value::List(_) | Value::Range(_) => Some('['),
        Value::Bool(true) => Some('t'),
        Value::Bool(false) | Value::Function(_) => Some('f'),
        Value::Undef => Some('u'),
        Value::Number(number) => {
            let mut text = String::new();
            write_number(&mut text, number.discrete());
            text.chars().next()
        }
    };
    let entries = rows.iter().map(|row| row.elements().and_then(|entries| entries.get(column)));
    Ok(entries.map(|entry| entry.map_or(Initial::Missing, |entry| Initial::Of(initial(entry)))).collect())
}
