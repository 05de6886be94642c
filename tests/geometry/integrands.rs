//! Integrals of the user's own functions, over solids and their boundaries.

use std::f64::consts::{E, PI};

use shapegrad::Measure::{Integral, SurfaceIntegral};
use shapegrad::{Design, Integrand, MeasureError, cuboid, disc, rectangle, sphere};

use crate::verdict::{Verdict, smooth};

fn ball() -> Design {
    Design::new([("r", 2.0), ("k", 0.5)], |[r, _]| sphere(r))
}

fn circle() -> Design {
    Design::new([("r", 2.0), ("k", 0.5)], |[r, _]| disc(r))
}

fn block() -> Design {
    Design::new([("a", 1.0), ("k", 1.0)], |[a, _]| cuboid((a, 2.0, 3.0)))
}

fn oblong() -> Design {
    Design::new([("a", 1.0), ("k", 1.0)], |[a, _]| rectangle((a, 2.0)))
}

/// A term `value` that is proportional to `r^power` and to k, at r = 2 and k = 0.5.
fn monomial(value: f64, power: f64) -> [(&'static str, f64, f64); 2] {
    [smooth("r", value * power / 2.0), smooth("k", value / 0.5)]
}

#[test]
fn polynomial_whether_declared_or_not() {
    let plain = Integrand::new(["k"], |[x, y, _], [k]| k * x * x * y * y);
    let mut verdict = Verdict::default();
    for f in [plain.clone().polynomial(4), plain] {
        for (design, measure, factor, power) in [
            (ball(), Integral(f.clone()), 4.0 * PI / 105.0, 7.0),
            (ball(), SurfaceIntegral(f.clone()), 4.0 * PI / 15.0, 6.0),
            (circle(), Integral(f.clone()), PI / 24.0, 6.0),
            (circle(), SurfaceIntegral(f.clone()), PI / 4.0, 5.0),
        ] {
            let value = 0.5 * factor * 2f64.powf(power);
            verdict.expect(&design, measure, value, &monomial(value, power));
        }
    }
}

#[test]
fn polynomial_of_high_degree() {
    let f = Integrand::new([], |[x, y, z], []| x.powi(9) * y.powi(6) * z.powi(5)).polynomial(20);
    let value = 0.1 * (128.0 / 7.0) * (729.0 / 6.0);
    Verdict::default().expect(&block(), Integral(f), value, &[smooth("a", 10.0 * value), smooth("k", 0.0)]);
}

/// Along x, `∫ exp(kx)` is `e - 1`, with derivatives e by a and 1 by k.
#[test]
fn exponential_over_flat_faces() {
    let f = Integrand::new(["k"], |[x, _, _], [k]| (k * x).exp());
    let mut verdict = Verdict::default();
    for (design, section, girth) in [(block(), 6.0, 10.0), (oblong(), 2.0, 2.0)] {
        let rates = [smooth("a", section * E), smooth("k", section)];
        verdict.expect(&design, Integral(f.clone()), section * (E - 1.0), &rates);
        let rates = [smooth("a", (girth + section) * E), smooth("k", girth + section * E)];
        verdict.expect(&design, SurfaceIntegral(f.clone()), girth * (E - 1.0) + section * (1.0 + E), &rates);
    }
}

/// On a sphere, `∫ exp(kz) = 4πr sinh(kr) / k`, and here kr = 1.
#[test]
fn exponential_over_a_ball() {
    let f = Integrand::new(["k"], |[_, _, z], [k]| (k * z).exp());
    let (sinh, cosh) = (1f64.sinh(), 1f64.cosh());
    let (volume, surface) = (32.0 * PI / E, 16.0 * PI * sinh);
    let by_k = 64.0 * PI * sinh - 6.0 * volume;
    Verdict::default().expect(&ball(), Integral(f.clone()), volume, &[smooth("r", surface), smooth("k", by_k)]).expect(
        &ball(),
        SurfaceIntegral(f),
        surface,
        &[smooth("r", 8.0 * PI * E), smooth("k", 32.0 * PI * (cosh - sinh))],
    );
}

#[test]
fn gaussian_over_a_disc() {
    let f = Integrand::new(["k"], |[x, y, _], [k]| (-k * (x * x + y * y)).exp());
    let rim = (-2f64).exp();
    let rates = [smooth("r", 4.0 * PI * rim), smooth("k", 4.0 * PI * (3.0 * rim - 1.0))];
    Verdict::default().expect(&circle(), Integral(f.clone()), 2.0 * PI * (1.0 - rim), &rates).expect(
        &circle(),
        SurfaceIntegral(f),
        4.0 * PI * rim,
        &[smooth("r", -6.0 * PI * rim), smooth("k", -16.0 * PI * rim)],
    );
}

#[test]
fn parameter_in_both_the_solid_and_the_integrand() {
    let plain = Integrand::new(["r"], |[x, y, z], [r]| r * r - x * x - y * y - z * z);
    let value = 8.0 * PI / 15.0 * 32.0;
    let mut verdict = Verdict::default();
    for f in [plain.clone().polynomial(2), plain] {
        verdict.expect(&ball(), Integral(f), value, &[smooth("r", 2.5 * value)]);
    }
}

#[test]
fn only_called_inside_a_hollow_sphere() {
    let design = Design::new([("outer", 2.0), ("inner", 1.0)], |[outer, inner]| sphere(outer) - sphere(inner));
    let f = Integrand::new([], |[x, y, z], []| {
        let square = x * x + y * y + z * z;
        assert!((1.0 - 1e-12..=4.0 + 1e-12).contains(&square.value()), "called at {x}, {y}, {z}");
        square.powf(-1.5)
    });
    Verdict::default()
        .expect(
            &design,
            Integral(f.clone()),
            4.0 * PI * 2f64.ln(),
            &[smooth("outer", 2.0 * PI), smooth("inner", -4.0 * PI)],
        )
        .expect(&design, SurfaceIntegral(f), 6.0 * PI, &[smooth("outer", -PI), smooth("inner", -4.0 * PI)]);
}

/// A kink may keep a result from its tolerance, but then the result must say so, and its stated errors must still hold.
fn check_kinked(design: Design, measure: fn(Integrand) -> shapegrad::Measure, value: f64, rates: [(&str, f64); 2]) {
    let found = design.measure(measure(Integrand::new(["k"], |[x, _, _], [k]| (x - 0.3 * k).abs()))).unwrap();
    let mut verdict = Verdict::default();
    verdict.near("value", found.value, value, found.error + 1e-14 * value);
    verdict.require(found.error < 1e-4 * value, || format!("{found} is too rough to be of use"));
    verdict.require(found.within_tolerance || !found.warnings.is_empty(), || "no warning".into());
    for (name, wanted) in rates {
        let rate = found.derivative(name);
        verdict.side(name, rate.smooth(), wanted, rate.error + 1e-14 * value, &found.warnings);
    }
}

// Along x, `∫ |x - 0.3k|` is 0.29, with derivatives 0.7 by a and -0.12 by k. The two ends add up to 1.

#[test]
fn kinked_over_a_rectangle() {
    check_kinked(oblong(), Integral, 0.58, [("a", 1.4), ("k", -0.24)]);
}

#[test]
fn kinked_around_a_rectangle() {
    check_kinked(oblong(), SurfaceIntegral, 2.58, [("a", 3.4), ("k", -0.24)]);
}

#[test]
fn kinked_over_a_block() {
    check_kinked(block(), Integral, 1.74, [("a", 4.2), ("k", -0.72)]);
}

#[test]
fn kinked_around_a_block() {
    check_kinked(block(), SurfaceIntegral, 8.9, [("a", 13.0), ("k", -1.2)]);
}

/// On a sphere, `∫ |x - c| = 2πr (r² + c²)`.
#[test]
fn kinked_around_a_ball() {
    check_kinked(ball(), SurfaceIntegral, 4.0 * PI * 4.0225, [("r", 2.0 * PI * 12.0225), ("k", 0.36 * PI)]);
}

/// In a ball, `∫ |x - c| = π (r⁴/2 + r²c² - c⁴/6)`.
#[test]
fn kinked_over_a_ball() {
    let c: f64 = 0.15;
    let by_k = 0.3 * PI * (8.0 * c - c.powi(3) / 1.5);
    check_kinked(ball(), Integral, PI * (8.09 - c.powi(4) / 6.0), [("r", 4.0 * PI * 4.0225), ("k", by_k)]);
}

#[test]
fn not_a_number_in_part_of_the_solid() {
    let root = Integrand::new([], |[x, _, _], []| x.sqrt());
    for measure in [Integral(root.clone()), SurfaceIntegral(root)] {
        let result = ball().measure(measure);
        assert!(matches!(result, Err(MeasureError::Undefined(_))), "{result:?}");
    }
}
