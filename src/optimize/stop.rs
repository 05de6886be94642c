//! Deciding when to stop, and what to call it.
//!
//! A short step proves nothing: the trust region may have collapsed, or the Hessian may be too large. So a point counts
//! as stationary only if the Lagrangian's slope is small beside the terms that it is the sum of, here and at the points
//! sampled nearby. That is judged for each variable separately, which makes it independent of all scales.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::Reason;
use super::oracle::{Point, ROUNDING};
use super::qp::{self, Row};
use super::sqp::{DEFAULT_TOLERANCE, FIRST_RADIUS, Sqp};
use super::subproblem::Plan;

/// A variable is resolved relative to its own size, down to this fraction of its length.
const SMALLEST_SIZE: f64 = 1e-4;
/// The most that noise may add to the shortest step. Stated errors can be far above the true noise.
const MOST_BLUR: f64 = 1e-8;
/// A constraint holds if it is within this many of the shortest steps of doing so.
const FEASIBLE_STEPS: f64 = 10.0;
/// Slopes are compared with those sampled within this distance.
const NEIGHBOURHOOD: f64 = 0.1;
/// The most by which a change of slope is scaled up to that distance.
const MOST_EXTRAPOLATION: f64 = 100.0;
/// Relative slopes. A step of 1e-9 leaves about 1e-8, which is `SETTLED`. Where the gradient behaves like a square
/// root it leaves 1e-4, which is `TOLERABLE` once a fresh start has confirmed the point. Below `VANISHED` is rounding.
const SETTLED: f64 = 1e-7;
const TOLERABLE: f64 = 3e-4;
const VANISHED: f64 = 1e-12;
/// A relative slope that is far too large to be what a converged search leaves.
const UNTOUCHED: f64 = 1e-3;
/// A looser tolerance allows a steeper slope in proportion, up to this.
const LOOSEST: f64 = 0.1;
/// The most by which the constraints' terms nearby may exceed the objective's and those at the center.
const MOST_INFLATION: f64 = 100.0;
/// At a minimum as flat as x⁴ steps shrink slowly, so one below this is not taken once the slope has vanished.
const FLAT_STEP: f64 = 1e-3;
/// Points closer than this are the same place to the checks, and steps below it may be noise.
pub(super) const SAME_PLACE: f64 = 1e-6;
/// Steps in a row that are lost in the noise and get no shorter, after which none is expected to.
const IDLE_STEPS: usize = 4;
/// Restarts at one place. The first forgets the curvature, and the last the kinks as well.
const RESTARTS: usize = 2;
/// A restart's radius is this many times the step expected and the tolerance, but well within the range of a
/// quadratic model.
const RESTART_MARGIN: f64 = 100.0;
const RESTART_RADIUS: f64 = 1e-4;

/// What to do when no step is left.
pub(super) enum Verdict {
    Stop(Reason),
    /// A better point was found and is now the center.
    Moved,
    /// The model has changed.
    PlanAgain,
}

/// Which checks have been made where the search last came to rest.
#[derive(Default)]
pub(super) struct Checks {
    place: Option<DVector<f64>>,
    /// The other pieces at that very point that are still to be searched from.
    pieces: Option<Vec<Rc<Point>>>,
    polled: bool,
    restarts: usize,
    fenced: bool,
    idle_steps: usize,
    shortest_idle_step: f64,
}

impl Checks {
    /// Counts the steps that only follow noise.
    pub fn note_step(&mut self, length: f64, lost_in_noise: bool) {
        if !lost_in_noise || length > SAME_PLACE {
            self.idle_steps = 0;
        } else if self.idle_steps == 0 || length < self.shortest_idle_step / 2.0 {
            (self.idle_steps, self.shortest_idle_step) = (1, length);
        } else {
            self.idle_steps += 1;
        }
    }
}

/// The Lagrangian's slope by each variable, beside what it should be compared with.
pub(super) struct Balance {
    /// What neither constraints, bounds nor kinks balance.
    pub residual: DVector<f64>,
    /// The size of the terms, here or nearby.
    pub terms: DVector<f64>,
}

impl Balance {
    pub fn overall(&self) -> f64 {
        if self.residual.amax() == 0.0 { 0.0 } else { self.residual.amax() / self.terms.amax() }
    }

    pub fn is_settled(&self, i: usize) -> bool {
        self.residual[i].abs() <= SETTLED * self.terms[i]
    }

    /// Whether the search has hardly reduced the slope by variable `i`.
    pub fn is_untouched(&self, i: usize) -> bool {
        self.residual[i].abs() > UNTOUCHED * self.terms[i]
    }

    /// Whether each residual is within `fraction` of its own terms, give or take `floor` of the largest terms.
    fn is_within(&self, fraction: f64, floor: f64) -> bool {
        let rounding = floor * self.terms.amax();
        self.residual.iter().zip(&self.terms).all(|(residual, terms)| residual.abs() <= fraction * terms + rounding)
    }
}

impl Sqp<'_> {
    /// The shortest step worth taking in each variable.
    fn resolution(&self) -> DVector<f64> {
        let sizes = self.center.x.abs().component_div(&self.lengths);
        sizes.map(|size| self.settings.tolerance * size.clamp(SMALLEST_SIZE, 1.0) + ROUNDING * size)
    }

    /// How far noise can shift the constraints and kinks that the plan rests on.
    fn blur(&self, plan: &Plan) -> f64 {
        let noise = self.oracle.noise(&self.center);
        let active = self.constraints().filter(|&j| self.weights[j] != 0.0);
        let constraints = active.map(|j| noise[j] / self.gradient(&self.center, j).norm());
        let kinks =
            plan.sides().map(|side| noise.dot(&self.weights.abs()) / self.cut(&self.center, side).normal.norm());
        (2.0 * constraints.chain(kinks).fold(0.0, f64::max)).min(MOST_BLUR)
    }

    /// The shortest step that reliably leads from a kink to one of its sides.
    pub fn shortest_step(&self, plan: &Plan) -> f64 {
        self.resolution().amax() / FEASIBLE_STEPS + self.blur(plan)
    }

    /// For each function, the distance from zero that is as good as none.
    pub fn slack(&self) -> DVector<f64> {
        let resolution = self.resolution().component_mul(&self.lengths);
        self.center.gradients.abs().tr_mul(&resolution) * FEASIBLE_STEPS + self.oracle.noise(&self.center) * 2.0
    }

    pub fn is_feasible(&self) -> bool {
        let slack = self.slack();
        self.constraints().all(|j| self.excess(j, self.center.values[j]) <= slack[j])
    }

    /// Whether the variable `i` rests on `bound`.
    pub fn rests_on(&self, i: usize, bound: f64) -> bool {
        (self.center.x[i] - bound).abs() <= (self.settings.tolerance + MOST_BLUR) * self.lengths[i]
    }

    /// Whether the step is not worth taking.
    pub fn is_negligible(&self, plan: &Plan) -> bool {
        let (blur, length) = (self.blur(plan), plan.step.amax());
        let is_flat = || {
            let slack = (self.slack() / FEASIBLE_STEPS).inf(&self.leeway());
            let on_constraints =
                self.constraints().all(|j| self.weights[j] == 0.0 || self.center.values[j].abs() <= slack[j]);
            plan.blend.len() == 1
                && on_constraints
                && self.is_feasible()
                && self.balance(plan).is_within(VANISHED, VANISHED * VANISHED)
        };
        let resolution = self.resolution();
        // On a kink the gradients come from points that are about this far apart.
        (plan.blend.len() > 1 && length <= resolution.amax() + blur)
            || plan.step.iter().zip(&resolution).all(|(step, resolution)| step.abs() <= resolution + blur)
            || (self.checks.idle_steps > IDLE_STEPS && length <= SAME_PLACE)
            || (length <= FLAT_STEP && is_flat())
    }

    /// For each variable, the size of the terms in the Lagrangian's slope.
    pub fn terms_at(&self, point: &Point) -> DVector<f64> {
        (point.gradients.abs() * self.weights.abs()).component_mul(&self.lengths)
    }

    pub fn balance(&self, plan: &Plan) -> Balance {
        let mut residual = plan.blended(|point| self.slope(point));
        let variables = self.oracle.free_variables();
        let is_held =
            |i: usize, slope: f64| self.rests_on(i, if slope > 0.0 { variables[i].lower } else { variables[i].upper });
        let loose = DVector::from_fn(residual.len(), |i, _| if is_held(i, residual[i]) { 0.0 } else { 1.0 });
        residual.component_mul_assign(&loose);
        if let Some(less) =
            self.rebalance(plan, &residual, &loose).filter(|less| less.amax() < UNTOUCHED * residual.amax())
        {
            residual = less;
        }
        let mut terms = self.terms_at(&self.center);
        let mut trusted = terms.amax();
        for (weight, point) in self.neighbours() {
            terms = terms.sup(&(self.terms_at(point) * weight));
            trusted = trusted.max(self.gradient(point, 0).amax() * weight);
        }
        // A variable that settled early has been seen only where its slope was slight, so its change is extrapolated.
        let (largest, slope) = (terms.amax(), self.slope(&self.center));
        for (_, point) in self.neighbours() {
            let reach = (NEIGHBOURHOOD / self.offset(&point.x).amax()).min(MOST_EXTRAPOLATION);
            if reach > 1.0 {
                terms = terms.zip_map(&(self.slope(point) - &slope), |term, change| {
                    term.max((change.abs() * reach).min(largest))
                });
            }
        }
        // Where a constraint's gradient vanishes its multiplier is huge, and so is its term anywhere else.
        if !self.restoring {
            terms.apply(|term| *term = term.min(MOST_INFLATION * trusted));
        }
        Balance { residual, terms }
    }

    /// The residual with least-squares multipliers, over the variables that are 1 in `mask`. A plan's multipliers also
    /// balance its Hessian term, which is not small where the objective is level or a constraint's gradient vanishes.
    fn rebalance(&self, plan: &Plan, residual: &DVector<f64>, mask: &DVector<f64>) -> Option<DVector<f64>> {
        let row = |j: usize| {
            let least = if self.is_equality(j) { f64::NEG_INFINITY } else { -self.weights[j] };
            Row { least, ..Row::at_most_zero(plan.blended(|point| self.gradient(point, j)).component_mul(mask), 0.0) }
        };
        let rows: Vec<Row> = self.constraints().filter(|&j| self.weights[j] != 0.0).map(row).collect();
        if self.restoring || rows.is_empty() {
            return None;
        }
        Some(-qp::solve(DMatrix::identity(mask.len(), mask.len()), residual, &rows)?.point)
    }

    /// The points sampled nearby, each with a weight. A search that arrived in one leap has seen none, so the nearest
    /// one beyond them counts too, scaled down as if the functions were quartic.
    fn neighbours(&self) -> impl Iterator<Item = (f64, &Point)> {
        let distances = self.oracle.recent.iter().map(|point| (self.offset(&point.x).amax(), &**point));
        let (near, far): (Vec<_>, Vec<_>) = distances.partition(|(distance, _)| *distance <= NEIGHBOURHOOD);
        let beyond = far.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        near.into_iter().chain(beyond).map(|(distance, point)| ((NEIGHBOURHOOD / distance).min(1.0).powi(3), point))
    }

    /// Makes the next check that has not been made at this place, and gives the verdict after the last.
    pub fn conclude(&mut self, plan: &Plan) -> Verdict {
        self.checks.idle_steps = 0;
        if self.restoring == self.is_feasible() {
            self.begin_phase(!self.restoring);
            return Verdict::PlanAgain;
        }
        let same_place = SAME_PLACE.max(FEASIBLE_STEPS * self.settings.tolerance);
        if self.checks.place.as_ref().is_none_or(|place| self.offset(place).amax() > same_place) {
            let was_fenced = self.checks.fenced;
            self.checks = Checks { place: Some(self.center.x.clone()), ..Checks::default() };
            if was_fenced {
                self.limits = self.oracle.free_variables();
                return self.look_afresh(plan);
            }
        }
        if let Some(piece) = self.next_piece() {
            self.center = piece;
            self.restart(self.slope(&self.center).amax(), FIRST_RADIUS);
            return Verdict::PlanAgain;
        }
        let allowance = (self.settings.tolerance / DEFAULT_TOLERANCE).max(1.0);
        let settled = (SETTLED * allowance).min(LOOSEST);
        if self.balance(plan).overall() <= TOLERABLE.max(settled)
            && !std::mem::replace(&mut self.checks.polled, true)
            && let Some(verdict) = self.poll(plan)
        {
            self.checks = Checks::default();
            return verdict;
        }

        let balance = self.balance(plan);
        if balance.is_within(settled, ROUNDING) {
            return Verdict::Stop(self.stationary(plan, &balance));
        }
        if self.checks.restarts < RESTARTS {
            self.checks.restarts += 1;
            if self.checks.restarts == RESTARTS && balance.overall() > TOLERABLE && self.change_sides(&balance) {
                return Verdict::PlanAgain;
            }
            return self.look_afresh(plan);
        }
        if balance.is_within(TOLERABLE, SETTLED) {
            return Verdict::Stop(self.stationary(plan, &balance));
        }
        if !std::mem::replace(&mut self.checks.fenced, true) && self.fence(&balance) {
            return self.look_afresh(plan);
        }
        Verdict::Stop(self.obstacle(balance.overall(), same_place))
    }

    /// Restarts with a step down whatever slope remains.
    fn look_afresh(&mut self, plan: &Plan) -> Verdict {
        let balance = self.balance(plan);
        // The relative slope is about the distance to the minimum.
        let radius =
            (RESTART_MARGIN * balance.overall()).min(RESTART_RADIUS).max(RESTART_MARGIN * self.settings.tolerance);
        self.restart(balance.residual.amax(), radius);
        if self.checks.restarts < RESTARTS {
            self.sides = plan.sides().cloned().collect();
        }
        Verdict::PlanAgain
    }

    /// Another piece that meets at the center. At a concave kink, one piece is stationary while another leads downhill.
    fn next_piece(&mut self) -> Option<Rc<Point>> {
        if self.checks.pieces.is_none() {
            self.checks.pieces = Some(self.other_pieces());
        }
        self.checks.pieces.as_mut()?.pop()
    }

    fn stationary(&self, plan: &Plan, balance: &Balance) -> Reason {
        let excess = |j: usize| self.excess(j, self.center.values[j]);
        match self.constraints().max_by(|&a, &b| (excess(a) / self.norms[a]).total_cmp(&(excess(b) / self.norms[b]))) {
            Some(j) if self.restoring => Reason::LeastViolation { constraint: j - 1, violation: excess(j) },
            _ => Reason::Optimal { step: plan.step.amax(), slope: balance.overall() },
        }
    }

    fn obstacle(&self, slope: f64, same_place: f64) -> Reason {
        match self.oracle.rejection.as_ref().map(|(x, cause)| (self.offset(x).amax(), cause)) {
            Some((distance, cause)) if distance <= 2.0 * same_place => {
                Reason::Wall { cause: cause.to_string(), distance }
            }
            _ => Reason::NoDescent { slope },
        }
    }
}
