//! The checks that every primitive must pass, as it stands and under each kind of affine map.

use std::f64::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::Axis::{X, Y, Z};
use shapegrad::{
    Design, Measure, Options, Part, RSystem, Real, Solid, cone, cuboid, cylinder, disc, half_plane, half_space,
    implicit, level_set, polygon, polygon_with_holes, rectangle, sphere, superellipsoid, torus,
};

use crate::reference::Form::{self, Corner, Extruded, Flat, Revolved};
use crate::reference::Profile::{self, Disc};
use crate::reference::{
    Matrix, Number, ONE, Properties, STEP, Vector, ZERO, acos, hypot, real, sin_cos, sqrt, stepped,
};
use crate::verdict::{Verdict, smooth};

const FULL: Number = real(360.0);
const SYSTEMS: [RSystem; 3] = [RSystem::MinMax, RSystem::R0, RSystem::R4];

struct Shape {
    sizes: &'static [(&'static str, f64)],
    solid: fn(&[Real]) -> Solid,
    /// The same shape for the reference, then closed forms of its volume and area, or in 2D its area and perimeter.
    exact: fn(&[Number]) -> (Form, Number, Number),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Map {
    Identity,
    Rotation,
    Mirror,
    Scale,
    Shear,
}

impl Map {
    const ALL: [Self; 5] = [Self::Identity, Self::Rotation, Self::Mirror, Self::Scale, Self::Shear];

    fn parameters(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Identity => &[],
            Self::Rotation => &[("axis_x", 0.3), ("axis_y", -0.5), ("axis_z", 0.9), ("turn", 37.0)],
            Self::Mirror => &[("normal_x", 0.7), ("normal_y", -0.4), ("normal_z", 0.5)],
            Self::Scale => &[("scale_x", 1.3), ("scale_y", 0.8), ("scale_z", 1.1)],
            Self::Shear => &[("shear_xy", 0.4), ("shear_yz", -0.25), ("shear_zx", 0.15), ("shift", 0.6)],
        }
    }

    fn apply(self, solid: Solid, p: &[Real]) -> Solid {
        match (self, solid.dimension() == Some(2)) {
            (Self::Identity, _) => solid,
            (Self::Rotation, true) => solid.rotate_z(p[3]),
            (Self::Rotation, false) => solid.rotate_about([p[0], p[1], p[2]], p[3]),
            (Self::Mirror, true) => solid.mirror([p[0], p[1]]),
            (Self::Mirror, false) => solid.mirror([p[0], p[1], p[2]]),
            (Self::Scale, true) => solid.scale([p[0], p[1]]),
            (Self::Scale, false) => solid.scale([p[0], p[1], p[2]]),
            (Self::Shear, true) => solid.transform([(1.0, p[0]), (0.0, Real::ONE)], (p[3], -1.0)),
            (Self::Shear, false) => {
                let (o, i) = (Real::ZERO, Real::ONE);
                solid.transform([[i, p[0], o], [o, i, p[1]], [p[2], o, i]], (p[3], -1.0, 0.5))
            }
        }
    }

    fn exact(self, p: &[Number], is_flat: bool) -> (Matrix, Vector) {
        let deep = |spatial: Number, flat: Number| if is_flat { flat } else { spatial };
        let unit = |v: Vector| v / sqrt(v.dot(&v));
        let linear = match self {
            Self::Identity => Matrix::identity(),
            Self::Rotation => {
                let cross = if is_flat { Vector::z() } else { unit(Vector::new(p[0], p[1], p[2])) }.cross_matrix();
                let (sin, cos) = sin_cos(p[3] * (PI / 180.0));
                Matrix::identity() + cross * sin + cross * cross * (ONE - cos)
            }
            Self::Mirror => {
                let normal = unit(Vector::new(p[0], p[1], deep(p[2], ZERO)));
                Matrix::identity() - normal * normal.transpose() * real(2.0)
            }
            Self::Scale => Matrix::from_diagonal(&Vector::new(p[0], p[1], deep(p[2], ONE))),
            Self::Shear => Matrix::new(ONE, p[0], ZERO, ZERO, ONE, deep(p[1], ZERO), deep(p[2], ZERO), ZERO, ONE),
        };
        (linear, if self == Self::Shear { Vector::new(p[3], -ONE, deep(real(0.5), ZERO)) } else { Vector::zeros() })
    }
}

impl Shape {
    fn part(&self, map: Map) -> Part {
        let (solid, count) = (self.solid, self.sizes.len());
        let parameters = self.sizes.iter().chain(map.parameters()).copied();
        Design::fallible(parameters, move |p, _| Ok(map.apply(solid(&p[..count]), &p[count..]))).build().unwrap()
    }

    /// The reference shape and map, with a complex step in one parameter.
    fn reference(&self, map: Map, index: usize) -> ((Form, Number, Number), (Matrix, Vector)) {
        let values: Vec<f64> = self.sizes.iter().chain(map.parameters()).map(|(_, value)| *value).collect();
        let numbers = stepped(&values, index);
        let (sizes, rest) = numbers.split_at(self.sizes.len());
        let exact = (self.exact)(sizes);
        let affine = map.exact(rest, exact.0.is_flat());
        (exact, affine)
    }

    fn properties(&self, map: Map, index: usize) -> Properties {
        let ((form, content, surface), (linear, shift)) = self.reference(map, index);
        let summed = form.properties(&linear, &shift);
        if matches!(map, Map::Scale | Map::Shear) {
            return summed;
        }
        for gap in [summed.content - content, summed.surface - surface] {
            assert!(gap.re.abs().max(gap.im.abs() / STEP) < 1e-11, "the reference and the closed form disagree");
        }
        Properties { content, surface, ..summed }
    }

    fn check_measures(&self) {
        let mut verdict = Verdict::default();
        for map in Map::ALL {
            let part = self.part(map);
            let exact: Vec<Properties> = (0..part.parameters().len()).map(|i| self.properties(map, i)).collect();
            let mut measures = match part.dimension() {
                2 => vec![Measure::Area, Measure::Perimeter],
                _ => vec![Measure::Volume, Measure::Area],
            };
            measures.extend([X, Y, Z].map(Measure::Centroid));
            measures.extend([(X, X), (Y, Y), (Z, Z), (X, Y), (X, Z), (Y, Z)].map(|(i, j)| Measure::Inertia(i, j)));
            let results = part.measure(&measures, &Options::default()).unwrap();
            for (rank, (measure, found)) in measures.iter().zip(results).enumerate() {
                let read = |exact: &Properties| match *measure {
                    Measure::Centroid(i) => (exact.centroid[i as usize], 3.0),
                    Measure::Inertia(i, j) => (exact.inertia[(i as usize, j as usize)], exact.inertia.trace().re),
                    _ if rank == 0 => (exact.content, exact.content.re),
                    _ => (exact.surface, exact.surface.re),
                };
                let rates: Vec<_> =
                    part.parameters().iter().zip(&exact).map(|(p, e)| smooth(&p.name, read(e).0.im / STEP)).collect();
                let (value, scale) = read(&exact[0]);
                verdict.estimate(&format!("{map:?}: {measure:?}"), &found.unwrap(), value.re, &rates, scale);
            }
        }
    }

    fn check_membership(&self) {
        let (mut verdict, mut random) = (Verdict::default(), ChaCha8Rng::seed_from_u64(1));
        for map in Map::ALL {
            let (part, ((form, ..), (linear, shift))) = (self.part(map), self.reference(map, 0));
            let mut counts = [0, 0];
            while counts != [100, 100] {
                let local: [f64; 3] = std::array::from_fn(|_| random.random_range(-5.0..5.0));
                let is_inside = form.contains(local);
                if counts[usize::from(is_inside)] == 100 {
                    continue;
                }
                counts[usize::from(is_inside)] += 1;
                let point: [f64; 3] = (linear * Vector::from(local.map(real)) + shift).map(|x| x.re).into();
                verdict.require(part.contains(point) == is_inside, || format!("{map:?}: contains {local:?}"));
                for system in SYSTEMS {
                    let value = part.field(point, system).value;
                    let agrees = if is_inside { value > 0.0 } else { value < 0.0 };
                    verdict.require(agrees, || format!("{map:?}: the {system:?} field at {local:?} is {value}"));
                }
            }
        }
    }

    fn check_velocities(&self) {
        let mut verdict = Verdict::default();
        for map in Map::ALL {
            let part = self.part(map);
            for (index, parameter) in part.parameters().iter().enumerate() {
                let what = format!("{map:?} by {}", parameter.name);
                let (rule, exact) = (part.active_boundary(&parameter.name, 1e-9).unwrap(), self.properties(map, index));
                let flux = rule.iter().map(|point| point.velocity * point.weight).sum();
                verdict.near(&format!("{what}: flux"), flux, exact.content.im / STEP, 1e-9 * exact.surface.re);
                for point in rule.iter().step_by(rule.len() / 23 + 1) {
                    for system in SYSTEMS {
                        let field = part.field(point.position, system);
                        let (slope, what) =
                            (field.gradient.norm(), format!("{what}, {system:?} at {}", point.position));
                        verdict.near(&format!("{what}: distance"), field.value / slope, 0.0, 1e-10);
                        let slant = (field.gradient / slope + point.normal).norm();
                        verdict.near(&format!("{what}: normal"), slant, 0.0, 1e-8);
                        let velocity = field.derivatives[index] / slope;
                        verdict.near(&format!("{what}: velocity"), velocity, point.velocity, 1e-8);
                    }
                }
            }
        }
    }
}

/// `name(size = value, ..): solid => reference form, volume, area;`
macro_rules! conform {
    ($($name:ident($($size:ident = $value:expr),*): $solid:expr => $form:expr, $content:expr, $surface:expr;)*) => {$(
        mod $name {
            use super::*;

            const SHAPE: Shape = Shape {
                sizes: &[$((stringify!($size), $value)),*],
                solid: |sizes| {
                    let &[$($size),*] = sizes else { unreachable!() };
                    $solid
                },
                exact: |sizes| {
                    let &[$($size),*] = sizes else { unreachable!() };
                    ($form, $content, $surface)
                },
            };

            #[test]
            fn measures() {
                SHAPE.check_measures();
            }

            #[test]
            fn membership() {
                SHAPE.check_membership();
            }

            #[test]
            fn velocities() {
                SHAPE.check_velocities();
            }
        }
    )*};
}

conform! {
    block(a = 3.0, b = 2.0, c = 1.5): cuboid([a, b, c])
        => Extruded(Profile::rectangle(ZERO, a, b), c), a * b * c, 2.0 * (a * b + b * c + c * a);
    ball(r = 1.7): sphere(r) => Revolved(Disc(ZERO, r), FULL), 4.0 / 3.0 * PI * r * r * r, 4.0 * PI * r * r;
    rod(r = 1.2, h = 2.5): cylinder(r, h) => Extruded(Disc(ZERO, r), h), PI * r * r * h, 2.0 * PI * r * (r + h);
    frustum(a = 2.0, b = 0.7, h = 2.5): cone(a, b, h)
        => Revolved(Profile::outline([[ZERO, ZERO], [a, ZERO], [b, h], [ZERO, h]]), FULL),
        PI / 3.0 * h * (a * a + a * b + b * b), PI * (a * a + b * b + (a + b) * hypot(a - b, h));
    straight_frustum(a = 1.5, b = 1.5, h = 2.5): cone(a, b, h)
        => Revolved(Profile::outline([[ZERO, ZERO], [a, ZERO], [b, h], [ZERO, h]]), FULL),
        PI / 3.0 * h * (a * a + a * b + b * b), PI * (a * a + b * b + (a + b) * hypot(a - b, h));
    pointed_cone(r = 1.5, h = 2.5): cone(r, 0.0, h)
        => Revolved(Profile::outline([[ZERO, ZERO], [r, ZERO], [ZERO, h]]), FULL),
        PI / 3.0 * r * r * h, PI * r * (r + hypot(r, h));
    ring_torus(c = 2.5, r = 0.8): torus(c, r)
        => Revolved(Disc(c, r), FULL), 2.0 * PI * PI * c * r * r, 4.0 * PI * PI * c * r;
    horn_torus(c = 1.5, r = 1.5): torus(c, r)
        => Revolved(Disc(c, r), FULL), 2.0 * PI * PI * c * r * r, 4.0 * PI * PI * c * r;
    spindle_torus(c = 0.9, r = 1.5): torus(c, r) => Revolved(Disc(c, r), FULL),
        2.0 * PI * (c * r * r * acos(-c / r) + sqrt(r * r - c * c) * (2.0 * r * r + c * c) / 3.0),
        4.0 * PI * r * (c * acos(-c / r) + sqrt(r * r - c * c));
    cut_half_space(a = 1.0, b = 1.5, c = 0.8, d = 3.0): half_space([a, b, c], d) & cuboid([5.0; 3])
        => Corner([d / a, d / b, d / c]),
        d * d * d / (6.0 * a * b * c), d * d / (2.0 * a * b * c) * (a + b + c + hypot(hypot(a, b), c));

    oblong(a = 3.0, b = 2.0): rectangle([a, b]) => Flat(Profile::rectangle(ZERO, a, b)), a * b, 2.0 * (a + b);
    circle(r = 1.7): disc(r) => Flat(Disc(ZERO, r)), PI * r * r, 2.0 * PI * r;
    cut_half_plane(a = 1.0, b = 1.5, d = 3.0): half_plane([a, b], d) & rectangle([5.0; 2])
        => Flat(Profile::outline([[ZERO, ZERO], [d / a, ZERO], [ZERO, d / b]])),
        d * d / (2.0 * a * b), d / (a * b) * (a + b + hypot(a, b));
    clockwise_triangle(a = 3.0, b = 2.0): polygon([[Real::ZERO; 2], [a, b], [a, Real::ZERO]])
        => Flat(Profile::outline([[ZERO, ZERO], [a, ZERO], [a, b]])), a * b / 2.0, a + b + hypot(a, b);
    concave_polygon_with_holes(a = 4.0, b = 3.0, s = 0.5): polygon_with_holes(bracket(a, b, s))
        => Flat(Profile::Loops(bracket(a, b, s))), bracket_area(a, b, s), bracket_perimeter(a, b, s);

    extruded_disc(r = 1.2, h = 2.5): disc(r).extrude(h)
        => Extruded(Disc(ZERO, r), h), PI * r * r * h, 2.0 * PI * r * (r + h);
    extruded_polygon(a = 4.0, b = 3.0, s = 0.5, h = 1.5): polygon_with_holes(bracket(a, b, s)).extrude(h)
        => Extruded(Profile::Loops(bracket(a, b, s)), h),
        bracket_area(a, b, s) * h, 2.0 * bracket_area(a, b, s) + bracket_perimeter(a, b, s) * h;
    revolved_rectangle(c = 1.0, a = 1.5, h = 2.0): rectangle([a, h]).translate((c, 0.0)).revolve()
        => Revolved(Profile::rectangle(c, a, h), FULL), PI * (2.0 * c + a) * a * h, 2.0 * PI * (2.0 * c + a) * (a + h);
    revolved_disc(c = 2.5, r = 0.8): disc(r).translate((c, 0.0)).revolve()
        => Revolved(Disc(c, r), FULL), 2.0 * PI * PI * c * r * r, 4.0 * PI * PI * c * r;
    revolved_across_the_axis(r = 1.7): disc(r).revolve()
        => Revolved(Disc(ZERO, r), FULL), 4.0 / 3.0 * PI * r * r * r, 4.0 * PI * r * r;
    bend_90(c = 2.5, r = 0.8, t = 90.0): disc(r).translate((c, 0.0)).revolve_by(t)
        => Revolved(Disc(c, r), t), PI * r * r * arc(c, t), 2.0 * PI * r * (r + arc(c, t));
    bend_180(c = 2.5, r = 0.8, t = 180.0): disc(r).translate((c, 0.0)).revolve_by(t)
        => Revolved(Disc(c, r), t), PI * r * r * arc(c, t), 2.0 * PI * r * (r + arc(c, t));
    bend_270(c = 2.5, r = 0.8, t = 270.0): disc(r).translate((c, 0.0)).revolve_by(t)
        => Revolved(Disc(c, r), t), PI * r * r * arc(c, t), 2.0 * PI * r * (r + arc(c, t));
    sector_90(r = 2.0, h = 1.5, t = 90.0): rectangle([r, h]).revolve_by(t)
        => Revolved(Profile::rectangle(ZERO, r, h), t), arc(r, t) * r * h / 2.0, arc(r, t) * (r + h) + 2.0 * r * h;
    sector_180(r = 2.0, h = 1.5, t = 180.0): rectangle([r, h]).revolve_by(t)
        => Revolved(Profile::rectangle(ZERO, r, h), t), arc(r, t) * r * h / 2.0, arc(r, t) * (r + h) + 2.0 * r * h;
    sector_270(r = 2.0, h = 1.5, t = 270.0): rectangle([r, h]).revolve_by(t)
        => Revolved(Profile::rectangle(ZERO, r, h), t), arc(r, t) * r * h / 2.0, arc(r, t) * (r + h) + 2.0 * r * h;

    formula_ball(r = 1.7): implicit([-2.0; 3], [2.0; 3], |[x, y, z]| r * r - x * x - y * y - z * z)
        => Revolved(Disc(ZERO, r), FULL), 4.0 / 3.0 * PI * r * r * r, 4.0 * PI * r * r;
    formula_torus(c = 2.5, r = 0.8): implicit([-4.0; 3], [4.0; 3], |[x, y, z]| r - (x.hypot(y) - c).hypot(z))
        => Revolved(Disc(c, r), FULL), 2.0 * PI * PI * c * r * r, 4.0 * PI * PI * c * r;
    formula_rod(r = 1.2, h = 2.5): implicit([-3.0; 3], [3.0; 3], |[x, y, z]| (r - x.hypot(y)).min(h / 2.0 - (z - h / 2.0).abs()))
        => Extruded(Disc(ZERO, r), h), PI * r * r * h, 2.0 * PI * r * (r + h);
    round_superellipsoid(r = 1.7): superellipsoid([r; 3], 2.0)
        => Revolved(Disc(ZERO, r), FULL), 4.0 / 3.0 * PI * r * r * r, 4.0 * PI * r * r;
    level_set_disc(r = 1.7): round_level_set::<2>(r) => Flat(Disc(ZERO, r)), PI * r * r, 2.0 * PI * r;
    level_set_ball(r = 1.7): round_level_set::<3>(r)
        => Revolved(Disc(ZERO, r), FULL), 4.0 / 3.0 * PI * r * r * r, 4.0 * PI * r * r;
    revolved_level_set(c = 2.5, r = 0.8): round_level_set::<2>(r).translate((c, 0.0)).revolve()
        => Revolved(Disc(c, r), FULL), 2.0 * PI * PI * c * r * r, 4.0 * PI * PI * c * r;
    twisted_disc(r = 1.2, h = 2.5, t = 70.0): disc(r).extrude_twisted(h, t, [1.0; 2])
        => Extruded(Disc(ZERO, r), h), PI * r * r * h + 0.0 * t, 2.0 * PI * r * (r + h);
    untwisted_polygon(a = 4.0, b = 3.0, s = 0.5, h = 1.5): polygon_with_holes(bracket(a, b, s)).extrude_twisted(h, 0.0, [1.0; 2])
        => Extruded(Profile::Loops(bracket(a, b, s)), h),
        bracket_area(a, b, s) * h, 2.0 * bracket_area(a, b, s) + bracket_perimeter(a, b, s) * h;
}

/// With spans of length 1, the coefficients `x² - 1/4` give the spline `x²`.
fn round_level_set<const N: usize>(radius: Real) -> Solid {
    let square = |index: usize| {
        (0..N as u32).map(|axis| ((index / 6usize.pow(axis) % 6) as f64 - 2.5).powi(2) - 0.25).sum::<f64>()
    };
    level_set([-2.0; N], [2.0; N], [6; N], (0..6usize.pow(N as u32)).map(|index| radius * radius - square(index)))
}

fn arc(radius: Number, degrees: Number) -> Number {
    radius * degrees * (PI / 180.0)
}

/// An L with arms 1.5 wide that reach to `a` and `b`, a square hole and a triangular one.
fn bracket<T: Copy + From<f64> + std::ops::Add<f64, Output = T>>(a: T, b: T, s: T) -> Vec<Vec<[T; 2]>> {
    let [o, w, near, far] = [0.0, 1.5, 0.4, 2.0].map(T::from);
    vec![
        vec![[o, o], [a, o], [a, w], [w, w], [w, b], [o, b]],
        vec![[near, near], [near, s + 0.4], [s + 0.4, s + 0.4], [s + 0.4, near]],
        vec![[far, near], [far, s + 0.4], [s + 2.0, near]],
    ]
}

fn bracket_area(a: Number, b: Number, s: Number) -> Number {
    1.5 * (a + b - 1.5 - s * s)
}

fn bracket_perimeter(a: Number, b: Number, s: Number) -> Number {
    2.0 * (a + b) + (6.0 + 2f64.sqrt()) * s
}

#[test]
fn moments_of_inertia_are_those_of_the_handbooks() {
    /// A solid of two sizes, then its mass, the height of its centroid and its squared radii of gyration about x and z.
    type Row = (fn(Real, Real) -> Solid, fn(Number, Number) -> [Number; 4]);
    let rows: [Row; 6] = [
        (|a, h| cuboid([a, a, h]), |a, h| [a * a * h, h / 2.0, (a * a + h * h) / 12.0, a * a / 6.0]),
        (|r, z| sphere(r).translate((0.0, 0.0, z)), |r, z| [PI * r * r * r / 0.75, z, 0.4 * r * r, 0.4 * r * r]),
        (cylinder, |r, h| [PI * r * r * h, h / 2.0, r * r / 4.0 + h * h / 12.0, r * r / 2.0]),
        (|r, h| cone(r, 0.0, h), |r, h| [PI * r * r * h / 3.0, h / 4.0, 0.15 * r * r + 0.0375 * h * h, 0.3 * r * r]),
        (torus, |c, r| [2.0 * PI * PI * c * r * r, ZERO, c * c / 2.0 + 0.625 * r * r, c * c + 0.75 * r * r]),
        (|a, b| rectangle([a, b]), |a, b| [a * b, ZERO, b * b / 12.0, (a * a + b * b) / 12.0]),
    ];
    let mut verdict = Verdict::default();
    for (solid, exact) in rows {
        let design = Design::new([("a", 2.0), ("b", 1.5)], move |[a, b]| solid(a, b));
        let [by_a, by_b] = [0, 1].map(|index| {
            let sizes = stepped(&[2.0, 1.5], index);
            let [mass, height, x, z] = exact(sizes[0], sizes[1]);
            [mass, height, mass * x, mass * z]
        });
        let measures = [Measure::Mass, Measure::Centroid(Z), Measure::Inertia(X, X), Measure::Inertia(Z, Z)];
        for (i, measure) in measures.into_iter().enumerate() {
            let rates = [smooth("a", by_a[i].im / STEP), smooth("b", by_b[i].im / STEP)];
            verdict.expect(&design, measure, by_a[i].re, &rates);
        }
    }
}
