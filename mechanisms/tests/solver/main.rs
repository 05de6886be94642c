//! The reference problems M1 to M13, and closed forms for what those leave out.

mod changes;
mod contacts;
mod dynamics;
mod linkages;
mod sketches;

use shapegrad_mechanisms::*;
use shapegrad_primitives::{Bounded, Real, Slope, Slopes, Tape};

const GROUND: Body = Body::GROUND;

/// The references have 12 digits.
#[track_caller]
fn assert_near<const N: usize>(found: [Bounded<Real>; N], wanted: [f64; N]) {
    for (found, wanted) in found.into_iter().zip(wanted) {
        let scale = wanted.abs().max(1.0);
        let is_near = (found.value.value() - wanted).abs() <= found.error + 5e-12 * scale;
        assert!(is_near && found.error < 1e-9 * scale, "{found} is not {wanted}");
    }
}

#[track_caller]
fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance * wanted.abs().max(1.0), "{found} is not {wanted}");
}

/// The right-hand derivatives of some results by each input.
fn gradients<const N: usize, const M: usize>(
    x: [f64; N],
    function: impl FnOnce([Real; N]) -> [Real; M],
) -> [[f64; N]; M] {
    let (mut tape, mut slopes) = (Tape::default(), Slopes::default());
    let inputs = x.map(|own| tape.input(own));
    let results = tape.record(|| function(inputs));
    slopes.compute(&tape, results, None, |input, seeds| seeds.push(Slope::smooth(input, 1.0)));
    results.map(|result| {
        std::array::from_fn(|i| slopes.of(result).iter().find(|own| own.parameter == i).map_or(0.0, |own| own.right))
    })
}

/// A solved number and its derivatives must be those of a closed form.
#[track_caller]
fn assert_follows<const N: usize>(
    x: [f64; N],
    solved: impl Fn([Real; N]) -> Bounded<Real>,
    formula: impl Fn([Real; N]) -> Real,
) {
    assert_near([solved(x.map(Real::from))], [formula(x.map(Real::from)).value()]);
    let [found, wanted] = gradients(x, |x| [solved(x).value, formula(x)]);
    found.into_iter().zip(wanted).for_each(|(found, wanted)| assert_close(found, wanted, 1e-10));
}

/// Crank OB, coupler BC with the point P, and rocker DC, with O at the origin and D at (4, 0).
struct FourBar {
    mechanism: Mechanism,
    bodies: [Body; 3],
    /// At O, B, C and D.
    pins: [Constraint; 4],
    c: Marker,
    p: Marker,
}

fn four_bar(mut mechanism: Mechanism, lengths: [impl Into<Term>; 3]) -> FourBar {
    let start = |(x, y, angle)| nalgebra::Isometry3::new([x, y, 0.0].into(), [0.0, 0.0, angle].into());
    let bodies = [(0.0, 0.0, 1.0), (0.5, 0.9, 0.5), (4.0, 0.0, 1.5)].map(|own| mechanism.body_at(start(own)));
    let mut lengths = lengths.into_iter();
    let [[o, b], [b2, c], [d, c2]] =
        bodies.map(|body| [mechanism.marker(body, [0.0, 0.0]), mechanism.marker(body, (lengths.next().unwrap(), 0.0))]);
    let [o2, d2] = [0.0, 4.0].map(|x| mechanism.marker(GROUND, [x, 0.0]));
    let pins = [[o2, o], [b, b2], [c, c2], [d2, d]].map(|[a, b]| mechanism.pin(a, b));
    FourBar { p: mechanism.marker(bodies[1], [2.0, 1.0]), mechanism, bodies, pins, c }
}

/// C, where the circles about B and D meet on the left of BD.
fn elbow([crank, coupler, rocker, degrees]: [Real; 4]) -> [Real; 2] {
    let (sin, cos) = degrees.sin_cos_degrees();
    let [x, y] = [4.0 - crank * cos, -crank * sin];
    let square = x * x + y * y;
    let along = (square + coupler * coupler - rocker * rocker) / (2.0 * square);
    let across = (coupler * coupler / square - along * along).sqrt();
    [crank * cos + along * x - across * y, crank * sin + along * y + across * x]
}
