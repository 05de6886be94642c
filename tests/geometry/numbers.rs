//! The functions of `Real`, against derivatives worked by hand.

use std::f64::consts::{LN_10, PI};

use shapegrad::{Design, Estimate, Measure, Real, rectangle};

use crate::verdict::{NONE, Verdict, smooth};

type Function = fn(Real, Real) -> Real;

/// Keeps the width of the rectangle positive.
const MARGIN: f64 = 4.0;

/// The function's value and derivatives, read as the area of a rectangle of height 1.
fn evaluate(function: Function, x: f64, y: f64) -> Estimate {
    let design = Design::new([("x", x), ("y", y)], move |[x, y]| rectangle((function(x, y) + MARGIN, 1.0)));
    let mut area = design.measure(Measure::Area).unwrap();
    area.value -= MARGIN;
    area
}

#[test]
fn smooth_functions() {
    let (x, y): (f64, f64) = (0.6, 0.8);
    let degree = PI / 180.0;
    let rows: [(&str, Function, [f64; 3]); 29] = [
        ("sum", |x, y| x + y + 1.0, [2.4, 1.0, 1.0]),
        ("difference", |x, y| 1.0 - x - (-y), [1.2, -1.0, 1.0]),
        ("product", |x, y| 2.0 * x * y * x, [0.576, 1.92, 0.72]),
        ("quotient", |x, y| x / y, [0.75, 1.25, -0.9375]),
        ("reciprocal", |_, y| 1.0 / y, [1.25, 0.0, -1.5625]),
        ("remainder", |x, y| (x * 3) % y, [0.2, 3.0, -2.0]),
        ("iterated sum", |x, y| [x, y, x].into_iter().sum(), [2.0, 2.0, 1.0]),
        ("sqrt", |x, _| x.sqrt(), [x.sqrt(), 0.5 / x.sqrt(), 0.0]),
        ("powi", |x, y| x.powi(3) + y.powi(-1) + y.powi(0), [2.466, 1.08, -1.5625]),
        ("powf", |x, y| x.powf(y), [x.powf(y), y * x.powf(-0.2), x.powf(y) * x.ln()]),
        ("powf of a negative", |x, _| (-x).powf(2.0), [0.36, 1.2, 0.0]),
        ("exp", |x, y| (x * y).exp(), [0.48f64.exp(), y * 0.48f64.exp(), x * 0.48f64.exp()]),
        ("ln", |x, _| x.ln(), [x.ln(), 1.0 / x, 0.0]),
        ("log10", |x, _| x.log10(), [x.log10(), 1.0 / (x * LN_10), 0.0]),
        ("hypot", |x, y| x.hypot(y), [1.0, 0.6, 0.8]),
        ("sin and cos", |x, y| x.sin() + y.cos(), [x.sin() + y.cos(), x.cos(), -y.sin()]),
        ("tan", |x, _| x.tan(), [x.tan(), x.cos().powi(-2), 0.0]),
        ("asin", |x, _| x.asin(), [x.asin(), 1.25, 0.0]),
        ("acos", |x, _| x.acos(), [x.acos(), -1.25, 0.0]),
        ("atan", |x, _| x.atan(), [x.atan(), 1.0 / 1.36, 0.0]),
        ("atan2", |x, y| y.atan2(-x), [y.atan2(-x), 0.8, -0.6]),
        ("sine of degrees", |x, _| (x * 250).sin_cos_degrees().0, [0.5, -250.0 * degree * 0.75f64.sqrt(), 0.0]),
        ("cosine of degrees", |x, _| (x * 200).sin_cos_degrees().1, [-0.5, -200.0 * degree * 0.75f64.sqrt(), 0.0]),
        ("to_degrees", |x, _| x.to_degrees() / 180, [x / PI, 1.0 / PI, 0.0]),
        ("to_radians", |x, _| x.to_radians(), [x * degree, degree, 0.0]),
        ("max and min", |x, y| 2.0 * x.max(y) + x.min(y), [2.2, 1.0, 2.0]),
        ("abs", |x, y| (x - y).abs(), [0.2, -1.0, 1.0]),
        ("chain", |x, _| x.chain(x.value().sinh(), x.value().cosh()), [x.sinh(), x.cosh(), 0.0]),
        ("assignment", assignments, [0.65, 1.0, 0.0625]),
    ];
    let mut verdict = Verdict::default();
    for (name, function, [value, by_x, by_y]) in rows {
        verdict.estimate(name, &evaluate(function, x, y), value, &[smooth("x", by_x), smooth("y", by_y)], MARGIN);
    }
}

/// `((x + 0.5) y - 0.4 y - 0.04) / y`, which is `x + 0.1 - 0.04 / y`.
fn assignments(mut x: Real, y: Real) -> Real {
    x += 0.5;
    x *= y;
    x -= 0.4 * y + 0.04;
    x /= y;
    x
}

#[test]
fn both_sides_of_a_kink() {
    // Each row has the left and the right derivative by x, at x = y = 1.
    let rows: [(&str, Function, [f64; 3]); 9] = [
        ("max", |x, y| x.max(y), [1.0, 0.0, 1.0]),
        ("min", |x, y| x.min(y), [1.0, 1.0, 0.0]),
        ("abs", |x, y| (x - y).abs(), [0.0, -1.0, 1.0]),
        ("negated abs", |x, y| -3.0 * (x - y).abs(), [0.0, 3.0, -3.0]),
        ("kinks that cancel", |x, y| x.max(y) + x.min(y), [2.0, 1.0, 1.0]),
        ("a tie with itself", |x, _| x.max(x), [1.0, 1.0, 1.0]),
        ("nested ties", |x, y| x.max(y).min(2.0 * x - 1.0), [1.0, 2.0, 1.0]),
        ("a tie to rounding", |x, _| (x * 0.1 + 0.2).max(0.3), [0.3, 0.0, 0.1]),
        ("hypot at the origin", |x, y| (3.0 * (x - y)).hypot(4.0 * (x - y)), [0.0, -5.0, 5.0]),
    ];
    let mut verdict = Verdict::default();
    for (name, function, [value, left, right]) in rows {
        verdict.estimate(name, &evaluate(function, 1.0, 1.0), value, &[("x", left, right)], MARGIN);
    }
}

#[test]
fn an_infinite_slope_is_no_derivative_and_spoils_no_other() {
    let found = evaluate(|x, y| x.sqrt() + y, 0.0, 1.0);
    Verdict::default().estimate("sqrt", &found, 1.0, &[("x", NONE, NONE), smooth("y", 1.0)], MARGIN);
}

#[test]
fn steps_have_no_slope_and_warn_of_a_jump() {
    let rows: [(&str, Function, f64); 5] = [
        ("floor", |x, y| x.floor() + y, -1.0),
        ("ceil", |x, y| x.ceil() + y, 0.0),
        ("round", |x, y| x.round() + y, -1.0),
        ("sign", |x, y| x.sign() + y, 0.0),
        ("comparison", |x, y| if x < 0.0 { y } else { -y }, 1.0),
    ];
    let mut verdict = Verdict::default();
    for (name, function, value) in rows {
        let found = evaluate(function, -1.7, 1.0);
        verdict.estimate(name, &found, value, &[smooth("x", 0.0), smooth("y", 1.0)], MARGIN);
        verdict.require(found.warnings.iter().any(|line| line.contains("`x`")), || format!("{name}: no warning"));
    }
}

#[test]
fn right_angles_are_exact() {
    for quarters in -8..=8 {
        let (sin, cos) = Real::from(90 * quarters).sin_cos_degrees();
        let wanted = [(0.0, 1.0), (1.0, 0.0), (0.0, -1.0), (-1.0, 0.0)][i32::rem_euclid(quarters, 4) as usize];
        assert_eq!((sin.value(), cos.value()), wanted, "{quarters} right angles");
    }
}
