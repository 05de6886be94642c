//! Kinks: finding the smooth pieces that meet near a point, and keeping their linearisations fresh.
//!
//! Where the Lagrangian is the greater of two smooth pieces, a step planned on one of them fails as it crosses into the
//! other. The failed point is kept as a *side*. The difference between its linearisation and the center's is a *cut*:
//! a linear function that is zero on the kink, and beyond it tells how much worse things are than the center believes.
//! With the cut in the model, the next step goes to the kink and along it.
//!
//! Cuts are taken of the Lagrangian and not of each function, since one change of topology kinks all measures at once,
//! some upwards and some downwards, and it is their weighted sum that decides whether the kink holds the search.
//!
//! A side sampled a distance r away gives its piece's gradient to O(r) and the kink's position to O(r²). So a side that
//! a step relies on is sampled again just across the kink from the new point. That also tells a kink from mere
//! curvature, since only at a kink does the gradient's jump survive as the points close in. With the jump projected out
//! of the gradient's change, the Hessian learns the curvature along the kink, and convergence stays fast.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::oracle::Point;
use super::qp::{self, Row};
use super::sqp::Sqp;
use super::subproblem::Plan;

/// A side is stale when it is this many steps away. The cut of a parabola halves the step, which must not count.
const STALE: f64 = 4.0;
/// A side within this many of the shortest steps is as fresh as it can be.
const FRESH: f64 = 10.0;
/// The range of a new sample's margin beyond the kink, as a fraction of the old sample's distance. Within it the
/// fraction follows that distance, as the error in the kink's position does.
const MARGIN: (f64, f64) = (1e-4, 0.03);
/// By how much the margin grows when a sample falls short of the kink.
const MARGIN_GROWTH: f64 = 20.0;
/// A new sample must be nearer than this fraction of the old one's distance. Then curvature leaves less than this
/// fraction of the gradient's jump, and a kink leaves more than `SURVIVES`.
const NEARER: f64 = 0.3;
const SURVIVES: f64 = 0.55;
/// Two gradients closer than this fraction of a jump belong to the same piece.
const SAME_PIECE: f64 = 0.25;
/// How far from an exact parabola the Lagrangian may be, in the tests that save looking for a kink.
const PARABOLIC: f64 = 0.15;

/// How far another piece lies above the center's after a step `d`: `height + normal·d`.
pub(super) struct Cut {
    pub normal: DVector<f64>,
    /// Negative but for error, since the center's own piece is the greatest at the center.
    pub height: f64,
}

impl Sqp<'_> {
    pub fn cut(&self, center: &Point, side: &Point) -> Cut {
        let slope = self.slope(side);
        let rise = self.oracle.changes(center, side).dot(&self.weights);
        Cut { height: rise - slope.dot(&self.step_between(center, side)), normal: slope - self.slope(center) }
    }

    fn jump(&self, a: &Point, b: &Point) -> f64 {
        (self.slope(a) - self.slope(b)).norm()
    }

    /// Keeps a failed trial as a side, if the Lagrangian bends upwards on the way there.
    pub fn keep_as_side(&mut self, trial: Rc<Point>) -> bool {
        let convex = self.cut(&self.center, &trial).normal.dot(&self.offset(&trial.x)) > 0.0;
        if convex {
            // At most n + 1 pieces hold a point in place; the rest is room for those found on the way.
            if self.sides.len() > 2 * self.lengths.len() + 2 {
                self.sides.remove(0);
            }
            self.sides.push(trial);
        }
        convex
    }

    /// Renews or drops one side that the plan relies on but that is too far away to be trusted, if there is one.
    pub fn refresh_stale_side(&mut self, plan: &Plan) -> bool {
        let near = (STALE * plan.step.norm()).max(FRESH * self.shortest_step(plan));
        let Some(stale) = plan.sides().find(|side| self.offset(&side.x).norm() > near) else { return false };
        self.sides.retain(|side| !Rc::ptr_eq(side, stale));
        let (center, others) = (self.center.clone(), plan.sides().cloned().collect::<Vec<_>>());
        if let Some(fresh) = self.resample(&center, stale, &others, self.shortest_step(plan)) {
            let same = SAME_PIECE * self.jump(&center, &fresh);
            let distance = self.offset(&fresh.x).norm();
            let superseded =
                |side: &Point| self.jump(side, &fresh) < same && self.offset(&side.x).norm() > STALE * distance;
            self.sides = self.sides.iter().filter(|side| !superseded(side)).cloned().chain([fresh.clone()]).collect();
        }
        true
    }

    /// The points of the plan that may lie across a kink from `trial`.
    pub fn suspects(&self, plan: &Plan, trial: &Point) -> Vec<Rc<Point>> {
        let mut suspects: Vec<_> = plan.sides().filter(|side| !self.is_parabolic(side, trial)).cloned().collect();
        if suspects.is_empty() {
            return if plan.blend.len() == 1 && self.just_crossed(trial) {
                vec![self.center.clone()]
            } else {
                suspects
            };
        }
        suspects.push(self.center.clone());
        suspects.sort_by(|a, b| self.jump(a, trial).total_cmp(&self.jump(b, trial)));
        if self.jump(&suspects[0], trial) < SURVIVES * self.jump(&suspects[1], trial) {
            suspects.remove(0);
        }
        suspects
    }

    /// Whether the slope at `trial` lies between those at the center and at `side`, just where a parabola's would.
    fn is_parabolic(&self, side: &Point, trial: &Point) -> bool {
        let (span, change) = (self.offset(&side.x), self.slope(side) - self.slope(&self.center));
        let found = (self.slope(trial) - self.slope(&self.center)).dot(&span) / change.dot(&span);
        let expected = self.offset(&trial.x).dot(&change) / change.dot(&span);
        (found - expected).abs() < PARABOLIC && (found - 0.5).abs() < 0.5 - PARABOLIC
    }

    /// Whether the slope turned uphill abruptly, shortly before `trial`. A parabola's tangents meet half way.
    fn just_crossed(&self, trial: &Point) -> bool {
        let (step, cut) = (self.offset(&trial.x), self.cut(&self.center, trial));
        self.slope(trial).dot(&step) > 0.0 && -cut.height > (1.0 - NEARER) * cut.normal.dot(&step)
    }

    /// Fresh sides for `point`, on those of the `suspects`' pieces that really meet there.
    pub fn gather_sides(&mut self, point: &Point, suspects: &[Rc<Point>], plan: &Plan) -> Vec<Rc<Point>> {
        let mut sides: Vec<Rc<Point>> = Vec::new();
        let shortest = self.shortest_step(plan);
        for suspect in suspects {
            let is_known = |solver: &Self, piece: &Point| {
                sides.iter().any(|side| solver.jump(side, piece) < SAME_PIECE * solver.jump(point, piece))
            };
            if is_known(self, suspect) {
                continue;
            }
            let fresh = match self.step_between(point, suspect).norm() <= FRESH * shortest {
                true => Some(suspect.clone()),
                false => self.resample(point, suspect, suspects, shortest),
            };
            if let Some(fresh) = fresh.filter(|fresh| !is_known(self, fresh)) {
                sides.push(fresh);
            }
        }
        sides
    }

    /// A sample of `old`'s piece much nearer to `point`, or `None` if there is no kink between them near `point`.
    fn resample(&mut self, point: &Point, old: &Point, others: &[Rc<Point>], shortest: f64) -> Option<Rc<Point>> {
        let distance = self.step_between(point, old).norm();
        let mut margin = (distance * distance.clamp(MARGIN.0, MARGIN.1)).max(shortest);
        loop {
            let step =
                self.step_into(point, old, others, margin).or_else(|| self.step_into(point, old, &[], margin))?;
            if step.norm() > NEARER * distance {
                return None;
            }
            let sample = self.sample_at(point, &step)?;
            if self.jump(point, &sample) > SURVIVES * self.jump(point, old) {
                return Some(sample);
            }
            margin *= MARGIN_GROWTH;
        }
    }

    /// The shortest step from `point` to where `piece` lies above all others, by `margin`.
    fn step_into(&self, point: &Point, piece: &Point, others: &[Rc<Point>], margin: f64) -> Option<DVector<f64>> {
        let (n, target) = (self.lengths.len(), self.cut(point, piece));
        let own = Cut { normal: DVector::zeros(n), height: 0.0 };
        let mut rows = self.box_rows(point, n, f64::INFINITY);
        rows.retain(|row| row.constant.is_finite());
        if target.normal.norm() == 0.0 {
            return None;
        }
        for rival in others.iter().map(|other| self.cut(point, other)).chain([own]) {
            let normal = &rival.normal - &target.normal;
            let size = normal.norm();
            if size > SAME_PIECE * target.normal.norm() {
                rows.push(Row::at_most_zero(normal / size, (target.height.abs() - rival.height.abs()) / size + margin));
            }
        }
        Some(qp::solve(DMatrix::identity(n, n), &DVector::zeros(n), &rows)?.point)
    }

    /// Teaches the Hessian the curvature between the plan's points and `point`, without the jumps to its `sides`.
    pub fn learn_curvature(&mut self, plan: &Plan, point: &Point, sides: &[Rc<Point>]) {
        let origins = plan.blend.iter().map(|(_, origin)| origin);
        let nearest = origins.min_by(|a, b| self.jump(a, point).total_cmp(&self.jump(b, point)));
        let blend = match nearest {
            Some(nearest) if sides.is_empty() => &[(1.0, nearest.clone())][..],
            _ => &plan.blend,
        };
        let (mut step, mut change) = (DVector::zeros(self.lengths.len()), self.slope(point));
        for (share, origin) in blend {
            step += self.step_between(origin, point) * *share;
            change -= self.slope(origin) * *share;
        }
        // Across the kinks nothing was measured, so there the Hessian's own prediction stands in.
        let expected = &self.hessian.matrix * &step;
        let mut normals: Vec<DVector<f64>> = Vec::new();
        for side in sides {
            let jump = self.slope(side) - self.slope(point);
            let rest = normals.iter().fold(jump.clone(), |rest, normal| &rest - normal * normal.dot(&rest));
            if rest.norm() > MARGIN.1 * jump.norm() {
                let normal = rest.normalize();
                change += &normal * normal.dot(&(&expected - &change));
                normals.push(normal);
            }
        }
        self.hessian.update(&step, &change);
    }
}
