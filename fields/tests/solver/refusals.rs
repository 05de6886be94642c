//! Set-ups that have no answer, or whose answer needs a note.

use shapegrad_fields::{Error, Note};

use super::shapes::*;
use super::*;

fn plate_and(more: impl Fn() -> Vec<Curve>) -> Boundary {
    moving([], |[]| flat([rectangle([0.0; 2], [2.0, 1.0]), more()]))
}

fn fault(problem: &Problem, boundary: &Boundary, settings: Settings<'_>) -> Option<Error> {
    solve(problem, boundary, &[Goal::Compliance(0)], &settings).err()
}

#[test]
fn bad_supports_and_grids_are_refused() {
    let (plate, mut changed) = (plate_and(Vec::new), cantilever());
    assert!(matches!(fault(&changed, &plate, uniform(1e-5)), Some(Error::TooLarge(_))));
    changed.conditions[0].action = roller(0);
    assert_eq!(fault(&changed, &plate, refined(1e-3)), Some(Error::NotHeld { piece: None, motion: "slide along y" }));
    changed.conditions[1] = in_rectangle([[1.0, 0.4], [1.0, 0.6]], CLAMP);
    assert_eq!(fault(&changed, &plate, refined(1e-3)), Some(Error::Unselected(1)));
}

#[test]
fn a_loose_piece_is_left_out_unless_it_is_loaded() {
    let (both, mut loaded) = (plate_and(|| rectangle([0.0, 3.0], [1.0, 4.0])), cantilever());
    let found = outcome(&loaded, &both, Goal::Compliance(0), refined(1e-3));
    assert_holds(&found, 0.038402, &[], [2e-5, 0.0]);
    assert!(matches!(found.notes[..], [Note::Loose(point)] if point.y >= 3.0), "{found:?}");
    loaded.conditions.push(in_rectangle([[1.0, 3.0], [1.0, 4.0]], Action::Pressure(1.0)));
    assert!(matches!(fault(&loaded, &both, refined(1e-3)), Some(Error::NotHeld { piece: Some(_), .. })));
}

#[test]
fn a_peak_in_a_sharp_corner_has_no_limit() {
    let found =
        outcome(&cantilever(), &plate_and(|| rectangle([0.9, 0.15], [0.4, 0.85])), Goal::Peak(0), refined(1e-2));
    assert!(!found.within_tolerance && matches!(found.notes[..], [Note::Unbounded(_)]), "{found:?}");
}

#[test]
fn a_face_that_leaves_its_box_has_no_derivative() {
    let plate = moving([2.0], |[length]| flat([rectangle([0.0; 2], [length, 1.0])]));
    let found = outcome(&cantilever(), &plate, Goal::Compliance(0), uniform(0.25));
    assert!(
        found.rates[0].sides.iter().all(|side| side.is_nan())
            && found.notes.contains(&Note::Escape { parameter: 0, condition: 1 })
    );
}
