//! The built-in functions. To add one, write it and give it a line in [`TABLE`].

mod drawings;
mod math;
mod random;
mod search;
mod sequences;

use super::eval::{Evaluator, Outcome};
use super::value::Value;
use crate::Real;
use math::{cos, degrees, of_one, of_two, sin, tan};

/// A function's result, or `None` if it cannot take the arguments, which gives a warning and `undef`.
pub type Returned = Outcome<Option<Value>>;

pub type Function = fn(&mut Evaluator<'_>, &[Value]) -> Returned;

/// The release of OpenSCAD whose language this is.
const VERSION: [f64; 3] = [2021.0, 1.0, 0.0];

pub static TABLE: &[(&str, Function)] = &[
    ("abs", |_, x| of_one(x, Real::abs)),
    ("sign", |_, x| of_one(x, |x| if x.value().is_nan() { Real::ZERO } else { x.sign() })),
    ("floor", |_, x| of_one(x, Real::floor)),
    ("ceil", |_, x| of_one(x, Real::ceil)),
    ("round", |_, x| of_one(x, Real::round)),
    ("sqrt", |_, x| of_one(x, Real::sqrt)),
    ("exp", |_, x| of_one(x, Real::exp)),
    ("ln", |_, x| of_one(x, Real::ln)),
    ("log", math::log),
    ("pow", |_, x| of_two(x, Real::powf)),
    ("sin", |_, x| of_one(x, sin)),
    ("cos", |_, x| of_one(x, cos)),
    ("tan", |_, x| of_one(x, tan)),
    ("asin", |_, x| of_one(x, |x| degrees(x.asin(), |angle| sin(angle) == x.value()))),
    ("acos", |_, x| of_one(x, |x| degrees(x.acos(), |angle| cos(angle) == x.value()))),
    ("atan", |_, x| of_one(x, |x| degrees(x.atan(), |angle| tan(angle) == x.value()))),
    ("atan2", |_, x| of_two(x, math::atan2)),
    ("min", math::min),
    ("max", math::max),
    ("norm", math::norm),
    ("cross", math::cross),
    ("rands", random::rands),
    ("len", sequences::len),
    ("concat", sequences::concat),
    ("str", sequences::str),
    ("chr", sequences::chr),
    ("ord", sequences::ord),
    ("lookup", search::lookup),
    ("search", search::search),
    ("is_undef", |_, x| is(x, Value::is_undef)),
    ("is_bool", |_, x| is(x, |x| matches!(x, Value::Bool(_)))),
    ("is_num", |_, x| is(x, |x| x.number().is_some_and(|x| !x.value().is_nan()))),
    ("is_string", |_, x| is(x, |x| matches!(x, Value::Text(_)))),
    ("is_list", |_, x| is(x, |x| matches!(x, Value::List(_)))),
    ("is_function", |_, x| is(x, |x| matches!(x, Value::Function(_)))),
    ("version", |_, _| Ok(Some(Value::list(VERSION.map(Value::from))))),
    ("version_num", version_num),
    ("parent_module", parent_module),
    ("dxf_dim", drawings::dxf_dim),
    ("dxf_cross", drawings::dxf_cross),
];

/// The parameters of a function, if its arguments go by their names.
pub fn parameters(function: &str) -> Option<&'static [&'static str]> {
    matches!(function, "dxf_dim" | "dxf_cross").then_some(drawings::PARAMETERS)
}

fn is(arguments: &[Value], test: impl Fn(&Value) -> bool) -> Returned {
    Ok(if let [value] = arguments { Some(test(value).into()) } else { None })
}

fn version_num(_: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let version = match arguments.first() {
        Some(given) => given.numbers().or(given.numbers().map(|[year, month]| [year, month, Real::ZERO])),
        None => Some(VERSION.map(Real::from)),
    };
    Ok(version.map(|[year, month, day]| (year * 10_000.0 + month * 100.0 + day).into()))
}

fn parent_module(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let levels = arguments.first().map_or(Some(Real::ONE), Value::number).map(Real::discrete);
    let caller =
        levels.filter(|&levels| levels >= 0.0).and_then(|levels| evaluator.callers.iter().nth_back(levels as usize));
    Ok(caller.map(|&(name, _)| Value::text(evaluator.program.name(name))))
}
