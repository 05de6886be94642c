//! The model of the merit function, and the step that minimises it.
//!
//! ```text
//! minimise   g·d + ½ dᵀB d + t + μ Σ violation of (cⱼ + ∇cⱼ·d) / normⱼ
//! such that  t >= 0,  t >= each cut at d,  d within the bounds and the trust region
//! ```
//!
//! The penalty makes this solvable even when the linearised constraints contradict each other. It is *steered* (Byrd,
//! Nocedal and Waltz, 2008): raised until the step does a fair share of what could be done for the constraints alone.
//! The cuts are explained in `kink`.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::Variable;
use super::kink::Cut;
use super::oracle::Point;
use super::qp::{self, Row};
use super::sqp::Sqp;

/// Curvature added in proportion to the slope, so that on a linear problem the unconstrained minimum, where the QP
/// solver starts, stays within 1e10 lengths.
const REGULARISATION: f64 = 1e-10;
/// The QP solver needs curvature in `t` too. This much changes its cost by 1% at the edge of the trust region, and not
/// at all on a kink, where `t` is 0.
const CUT_CURVATURE: f64 = 0.01;
/// A linearised violation below this fraction of the step and of the present violation is the QP solver's rounding.
const MET: f64 = 1e-10;
/// The most leeway, relative to a constraint's norm. A large stated error must not blunt the constraint.
const MOST_LEEWAY: f64 = 1e-8;
/// The share of the possible gain in feasibility that a step must achieve.
const FAIR_SHARE: f64 = 0.5;
/// A possible gain below this fraction of the trust radius and of the violation means that the violation is nearly
/// stationary, so that the penalty would have to grow without end.
const HOPELESS: f64 = 0.01;
/// The penalty stays this far above the multipliers, and falls towards them by at most `PENALTY_DECAY` a step.
const PENALTY_MARGIN: f64 = 1.5;
const PENALTY_DECAY: f64 = 0.25;
/// Tenfold rises of the penalty in one plan.
const MOST_RISES: usize = 12;
/// Rises that may bring nothing while cuts are active. A kinked constraint resists in proportion to the penalty.
const MOST_FRUITLESS_RISES: usize = 3;

/// A step, and what the model expects of it.
pub(super) struct Plan {
    pub step: DVector<f64>,
    /// The points whose gradients the step is based on, with shares that add up to 1. The center comes first.
    pub blend: Vec<(f64, Rc<Point>)>,
    /// The linearised value of each function after the step.
    pub targets: DVector<f64>,
    /// The fall in merit that the model predicts.
    pub predicted: f64,
    /// Whether the step meets the linearised constraints.
    pub consistent: bool,
    /// Whether no step could do much about the violation.
    pub hopeless: bool,
    /// The multipliers, after the objective's weight.
    weights: DVector<f64>,
    /// The model's change without the penalty term.
    cost: f64,
}

impl Plan {
    /// The mean of a vector over the points that the step is based on.
    pub fn blended(&self, vector: impl Fn(&Point) -> DVector<f64>) -> DVector<f64> {
        self.blend.iter().fold(DVector::zeros(self.step.len()), |sum, (share, point)| sum + vector(point) * *share)
    }

    /// The points across kinks that the step is based on.
    pub fn sides(&self) -> impl Iterator<Item = &Rc<Point>> {
        self.blend[1..].iter().map(|(_, side)| side)
    }
}

impl Sqp<'_> {
    /// Finds the next step, and updates the multipliers and the penalty.
    pub fn plan(&mut self) -> Plan {
        let mut plan = self.steer();
        self.weights.copy_from(&plan.weights);
        if plan.consistent && !self.restoring {
            let largest = self.constraints().map(|j| self.weights[j].abs() * self.norms[j]).fold(0.0, f64::max);
            self.penalty = (PENALTY_MARGIN * largest).max(PENALTY_DECAY * self.penalty).max(self.least_penalty());
        }
        plan.predicted = self.penalty * self.gain(&plan) - plan.cost;
        plan
    }

    /// A penalty with which leaving the feasible set does not pay, to first order.
    fn least_penalty(&self) -> f64 {
        self.gradient(&self.center, 0).norm().max(REGULARISATION * self.hessian.matrix.amax())
    }

    /// By how much each linearised constraint may fail unnoticed: well within what counts as feasible.
    pub fn leeway(&self) -> DVector<f64> {
        self.slack().zip_map(&self.norms, |slack, norm| (slack / 2.0).min(MOST_LEEWAY * norm))
    }

    /// The linearised violation that counts as none after a step of this length.
    fn rounding_of_violation(&self, length: f64) -> f64 {
        let leeway = self.leeway();
        let unnoticed: f64 = self.constraints().map(|j| leeway[j] / self.norms[j]).sum();
        unnoticed + MET * (self.violation(&self.center.values) + length)
    }

    fn gain(&self, plan: &Plan) -> f64 {
        self.violation(&self.center.values) - self.violation(&plan.targets)
    }

    fn steer(&mut self) -> Plan {
        if self.restoring {
            return self.solve_with_own_cuts();
        }
        self.penalty = self.penalty.max(self.least_penalty());
        let mut plan = self.solve_with_own_cuts();
        if plan.consistent {
            return plan;
        }
        let present = self.violation(&self.center.values);
        let least = self.least_violation().unwrap_or(present).min(present);
        let attainable = least <= self.rounding_of_violation(self.radius);
        if !attainable && present - least < HOPELESS * present.min(self.radius) {
            return Plan { hopeless: true, ..plan };
        }
        let (mut chosen_penalty, mut fruitless) = (self.penalty, 0);
        for _ in 0..MOST_RISES {
            let gain = self.gain(&plan);
            let fair = gain >= FAIR_SHARE * (present - least) && plan.cost <= FAIR_SHARE * chosen_penalty * gain;
            if plan.consistent || (fair && !attainable) || fruitless == MOST_FRUITLESS_RISES {
                break;
            }
            self.penalty *= 10.0;
            let next = self.solve_with_own_cuts();
            let helps = next.consistent || self.gain(&next) - gain > HOPELESS * (present - least);
            if helps || next.blend.len() == 1 {
                (plan, chosen_penalty, fruitless) = (next, self.penalty, 0);
            } else {
                fruitless += 1;
            }
        }
        self.penalty = chosen_penalty;
        plan
    }

    /// Cuts are made with the multipliers, so they are made again once those are known.
    fn solve_with_own_cuts(&mut self) -> Plan {
        if !self.sides.is_empty() && !self.constraints().is_empty() {
            self.weights = self.solve_or_restart().weights;
        }
        self.solve_or_restart()
    }

    /// The least linearised violation within the trust region.
    fn least_violation(&self) -> Option<f64> {
        const SLIGHT_CURVATURE: f64 = 1e-6;
        let n = self.lengths.len();
        let mut rows = self.constraint_rows(n, 1.0);
        rows.extend(self.box_rows(&self.center, n, self.radius));
        let step = qp::solve(DMatrix::identity(n, n) * (SLIGHT_CURVATURE / self.radius), &DVector::zeros(n), &rows)?;
        Some(self.violation(&self.linearised(&step.point)))
    }

    /// Rounding can spoil the Hessian or make cuts degenerate. If the QP fails even without them the step is zero,
    /// which leaves the verdict to the slope.
    fn solve_or_restart(&mut self) -> Plan {
        if let Some(plan) = self.solve() {
            return plan;
        }
        self.hessian.matrix = DMatrix::from_diagonal(&self.hessian.matrix.diagonal().abs());
        if let Some(plan) = self.solve() {
            return plan;
        }
        self.restart(self.slope(&self.center).amax().max(REGULARISATION * self.penalty), self.radius);
        self.solve().unwrap_or_else(|| Plan {
            step: DVector::zeros(self.lengths.len()),
            blend: vec![(1.0, self.center.clone())],
            targets: self.center.values.clone(),
            predicted: 0.0,
            consistent: true,
            hopeless: false,
            weights: self.weights.map_with_location(|j, _, weight| if j == 0 { weight } else { 0.0 }),
            cost: 0.0,
        })
    }

    /// Solves the QP, whose last unknown is `t` divided by the steepest cut's slope.
    fn solve(&self) -> Option<Plan> {
        let (n, m) = (self.lengths.len(), self.constraints().len());
        let gradient = self.gradient(&self.center, 0) * self.weights[0];
        let cuts: Vec<_> = self.sides.iter().map(|side| self.cut(&self.center, side)).collect();
        let steepest = cuts.iter().map(|cut| cut.normal.norm()).fold(0.0, f64::max);
        let unit = if steepest > 0.0 { steepest } else { self.hessian.matrix.amax().max(self.penalty) };

        let mut hessian = self.hessian.matrix.clone().resize(n + 1, n + 1, 0.0);
        for i in 0..n {
            hessian[(i, i)] += REGULARISATION * (gradient[i].abs() + f64::from(self.restoring));
        }
        hessian[(n, n)] = CUT_CURVATURE * unit.max(f64::MIN_POSITIVE.sqrt()) / self.radius;

        let mut rows = self.constraint_rows(n + 1, self.penalty);
        if steepest > 0.0 {
            rows.push(Row::at_most_zero(DVector::zeros(n).push(-1.0), 0.0));
            let row = |cut: &Cut| Row::at_most_zero((&cut.normal / unit).push(-1.0), -cut.height.abs() / unit);
            rows.extend(cuts.iter().map(row));
        }
        let shares = m..rows.len();
        rows.extend(self.box_rows(&self.center, n + 1, self.radius));
        let solution = qp::solve(hessian, &gradient.push(steepest), &rows)?;

        let step = solution.point.rows(0, n).into_owned();
        let shares = &solution.multipliers[shares];
        let total: f64 = shares.iter().sum();
        let mut blend = vec![(shares.first().map_or(1.0, |share| share / total), self.center.clone())];
        let sides = shares.iter().skip(1).zip(&self.sides);
        blend.extend(sides.filter(|(share, _)| **share > 0.0).map(|(share, side)| (share / total, side.clone())));
        let targets = self.linearised(&step);
        let weight = |j, _| if j == 0 { self.weights[0] } else { solution.multipliers[j - 1] / self.norms[j] };
        let rise = cuts.iter().map(|cut| cut.normal.dot(&step) - cut.height.abs()).fold(0.0, f64::max);
        Some(Plan {
            cost: gradient.dot(&step) + step.dot(&(&self.hessian.matrix * &step)) / 2.0 + rise,
            consistent: self.violation(&targets) <= self.rounding_of_violation(step.amax()),
            weights: DVector::from_fn(m + 1, weight),
            predicted: 0.0,
            hopeless: false,
            step,
            blend,
            targets,
        })
    }

    fn linearised(&self, step: &DVector<f64>) -> DVector<f64> {
        &self.center.values + self.center.gradients.tr_mul(&step.component_mul(&self.lengths))
    }

    fn constraint_rows(&self, size: usize, penalty: f64) -> Vec<Row> {
        let leeway = self.leeway();
        let row = |j: usize| Row {
            slack: leeway[j] / self.norms[j],
            normal: (self.gradient(&self.center, j) / self.norms[j]).resize_vertically(size, 0.0),
            constant: self.center.values[j] / self.norms[j],
            least: if self.is_equality(j) { -penalty } else { 0.0 },
            most: penalty,
        };
        self.constraints().map(row).collect()
    }

    /// Rows that keep a step from `point` within the limits and within `radius`.
    pub fn box_rows(&self, point: &Point, size: usize, radius: f64) -> Vec<Row> {
        let interval = |(i, limit): (usize, &Variable)| {
            let room = |bound: f64| ((bound - point.x[i]) / self.lengths[i]).clamp(-radius, radius);
            Row::interval(size, i, room(limit.lower), room(limit.upper))
        };
        self.limits.iter().enumerate().flat_map(interval).collect()
    }
}
