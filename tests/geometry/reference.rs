//! Exact properties of simple shapes, which share no code with the kernel.
//!
//! A shape's boundary is written down as explicit curves, and summed by a Gauss rule that is exact to rounding. By the
//! divergence theorem, a monomial `f` of degree k has `∫ f = ∮ f x·n / (dimension + k)`. Derivatives come from a
//! complex step: `f(x + ih) = f(x) + ih f'(x)` to the last bit when `h²` underflows the sum.

use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::{Complex, Matrix3, Vector3};

pub type Number = Complex<f64>;
pub type Vector = Vector3<Number>;
pub type Matrix = Matrix3<Number>;

pub const STEP: f64 = 1e-40;
pub const ZERO: Number = real(0.0);
pub const ONE: Number = real(1.0);
/// Sixteen points on each eighth of a circle integrate the area of a moderately stretched sphere to rounding.
const ORDER: usize = 16;
const ARC_PANELS: usize = 8;

pub const fn real(value: f64) -> Number {
    Complex::new(value, 0.0)
}

/// The values, with a step in one of them.
pub fn stepped(values: &[f64], index: usize) -> Vec<Number> {
    values.iter().enumerate().map(|(i, &x)| Complex::new(x, if i == index { STEP } else { 0.0 })).collect()
}

pub fn sqrt(x: Number) -> Number {
    Complex::new(x.re.sqrt(), 0.5 * x.im / x.re.sqrt())
}

pub fn hypot(x: Number, y: Number) -> Number {
    sqrt(x * x + y * y)
}

pub fn acos(x: Number) -> Number {
    Complex::new(x.re.acos(), -x.im / (1.0 - x.re * x.re).sqrt())
}

pub fn sin_cos(x: Number) -> (Number, Number) {
    let (sin, cos) = x.re.sin_cos();
    (Complex::new(sin, x.im * cos), Complex::new(cos, -x.im * sin))
}

/// Gauss-Legendre nodes and weights on [0, 1], cut into equal panels.
fn gauss(panels: usize) -> impl Iterator<Item = (f64, f64)> {
    static RULE: LazyLock<[(f64, f64); ORDER]> = LazyLock::new(|| {
        let n = ORDER as f64;
        let legendre = |x: f64| {
            let next = |(p, q), k: f64| (((2.0 * k - 1.0) * x * p - (k - 1.0) * q) / k, p);
            let (p, q): (f64, f64) = (2..=ORDER).map(|k| k as f64).fold((x, 1.0), next);
            (p, n * (x * p - q) / (x * x - 1.0))
        };
        std::array::from_fn(|i| {
            let guess = (PI * (i as f64 + 0.75) / (n + 0.5)).cos();
            let x = (0..8).fold(guess, |x, _| x - legendre(x).0 / legendre(x).1);
            (0.5 + 0.5 * x, 1.0 / ((1.0 - x * x) * legendre(x).1.powi(2)))
        })
    });
    let count = panels as f64;
    (0..panels).flat_map(move |panel| RULE.map(|(t, weight)| ((panel as f64 + t) / count, weight / count)))
}

/// A region of the plane.
pub enum Profile {
    /// An anticlockwise outline and its clockwise holes.
    Loops(Vec<Vec<[Number; 2]>>),
    /// A disc with its centre at this x, and this radius.
    Disc(Number, Number),
}

impl Profile {
    pub fn outline<const N: usize>(corners: [[Number; 2]; N]) -> Self {
        Self::Loops(vec![corners.to_vec()])
    }

    pub fn rectangle(left: Number, width: Number, height: Number) -> Self {
        Self::outline([[left, ZERO], [left + width, ZERO], [left + width, height], [left, height]])
    }

    fn sides(corners: &[[Number; 2]]) -> impl Iterator<Item = ([Number; 2], [Number; 2])> {
        corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
    }

    /// Points of the boundary as `[x, y, dx, dy]`. For a revolution, only those that sweep a surface.
    fn nodes(&self, is_revolved: bool) -> Vec<[Number; 4]> {
        match *self {
            Self::Loops(ref loops) => loops
                .iter()
                .flat_map(|corners| Self::sides(corners))
                .flat_map(|([x, y], [u, v])| {
                    gauss(1).map(move |(t, w)| [x + (u - x) * t, y + (v - y) * t, (u - x) * w, (v - y) * w])
                })
                .collect(),
            Self::Disc(centre, r) => {
                let half = if is_revolved && centre.re < r.re { acos(-centre / r) } else { real(PI) };
                let node = |(t, w): (f64, f64)| {
                    let ((sin, cos), length) = (sin_cos(half * (2.0 * t - 1.0)), r * half * 2.0 * w);
                    [centre + r * cos, r * sin, -sin * length, cos * length]
                };
                gauss(ARC_PANELS).map(node).collect()
            }
        }
    }

    /// Points of the region as `[x, y, area]`, from a fan of signed triangles about the origin.
    fn fan(&self, is_revolved: bool) -> impl Iterator<Item = [Number; 3]> {
        let ray = |[x, y, dx, dy]: [Number; 4]| gauss(1).map(move |(s, w)| [x * s, y * s, (x * dy - y * dx) * s * w]);
        self.nodes(is_revolved).into_iter().flat_map(ray)
    }

    fn contains(&self, x: f64, y: f64) -> bool {
        let crosses = |(a, b): &([Number; 2], [Number; 2])| {
            let ([ax, ay], [bx, by]) = (a.map(|x| x.re), b.map(|x| x.re));
            (ay > y) != (by > y) && x < ax + (bx - ax) * (y - ay) / (by - ay)
        };
        match self {
            Self::Loops(loops) => {
                loops.iter().flat_map(|corners| Self::sides(corners)).filter(crosses).count() % 2 == 1
            }
            Self::Disc(centre, radius) => (x - centre.re).hypot(y) < radius.re,
        }
    }
}

pub enum Form {
    Flat(Profile),
    /// With its height.
    Extruded(Profile, Number),
    /// With its angle in degrees.
    Revolved(Profile, Number),
    /// The tetrahedron between the origin and these three intercepts.
    Corner([Number; 3]),
}

/// A point, an outward normal and a signed weight. The last two multiply to the vector area.
type Element = (Vector, Vector, Number);

pub struct Properties {
    pub content: Number,
    pub surface: Number,
    pub centroid: Vector,
    pub inertia: Matrix,
}

impl Form {
    pub fn is_flat(&self) -> bool {
        matches!(self, Self::Flat(_))
    }

    pub fn contains(&self, [x, y, z]: [f64; 3]) -> bool {
        match self {
            Self::Flat(profile) => profile.contains(x, y),
            Self::Extruded(profile, height) => profile.contains(x, y) && 0.0 < z && z < height.re,
            Self::Revolved(profile, degrees) => {
                profile.contains(x.hypot(y), z) && y.atan2(x).to_degrees().rem_euclid(360.0) < degrees.re
            }
            Self::Corner([a, b, c]) => x.min(y).min(z) > 0.0 && x / a.re + y / b.re + z / c.re < 1.0,
        }
    }

    fn elements(&self) -> Vec<Element> {
        let (at, mut all) = (Vector::new, Vec::new());
        match *self {
            Self::Flat(ref profile) => {
                all.extend(profile.nodes(false).into_iter().map(|[x, y, u, v]| (at(x, y, ZERO), at(v, -u, ZERO), ONE)));
            }
            Self::Extruded(ref profile, h) => {
                for [x, y, u, v] in profile.nodes(false) {
                    all.extend(gauss(1).map(|(t, w)| (at(x, y, h * t), at(v, -u, ZERO), h * w)));
                }
                for [x, y, area] in profile.fan(false) {
                    all.extend([(at(x, y, ZERO), -Vector::z(), area), (at(x, y, h), Vector::z(), area)]);
                }
            }
            Self::Revolved(ref profile, degrees) => {
                let angle = degrees * (PI / 180.0);
                for [x, z, u, v] in profile.nodes(true) {
                    for ((sin, cos), w) in gauss(ARC_PANELS).map(|(t, w)| (sin_cos(angle * t), w)) {
                        all.push((at(x * cos, x * sin, z), at(v * cos, v * sin, -u), x * angle * w));
                    }
                }
                let (sin, cos) = sin_cos(angle);
                for [x, z, area] in profile.fan(true).filter(|_| degrees.re < 360.0) {
                    all.push((at(x, ZERO, z), -Vector::y(), area));
                    all.push((at(x * cos, x * sin, z), at(-sin, cos, ZERO), area));
                }
            }
            Self::Corner([a, b, c]) => {
                let (o, a, b, c) = (Vector::zeros(), Vector::x() * a, Vector::y() * b, Vector::z() * c);
                for [p, q, r] in [[a, b, c], [o, b, a], [o, c, b], [o, a, c]] {
                    let unit = Profile::outline([[ZERO, ZERO], [ONE, ZERO], [ZERO, ONE]]);
                    let (u, v) = (q - p, r - p);
                    all.extend(unit.fan(false).map(|[s, t, area]| (p + u * s + v * t, u.cross(&v), area)));
                }
            }
        }
        all
    }

    /// The properties of its image under `x -> linear * x + shift`.
    pub fn properties(&self, linear: &Matrix, shift: &Vector) -> Properties {
        let (elements, dimension) = (self.elements(), if self.is_flat() { 2.0 } else { 3.0 });
        let moment = |degree: f64, f: &dyn Fn(&Vector) -> Number| {
            sum(&elements, &|(x, normal, weight)| f(x) * x.dot(normal) * weight) / (dimension + degree)
        };
        let content = moment(0.0, &|_| ONE);
        let centre = Vector::from_fn(|i, _| moment(1.0, &|x| x[i]) / content);
        let second = Matrix::from_fn(|i, j| moment(2.0, &|x| x[i] * x[j]) - centre[i] * centre[j] * content);

        let cofactors = Matrix::from_columns(&[1, 2, 0].map(|k| linear.column(k).cross(&linear.column((k + 1) % 3))));
        let determinant = linear.column(0).dot(&cofactors.column(0));
        let gain = determinant * determinant.re.signum();
        let second = linear * second * linear.transpose() * gain;
        let area = |(_, normal, weight): &Element| {
            let mapped = cofactors * normal;
            sqrt(mapped.dot(&mapped)) * weight
        };
        Properties {
            content: content * gain,
            surface: sum(&elements, &area),
            centroid: linear * centre + shift,
            inertia: Matrix::identity() * second.trace() - second,
        }
    }
}

/// Adds in pairs, so that rounding does not grow with the count.
fn sum(elements: &[Element], term: &dyn Fn(&Element) -> Number) -> Number {
    if elements.len() <= 8 {
        return elements.iter().map(term).sum();
    }
    let (first, second) = elements.split_at(elements.len() / 2);
    sum(first, term) + sum(second, term)
}
