//! Trees of every kind, at scales from 1e-6 to 1e6 and far from the origin. A third are in general position, a third are
//! snapped to a grid, and a third are snapped and then nudged by 1e-14 to 1e-4.
//!
//! A result must lie within its own error of the invariants, or else carry a warning.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use shapegrad::Estimate;

use crate::{Case, Found, Outcome, cancels_up_to, seeds};

/// Faces closer than about this share of the solid's size are flush.
const RESOLUTION: f64 = 1e-13;
/// Area and derivatives jump as faces become flush. A nudge within this factor of the resolution may be seen in one place
/// and not in another, so then only the values of integrals over the solid are compared.
const UNRESOLVED: f64 = 100.0;

struct Trial {
    nudge: f64,
    scale: f64,
    /// In units of the scale.
    distance: f64,
    warns: std::cell::Cell<bool>,
}

impl Trial {
    fn new(seed: u64) -> (Self, Case) {
        let mut random = ChaCha8Rng::seed_from_u64(!seed);
        let mut power = |low: f64, high: f64| 10f64.powf(random.random_range(low..high));
        let (nudge, scale, distance) = (power(-14.0, -4.0), power(-6.0, 6.0), power(0.0, 6.0).round());
        let (nudge, distance) = (if seed % 3 == 2 { nudge } else { 0.0 }, if seed % 5 < 2 { distance } else { 0.0 });
        let has_meshes = seed.is_multiple_of(11);
        let case = Case::of(seed, !seed.is_multiple_of(3), has_meshes, false, (1, nudge));
        (Self { nudge, scale, distance, warns: false.into() }, case)
    }

    fn holds(&self, what: &str, is_surface: bool, terms: &[(f64, &Estimate)]) -> Outcome {
        let is_resolved = self.nudge == 0.0 || self.nudge > UNRESOLVED * RESOLUTION;
        let outcome = cancels_up_to(if is_resolved { 3 } else { usize::from(!is_surface) }, what, terms);
        self.unless_warned(outcome, terms.iter().map(|term| term.1))
    }

    fn unless_warned<'a>(&self, outcome: Outcome, found: impl IntoIterator<Item = &'a Estimate>) -> Outcome {
        let is_excused = outcome.is_err() && found.into_iter().any(|own| !own.warnings.is_empty());
        self.warns.set(self.warns.get() || is_excused);
        if is_excused { Ok(()) } else { outcome }
    }

    /// A fault that turns with the solid passes the other checks. But as the whole grows about some point, every edge moves, and
    /// the rates have a closed form.
    fn growth(&self, case: &Case) -> Outcome {
        let (dimension, centre) = if case.is_2d { (2.0, "[0.9, -1.7]") } else { (3.0, "[0.9, -1.7, 1.3]") };
        let grown = case.integrals_by("q", &format!("q = 0; scale(1 + q) translate({centre}) {{ a(); b(); }}"), 0.0)?;
        for (name, power, found) in [("size", dimension, &grown.size), ("boundary", dimension - 1.0, &grown.boundary)] {
            let (rate, wanted) = (found.derivative("q"), power * found.value);
            let (gaps, error) = (
                [rate.left, rate.right].map(|own| own.map_or(0.0, |own| own - wanted)),
                rate.error + power * found.error,
            );
            let outcome = gaps.iter().find(|gap| gap.abs() > error).map_or(Ok(()), |gap| {
                Err(format!("growth of {name}: the rate is off by {gap:e}, but its error is {error:e}"))
            });
            self.unless_warned(outcome, [found])?;
        }
        Ok(())
    }

    fn check(&self, case: &Case) -> Outcome {
        let dimension = if case.is_2d { 2 } else { 3 };
        let (far, scale) = (self.distance * self.scale, self.scale);
        let place =
            format!("translate([{far}, {}, {}]) scale({scale})", -0.7 * far, f64::from(dimension - 2) * 0.3 * far);
        let bodies = ["{ a(); b(); }", "a();", "b();", "intersection() { a(); b(); }", "difference() { a(); b(); }"];
        let [union, a, b, both, only_a] = bodies.map(|body| case.integrals(&format!("{place} {body}"), 0.0));
        let (union, a, b, both, only_a) = (union?, a?, b?, both?, only_a?);
        for (name, pick) in [("size", (|own| &own.size) as fn(&Found) -> &Estimate), ("moment", |own| &own.moment)] {
            let [union, a, b, both, only_a] = [&union, &a, &b, &both, &only_a].map(pick);
            self.holds(&format!("union of {name}"), false, &[(1.0, union), (1.0, both), (-1.0, a), (-1.0, b)])?;
            self.holds(&format!("difference of {name}"), false, &[(1.0, only_a), (1.0, both), (-1.0, a)])?;
        }
        let turn = if case.is_2d { "37" } else { "[17, 41, 73]" };
        let plain = case.integrals(&format!("rotate({turn}) {{ a(); b(); }}"), 0.0)?;
        self.holds("moved size", false, &[(1.0, &union.size), (-self.scale.powi(dimension), &plain.size)])?;
        self.holds(
            "moved boundary",
            true,
            &[(1.0, &union.boundary), (-self.scale.powi(dimension - 1), &plain.boundary)],
        )?;
        if self.nudge == 0.0 && plain.boundary.warnings.is_empty() { case.differences(&plain) } else { Ok(()) }
    }
}

#[test]
fn scales_distances_and_nudges() {
    // Tree 488 has a shallow cut through a sharp corner, 536 a third circle beside a shallow crossing, 4967 two cylinders that
    // all but touch, 8683 a horn torus, and 66449 planes at a sine of 5e-8.
    survey(&seeds("0..150,488,536,4967,8683,66449"), Trial::new, Trial::check);
}

#[test]
fn growth() {
    survey(&seeds("0..150"), Trial::new, Trial::growth);
}

/// Nudges of 1e-4 to 3e-2 are far above rounding, but leave arcs with spikes and sharp turns.
#[test]
fn visible_nudges_and_growth() {
    let start = |seed: u64| {
        let nudge = 10f64.powf(ChaCha8Rng::seed_from_u64(!seed).random_range(-4.0..-1.5));
        (
            Trial { nudge, scale: 1.0, distance: 0.0, warns: false.into() },
            Case::of(seed, true, false, false, (1, nudge)),
        )
    };
    survey(&seeds("0..300"), start, Trial::growth);
}

fn survey(seeds: &[u64], start: fn(u64) -> (Trial, Case), check: fn(&Trial, &Case) -> Outcome) {
    let outcome = |&seed: &u64| {
        let (trial, case) = start(seed);
        let Trial { nudge, scale, distance, .. } = trial;
        let fault = case.clone().smallest_failure_of(&|case| check(&trial, case)).map(|(case, fault)| {
            format!(
                "// seed {seed}, nudge {nudge:.1e}, scale {scale}, distance {distance}: {fault}\n{}",
                case.modules()
            )
        });
        fault.inspect(|fault| println!("{fault}")).map_or(Ok(trial.warns.get()), Err)
    };
    let outcomes: Vec<_> = seeds.par_iter().with_max_len(1).map(outcome).collect();
    let count = |is_meant: &dyn Fn(&Result<bool, String>) -> bool| outcomes.iter().filter(|own| is_meant(own)).count();
    let (failed, excused) = (count(&Result::is_err), count(&|outcome| *outcome == Ok(true)));
    println!("of {} trees, {failed} failed, and {excused} were outside their errors but warned", seeds.len());
    assert_eq!(failed, 0);
}

/// A test for each kind of failure. Its smallest case is in `cases/`, and is scaled and placed as the tree of that seed was.
macro_rules! smallest_cases {
    ($($name:ident: $seed:literal,)*) => {$(
        #[test]
        fn $name() {
            let (trial, case) = Trial::new($seed);
            let written = Some(include_str!(concat!("cases/", stringify!($name), ".scad")));
            let case = Case { written, ..case };
            assert_eq!(trial.check(&case).and_then(|()| trial.growth(&case)), Ok(()));
        }
    )*};
}

smallest_cases! {
    crossing_beside_the_pole_of_an_arc: 70029,
    edge_that_osculates_a_line_of_contact: 83371,
    circle_that_misses_a_corner_by_the_slack: 96071,
    edge_into_the_apex_of_a_cone: 16651,
    flush_faces_that_trade_a_whole_strip: 58891,
    fold_too_slight_to_have_strips: 88385,
    contact_along_part_of_an_edge: 33802,
    cone_that_is_hard_to_tell_from_its_mirror_image: 5633,
    chord_of_a_near_tangency: 37634,
    needle_bore: 3491,
    pivot_under_a_pressing_circle: 70288,
    lens_at_the_merging_distance: 23141,
    contact_at_a_corner_of_a_polyhedron: 37576,
    speck_around_an_apex: 5633,
    mirror_image_of_a_flat_cone: 5633,
    corner_beside_a_saddle: 5633,
    stub_beside_an_apex: 5633,
    corner_just_past_a_fold: 26,
    sides_at_the_merging_distance: 434,
    two_contacts_on_one_curve: 64543,
    tilting_lid_in_a_horn_torus: 60727,
    tangent_corner_far_from_the_origin: 98881,
}
