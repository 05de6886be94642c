//! Sketches against closed forms. `benches/peers/sketches.py` compares more of them with SolveSpace.

use super::*;

fn polygon<const N: usize>(sketch: &mut Sketch, corners: [[f64; 2]; N]) -> ([Entity; N], [Entity; N]) {
    let points = corners.map(|corner| sketch.point(corner));
    (points, std::array::from_fn(|i| sketch.line(points[i], points[(i + 1) % N])))
}

fn position(sketch: &Sketch, point: Entity) -> [Bounded<Real>; 2] {
    let solution = sketch.solve().unwrap();
    sketch.position_of(point).unwrap().map(|own| solution.value(&own))
}

#[test]
fn a_triangle_follows_two_sides_and_their_angle() {
    let solved = |[base, side, angle]: [Real; 3], up: f64| {
        let mut sketch = Sketch::new();
        let ([a, _, c], [ab, _, ca]) = polygon(&mut sketch, [[0.0; 2], [9.0, 1.0], [3.0, 5.0 * up]]);
        let _ = [
            sketch.fixed(a),
            sketch.horizontal(ab),
            sketch.length(ab, base),
            sketch.distance(a, c, side),
            sketch.angle(ab, ca, angle),
        ];
        position(&sketch, c)[1]
    };
    for up in [1.0, -1.0] {
        assert_follows([10.0, 7.0, 110.0], |x| solved(x, up), |[_, side, angle]| up * side * angle.sin_cos_degrees().0);
    }
}

#[test]
fn a_belt_stays_tangent_to_two_pulleys() {
    let solved = |[large, small, apart]: [Real; 3]| {
        let mut sketch = Sketch::new();
        let [m, n, a, b, c, d] =
            [[0.0; 2], [30.0, 1.0], [1.0, 9.0], [31.0, 5.0], [31.0, -4.0], [2.0, -9.0]].map(|at| sketch.point(at));
        let (lines, arcs) =
            ([sketch.line(a, b), sketch.line(c, d), sketch.line(m, n)], [sketch.arc(a, d, m), sketch.arc(c, b, n)]);
        (0..4).for_each(|own| _ = sketch.tangent(lines[own / 2], arcs[own % 2]));
        let _ = [sketch.fixed(m), sketch.horizontal(lines[2]), sketch.length(lines[2], apart)];
        let _ = [sketch.radius(arcs[0], large), sketch.radius(arcs[1], small)];
        let solution = sketch.solve().unwrap();
        assert_eq!((solution.freedoms(), solution.redundancies()), (0, 0));
        solution.value(&sketch.length_of(lines[0]).unwrap())
    };
    assert_follows([12.0, 4.0, 33.0], solved, |[large, small, apart]| (apart * apart - (large - small).powi(2)).sqrt());
}

#[test]
fn a_circle_touches_two_others_and_a_line() {
    let solved = |[first, second]: [Real; 2]| {
        let mut sketch = Sketch::new();
        let [from, to] = [[-9.0, 0.0], [9.0, 0.0]].map(|at| sketch.point(at));
        let (floor, centres) = (sketch.line(from, to), [[0.0, 4.0], [6.0, 2.0], [3.4, 0.8]].map(|at| sketch.point(at)));
        let circles = [0, 1, 2].map(|i| sketch.circle(centres[i], [4.0, 2.0, 0.8][i]));
        (0..3).for_each(|i| _ = [sketch.tangent(floor, circles[i]), sketch.tangent(circles[i], circles[(i + 1) % 3])]);
        let _ = [sketch.fixed(floor), sketch.radius(circles[0], first), sketch.radius(circles[1], second)];
        sketch.solve().unwrap().value(&sketch.radius_of(circles[2]).unwrap())
    };
    // Descartes' theorem.
    assert_follows([4.5, 1.8], solved, |[a, b]| (1.0 / a.sqrt() + 1.0 / b.sqrt()).powi(-2));
}

#[test]
fn a_trapezium_is_symmetric_parallel_and_equal() {
    let solved = |[base, top]: [Real; 2]| {
        let mut sketch = Sketch::new();
        let ([a, b, c, _], [ab, bc, cd, da]) = polygon(&mut sketch, [[-5.0, 0.3], [4.0, 0.0], [3.0, 4.0], [-2.0, 5.0]]);
        let [foot, head] = [[0.0; 2], [0.0, 1.0]].map(|at| sketch.point(at));
        let (axis, diagonal) = (sketch.line(foot, head), sketch.line(a, c));
        let _ =
            [sketch.fixed(axis), sketch.symmetric(a, b, axis), sketch.coincident(foot, ab), sketch.parallel(ab, cd)];
        let _ =
            [sketch.equal(bc, da), sketch.length(ab, base), sketch.length(cd, top), sketch.perpendicular(diagonal, bc)];
        position(&sketch, c)[1]
    };
    assert_follows([10.0, 6.0], solved, |[base, top]| 0.5 * (base * base - top * top).sqrt());
}

#[test]
fn loose_points_move_least_by_their_weights() {
    let solved = |[length]: [Real; 1]| {
        let mut sketch = Sketch::new();
        let [a, b] = [sketch.weighted_point([0.0; 2], 3.0), sketch.point([4.0, 3.0])];
        sketch.distance(a, b, length);
        assert_eq!(sketch.solve().unwrap().freedoms(), 3);
        position(&sketch, a)[0]
    };
    assert_follows([7.0], solved, |[length]| -0.8 * (length - 5.0) / 4.0);
}

#[test]
fn redundant_and_conflicting_constraints_are_named() {
    let mut sketch = Sketch::new();
    let ([a, _, c, _], sides) = polygon(&mut sketch, [[0.0; 2], [4.0, 0.2], [4.1, 3.0], [0.0, 3.2]]);
    let [bottom, right, top, left] = [
        sketch.horizontal(sides[0]),
        sketch.vertical(sides[1]),
        sketch.horizontal(sides[2]),
        sketch.vertical(sides[3]),
    ];
    let [_, width, height] = [sketch.fixed(a), sketch.length(sides[0], 4.0), sketch.length(sides[1], 3.0)];
    let with = |add: &dyn Fn(&mut Sketch) -> Constraint| {
        let mut sketch = sketch.clone();
        (add(&mut sketch), sketch.solve())
    };
    let (parallel, solution) = with(&|own| own.parallel(sides[1], sides[3]));
    assert_eq!(solution.unwrap().redundant_constraints(), [right, left, parallel]);
    let conflict = |add: &dyn Fn(&mut Sketch) -> Constraint| match with(add) {
        (last, Err(SolveError::Open { mut conflict, .. })) if conflict.last() == Some(&last) => {
            conflict.drain(..conflict.len() - 1).collect::<Vec<_>>()
        }
        other => panic!("{other:?}"),
    };
    assert_eq!(conflict(&|own| own.vertical(sides[2])), [top]);
    assert_eq!(conflict(&|own| own.distance(a, c, 9.0)), [width, height]);
    assert_eq!(conflict(&|own| own.distance(a, c, 6.0)), [bottom, right, width, height]);
    assert!(
        matches!(with(&|own| own.tangent(a, c)), (own, Err(SolveError::Invalid { constraint, .. })) if constraint == Some(own))
    );
}
