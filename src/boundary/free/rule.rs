//! Quadrature over the regions of a plot and along its edges.
//!
//! A region is a square in two variables, on which a product of Gauss rules is applied. Summing along either leaves a
//! function of the other, whose last Legendre coefficients tell how fast they fall. The rule's error is the coefficient of
//! twice its order; the estimate goes less than two thirds of the way there, and is multiplied by ten.

use std::cell::Cell;
use std::sync::LazyLock;

use shapegrad_primitives::Vec3;

use super::face::Spot;
use super::plot::Plot;
use super::regions::{Edge, Path, Region};
use crate::boundary::quadrature::Blur;
use crate::boundary::rules::KRONROD_15;
use crate::boundary::{Demand, Stretch, Tally, gauss};

/// The rules' orders, and the tolerance down to which the first is used.
const ORDERS: [usize; 2] = [8, 12];
const COARSE: f64 = 1e-7;
/// Coefficients that fall by less than this factor over two degrees are not trusted to go on falling.
const SLOW: f64 = 0.5;
const SAFETY: f64 = 10.0;
/// The most squares that one region is cut into, and the share of it below which none is.
const MOST_SQUARES: usize = 600;
const FINEST: f64 = 1e-12;

struct Rule {
    /// Its points from 0 to 1, with their weights.
    points: Vec<[f64; 2]>,
    /// At each, the last six Legendre polynomials, of unit mean square.
    last: Vec<[f64; 6]>,
}

static RULES: LazyLock<[Rule; 2]> = LazyLock::new(|| {
    ORDERS.map(|order| {
        let mut points = Vec::new();
        gauss(order, [0.0, 1.0], |t, weight| points.push([t, weight]));
        let legendre = |x: f64, degree: usize| {
            let step = |(before, now): (f64, f64), k: f64| (now, ((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0));
            (1..degree).map(|k| k as f64).fold((1.0, x), step).1 * (2.0 * degree as f64 + 1.0).sqrt()
        };
        let last =
            points.iter().map(|[t, _]| std::array::from_fn(|k| legendre(2.0 * t - 1.0, order - 1 - k))).collect();
        Rule { points, last }
    })
});

impl Rule {
    /// The error of a sum with these terms.
    fn error(&self, terms: impl Iterator<Item = f64>) -> f64 {
        let add = |sums: [f64; 6], (term, last): (f64, &[f64; 6])| std::array::from_fn(|k| sums[k] + term * last[k]);
        let coefficients = terms.zip(&self.last).fold([0.0; 6], add);
        let [last, before, first] = [0, 2, 4].map(|k| coefficients[k].abs() + coefficients[k + 1].abs());
        let fall = (last / before).max(before / first);
        match fall < SLOW {
            true => SAFETY * fall * before * fall.powi(self.points.len() as i32 / 3),
            false => 2.0 * last.max(0.25 * before),
        }
    }
}

/// Room for the sums along the rows and the columns of a square.
#[derive(Default)]
pub(crate) struct Margins {
    sums: Vec<f64>,
    point: Vec<f64>,
    sizes: Vec<f64>,
    errors: Vec<[f64; 2]>,
    /// The squares that the last integral settled on, in the order of their two variables.
    pub(super) squares: Vec<[[f64; 2]; 2]>,
}

impl Plot<'_> {
    fn per_thickness(&self) -> f64 {
        if self.is_prism() { 1.0 / self.scene.thickness() } else { 1.0 }
    }

    /// Visits the nodes of a square, each with its column, its row and its weight.
    #[inline]
    fn visit_square(
        &self,
        (region, stretch): (&Region, &Stretch),
        [t, s]: [[f64; 2]; 2],
        rule: &Rule,
        mut visit: impl FnMut([usize; 2], &Spot, f64),
    ) {
        let rows: &[[f64; 2]] = if self.is_prism() { &[[0.5, 1.0]] } else { &rule.points };
        for (column, &[share, weight]) in rule.points.iter().enumerate() {
            let (u, rate) = stretch.at(t[0] + share * (t[1] - t[0]));
            let [low, high] = self.heights(&region.rims, u);
            let weight = weight * rate * (t[1] - t[0]) * (s[1] - s[0]) * (high - low).max(0.0) * self.per_thickness();
            // Going up one column and down the next keeps each point close to the last, from which it is guessed.
            for row in (0..rows.len()).map(|row| if column % 2 == 0 { row } else { rows.len() - 1 - row }) {
                let spot = self.spot([u, low + (s[0] + rows[row][0] * (s[1] - s[0])) * (high - low)]);
                visit([column, row], &spot, weight * rows[row][1] * spot.tangents[0].cross(&spot.tangents[1]).norm());
            }
        }
    }

    fn rule(tolerance: f64) -> &'static Rule {
        &RULES[usize::from(tolerance < COARSE)]
    }

    /// Integrates over a region. `functions` adds each function times the weight to a slice of zeros, beginning with 1.
    pub fn integrate(
        &self,
        region: &Region,
        demand: Demand<'_>,
        (tally, room): (&mut Tally, &mut Margins),
        mut functions: impl FnMut(&Spot, f64, &mut [f64]),
    ) {
        let (count, rule, (stretch, range)) =
            (demand.units.len(), Self::rule(demand.tolerance), self.stretch(&region.rims, region.u));
        let (order, Margins { sums, point, sizes, errors, squares }) = (rule.points.len(), room);
        let (mut pending, mut scales) = (std::collections::VecDeque::from([[range, [0.0, 1.0]]]), vec![0.0; count]);
        tally.clear(count);
        squares.clear();
        while let Some(square @ [t, s]) = pending.pop_front() {
            for (list, length) in [(&mut *sums, 2 * order * count), (&mut *point, count), (&mut *sizes, count)] {
                list.clear();
                list.resize(length, 0.0);
            }
            let (columns, rows) = sums.split_at_mut(order * count);
            self.visit_square((region, &stretch), square, rule, |[column, row], spot, weight| {
                functions(spot, weight, point);
                let margins = columns[column * count..][..count].iter_mut().zip(&mut rows[row * count..][..count]);
                for ((column, row), (value, size)) in margins.zip(point.iter_mut().zip(sizes.iter_mut())) {
                    (*column, *row, *size, *value) = (*column + *value, *row + *value, *size + value.abs(), 0.0);
                }
            });
            let error = |sums: &[f64], index: usize| rule.error(sums[index..].iter().step_by(count).copied());
            errors.clear();
            errors.extend((0..count).map(|i| [error(columns, i), if self.is_prism() { 0.0 } else { error(rows, i) }]));
            // A square gets the square root of its share of the allowance, which lets a singular side converge.
            let (share, mut excess) = ((t[1] - t[0]) / (range[1] - range[0]) * (s[1] - s[0]), [0.0f64; 2]);
            for i in 0..count {
                scales[i] = (sizes[i] + demand.units[i] * sizes[0]).max(scales[i]);
                let allowed = share.sqrt() * (demand.tolerance * scales[i] + demand.floor * demand.units[i]);
                excess =
                    [0, 1].map(|axis| excess[axis].max(errors[i][axis] / (allowed + 64.0 * f64::EPSILON * sizes[i])));
            }
            let has_room = squares.len() + pending.len() < MOST_SQUARES && share > FINEST && demand.budget.get() > 0;
            if excess[0].max(excess[1]) > 1.0 && has_room {
                demand.budget.set(demand.budget.get().saturating_sub(order));
                let (axis, mut halves) = (usize::from(excess[1] > excess[0]), [square; 2]);
                let middle = 0.5 * (square[axis][0] + square[axis][1]);
                (halves[0][axis][1], halves[1][axis][0]) = (middle, middle);
                pending.extend(halves);
                continue;
            }
            squares.push(square);
            for i in 0..count {
                tally.values[i] += columns[i..].iter().step_by(count).sum::<f64>();
                tally.errors[i] += errors[i][0] + errors[i][1];
                tally.sizes[i] += sizes[i];
            }
        }
    }

    /// Visits the nodes of a rule inside a region that integrates its area and second moments to a tolerance.
    pub fn visit_rule(&self, region: &Region, tolerance: f64, mut visit: impl FnMut(&Spot, f64)) {
        let (budget, mut room) = (&Cell::new(usize::MAX), Margins::default());
        let demand = Demand {
            tolerance,
            units: &[1.0; 4],
            floor: self.floor(tolerance),
            budget,
            is_wary: false,
            switches: None,
        };
        self.integrate(region, demand, (&mut Tally::default(), &mut room), |spot, weight, sums| {
            sums[0] += weight;
            (0..3).for_each(|i| sums[1 + i] += weight * spot.normal[i] * (spot.point[i] / self.scene.size).powi(3));
        });
        let (stretch, rule) = (self.stretch(&region.rims, region.u).0, Self::rule(tolerance));
        for square in room.squares {
            self.visit_square((region, &stretch), square, rule, |_, spot, weight| {
                if weight > 0.0 {
                    visit(spot, weight);
                }
            });
        }
    }

    /// About the length of each of its sides.
    fn sides(&self, spot: &Spot) -> [f64; 2] {
        [0, 1].map(|axis| spot.tangents[axis].norm() * [self.rect.u, self.rect.v].map(|[low, high]| high - low)[axis])
    }

    /// The area of a region that the rounding of its sides leaves uncertain.
    pub fn blur(&self, region: &Region) -> f64 {
        let ([length, width], noise) = (self.sides(&region.sample), self.surfaces.first().map_or(0.0, |own| own.noise));
        let off = (noise / region.sample.steepness / 64.0).max(f64::EPSILON * self.scene.size);
        off * if self.is_prism() { 2.0 } else { length + width }
    }

    /// An error in area that is not worth refining for, however small the region is.
    pub fn floor(&self, tolerance: f64) -> f64 {
        self.regions.first().map_or(0.0, |region| {
            let [length, width] = self.sides(&region.sample);
            0.1 * tolerance * length * width * self.per_thickness() + 8.0 * self.blur(region)
        })
    }

    /// The range of an edge in a variable in which it is analytic, and a function that gives its spot and its velocity.
    pub(super) fn course(&self, edge: &Edge) -> ([f64; 2], impl Fn(f64) -> (Spot, Vec3)) {
        let rim = if let Path::Along(rim) = edge.path { Some(rim) } else { None };
        let ((stretch, range), path) = (self.stretch(&[rim], edge.range), edge.path);
        (range, move |t: f64| {
            let (along, rate) = stretch.at(t);
            match path {
                Path::Upright(u, _) => {
                    let spot = self.spot([u, along]);
                    (spot, spot.tangents[1] * rate)
                }
                Path::Along(rim) => {
                    let spot = self.spot([along, self.height(rim, along)]);
                    let (gradient, [first, second]) = (self.gradient(self.leader(path), &spot.point), spot.tangents);
                    (spot, (first - second * (gradient.dot(&first) / gradient.dot(&second))) * rate)
                }
            }
        })
    }

    /// Integrates by length along an edge, as [`integrate`](Self::integrate) does by area. `functions` also gets the unit
    /// tangent of the face across the edge.
    pub fn integrate_edge(
        &self,
        edge: &Edge,
        demand: Demand<'_>,
        tally: &mut Tally,
        mut functions: impl FnMut(&Spot, &Vec3, f64, &mut [f64]),
    ) {
        let (range, course) = self.course(edge);
        let leader = self.leader(edge.path);
        let is_folded = matches!(edge.path, Path::Along(rim) if self.strand(rim).folds != [None; 2]);
        // Adds one node, and returns the relative rounding error of its weight, which grows as the edge turns along the lines.
        let mut add = |t: f64, weight: f64, sums: &mut [f64]| {
            let (spot, velocity) = course(t);
            let across = spot.normal.cross(&velocity).try_normalize(0.0).filter(|across| across.sum().is_finite());
            let Some(across) = across else { return Blur::default() };
            functions(&spot, &across, weight * velocity.norm() * self.per_thickness(), sums);
            let off = self.surfaces[leader].noise / self.gradient(leader, &spot.point).dot(&across).abs();
            let noise = off / (self.sides(&spot)[1] * across.dot(&spot.tangents[1].normalize()).powi(2));
            Blur { of_size: if is_folded { noise.min(1.0) } else { 0.0 }, of_unit: 0.0 }
        };
        if self.is_prism() {
            tally.clear(demand.units.len());
            add(0.5, 1.0, &mut tally.values);
            return tally.sizes.iter_mut().zip(&tally.values).for_each(|(size, value)| *size = value.abs());
        }
        tally.integrate(&KRONROD_15, range, 1, demand, |t, sums| add(t, 1.0, sums));
    }
}
