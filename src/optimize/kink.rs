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
/// Beside a kink, curvature is only measured over this many of the shortest steps, since the sides lie several away.
const MEASURABLE: f64 = 300.0;
/// The range of a new sample's margin beyond the kink, as a fraction of the old sample's distance. Within it the
/// fraction follows that distance, as the error in the kink's position does.
const MARGIN: (f64, f64) = (1e-4, 0.03);
/// By how much the margin grows when a sample falls short of the kink.
const MARGIN_GROWTH: f64 = 20.0;
/// A new sample must be nearer than this fraction of the old one's distance. Then curvature leaves less than this
/// fraction of the gradient's jump, and a kink leaves more than `SURVIVES`.
const NEARER: f64 = 0.3;
const SURVIVES: f64 = 0.55;
/// Two gradients belong to the same piece if they differ by less than a fraction of a jump. The fraction is `CURVED`
/// times the distance between their points, kept within `SAME_PIECE`, whose lower end allows for noise.
const SAME_PIECE: (f64, f64) = (1e-5, 0.25);
pub(super) const CURVED: f64 = 300.0;
/// A change of slope is a jump if it is this many times what the Hessian could explain, and is either within this
/// factor of a confirmed jump or more than `CURVED` allows.
const ABRUPT: f64 = 10.0;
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

    /// The fraction of a jump by which curvature alone may set two points' gradients apart.
    fn drift(&self, a: &Point, b: &Point) -> f64 {
        (CURVED * self.step_between(a, b).norm()).clamp(SAME_PIECE.0, SAME_PIECE.1)
    }

    /// Whether `a` and `b` lie on one piece, as seen from `point` on another.
    fn share_piece(&self, point: &Point, a: &Point, b: &Point) -> bool {
        self.jump(a, b) <= self.drift(a, b) * self.jump(point, b)
    }

    /// Whether this change of slope over this step is a kink's. Without a confirmed kink it may be steep curvature.
    pub fn is_abrupt(&self, step: &DVector<f64>, change: &DVector<f64>) -> bool {
        let explained = self.hessian.matrix.amax() * step.norm();
        self.known_jump.is_some_and(|known| {
            change.norm() > (ABRUPT * explained).max(known * (CURVED * step.norm()).min(1.0 / ABRUPT))
        })
    }

    fn are_across_kink(&self, a: &Point, b: &Point) -> bool {
        self.is_abrupt(&self.step_between(a, b), &(self.slope(b) - self.slope(a)))
    }

    /// Replaces the sides by `fresh` ones for `point`, and by the old points that lie on yet other pieces.
    pub fn carry_sides_to(&mut self, point: &Point, mut fresh: Vec<Rc<Point>>) {
        for old in [&self.center].into_iter().chain(self.sides.iter().rev()) {
            if fresh.len() <= self.lengths.len()
                && self.are_across_kink(point, old)
                && !self.has_piece(point, &fresh, old)
            {
                fresh.insert(0, old.clone());
            }
        }
        self.sides = fresh;
    }

    /// Whether one of the `sides` of `point` lies on the same piece as `other`.
    fn has_piece(&self, point: &Point, sides: &[Rc<Point>], other: &Point) -> bool {
        sides.iter().any(|side| self.share_piece(point, side, other))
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
        // Noise or an unknown piece can mislead the cut, but if the kink is here the way to the old side crosses it.
        let fresh = (self.resample(&center, stale, &others, self.shortest_step(plan)))
            .or_else(|| self.sample_side(&center, &(self.offset(&stale.x) * NEARER / 2.0), stale, &others));
        if let Some(fresh) = fresh {
            let distance = self.offset(&fresh.x).norm();
            let superseded = |side: &Point| {
                self.share_piece(&center, side, &fresh) && self.offset(&side.x).norm() > STALE * distance
            };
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
            if self.has_piece(point, &sides, suspect) {
                continue;
            }
            let is_fresh = self.step_between(point, suspect).norm() <= FRESH * shortest;
            let fresh = if is_fresh { None } else { self.resample(point, suspect, suspects, shortest) };
            let side = fresh.or_else(|| self.are_across_kink(point, suspect).then(|| suspect.clone()));
            if let Some(side) = side.filter(|side| !self.has_piece(point, &sides, side)) {
                sides.push(side);
            }
        }
        sides
    }

    /// A sample of `old`'s piece much nearer to `point`, or `None` if there is no kink between them near `point`.
    fn resample(&mut self, point: &Point, old: &Point, others: &[Rc<Point>], shortest: f64) -> Option<Rc<Point>> {
        let distance = self.step_between(point, old).norm();
        let mut margin = (distance * distance.clamp(MARGIN.0, MARGIN.1)).max(shortest);
        while margin <= NEARER * distance {
            let step =
                self.step_into(point, old, others, margin).or_else(|| self.step_into(point, old, &[], margin))?;
            if step.norm() > NEARER * distance {
                return None;
            }
            if let Some(side) = self.sample_side(point, &step, old, others) {
                return Some(side);
            }
            margin *= MARGIN_GROWTH;
        }
        None
    }

    /// The sample after `step` from `point`, if the jump from there to `old` survives in it, and it has not strayed
    /// onto the piece of one of the `others`.
    fn sample_side(
        &mut self,
        point: &Point,
        step: &DVector<f64>,
        old: &Point,
        others: &[Rc<Point>],
    ) -> Option<Rc<Point>> {
        let side = self.sample_at(point, step)?;
        let has_strayed = !self.share_piece(point, &side, old) && self.has_piece(old, others, &side);
        if has_strayed || self.jump(point, &side) <= SURVIVES * self.jump(point, old) {
            return None;
        }
        self.known_jump = Some(self.jump(point, &side));
        Some(side)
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
        let rivals = others.iter().filter(|other| !self.share_piece(point, other, piece));
        for rival in rivals.map(|other| self.cut(point, other)).chain([own]) {
            let normal = &rival.normal - &target.normal;
            let size = normal.norm();
            rows.push(Row::at_most_zero(normal / size, (target.height.abs() - rival.height.abs()) / size + margin));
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
        let drift = sides.iter().map(|side| self.drift(point, side)).fold(0.0, f64::max);
        let mut normals: Vec<DVector<f64>> = Vec::new();
        let along =
            |normals: &[DVector<f64>], v: &DVector<f64>| normals.iter().fold(v.clone(), |v, n| &v - n * n.dot(&v));
        for side in sides {
            let jump = self.slope(side) - self.slope(point);
            let rest = along(&normals, &jump);
            if rest.norm() > drift * jump.norm() {
                normals.push(rest.normalize());
            }
        }
        // What is left of the change may be the jump of a kink that has no side, or the effect of the step across.
        let (tangent, change) = (along(&normals, &step), along(&normals, &change));
        let spread = sides.iter().map(|side| self.step_between(point, side).norm());
        let spread = spread.chain(blend.iter().map(|(_, origin)| self.offset(&origin.x).norm())).fold(0.0, f64::max);
        let least = (MEASURABLE * self.shortest_step(plan)).max(spread / STALE);
        let is_blurred = self.known_jump.is_some() && step.norm() < least;
        if is_blurred || self.is_abrupt(&step, &change) || tangent.norm() < NEARER * step.norm() {
            return;
        }
        normals.iter().for_each(|normal| self.hessian.decouple(normal));
        self.hessian.update(&tangent, &change);
    }
}
