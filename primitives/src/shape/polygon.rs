use super::{Primitive, Region};
use crate::{Bounds, Real, Surface, Vec3};

/// A point of the plane.
pub type Corner = [Real; 2];

/// The points that an odd number of closed loops enclose. Loops may run either way, touch and cross.
#[derive(Clone, Debug)]
pub struct Polygon {
    loops: Vec<Vec<Corner>>,
    /// A corner that a parameter moves coincides with its neighbour, so a side is about to appear.
    has_budding_side: bool,
}

/// One side of a polygon.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    /// Where it starts.
    pub from: Corner,
    /// Where it ends.
    pub to: Corner,
}

impl Side {
    /// The line through it, with the inside on its left.
    pub fn line(&self) -> Surface {
        Self::line_through(self.from, [self.to[1] - self.from[1], self.from[0] - self.to[0]])
    }

    /// The line across its end, with the side itself inside.
    pub fn end_line(&self) -> Surface {
        Self::line_through(self.to, [self.to[0] - self.from[0], self.to[1] - self.from[1]])
    }

    fn line_through(point: Corner, [x, y]: Corner) -> Surface {
        Surface::Plane { normal: [x, y, Real::ZERO], offset: x * point[0] + y * point[1] }
    }
}

impl Polygon {
    /// Corners that repeat their neighbour to within rounding are dropped, and so are loops left with fewer than three.
    pub fn new(mut loops: Vec<Vec<Corner>>) -> Self {
        let reach = loops.iter().flatten().flatten().fold(0.0, |most: f64, x| most.max(x.value().abs()));
        let mut has_budding_side = false;
        let mut repeats = |a: &Corner, b: &Corner| {
            let same = (0..2).all(|i| (a[i].value() - b[i].value()).abs() <= 16.0 * f64::EPSILON * reach);
            has_budding_side |= same && reach.is_finite() && (0..2).any(|i| !a[i].moves_with(b[i]));
            same && reach.is_finite()
        };
        for corners in &mut loops {
            corners.dedup_by(|a, b| repeats(a, b));
            while corners.len() > 1 && repeats(&corners[0], &corners[corners.len() - 1]) {
                corners.pop();
            }
        }
        loops.retain(|corners| corners.len() >= 3);
        Self { loops, has_budding_side }
    }

    /// Whether two neighbouring corners coincide now but may part as a parameter changes.
    pub fn has_budding_side(&self) -> bool {
        self.has_budding_side
    }

    /// The sides of each loop, in order.
    pub fn loops(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = Side>> {
        self.loops.iter().map(|c| (0..c.len()).map(|i| Side { from: c[i], to: c[(i + 1) % c.len()] }))
    }

    /// The signed distance to the nearest side, positive inside.
    pub fn field(&self, [x, y]: Corner) -> Real {
        let point = [x.value(), y.value()];
        let mut inside = false;
        let mut nearest = (f64::INFINITY, None, 0.0);
        for side in self.loops().flatten() {
            let (a, b) = (side.from.map(Real::value), side.to.map(Real::value));
            let (run, to_point) = ([b[0] - a[0], b[1] - a[1]], [point[0] - a[0], point[1] - a[1]]);
            let left = run[0] * to_point[1] - run[1] * to_point[0];
            // On a side, count the point as just to its left, to agree with the sign given to that side's line below.
            inside ^= Self::crosses_ray(a, b, point, left >= 0.0);
            let along =
                ((run[0] * to_point[0] + run[1] * to_point[1]) / (run[0] * run[0] + run[1] * run[1])).clamp(0.0, 1.0);
            let distance = (to_point[0] - along * run[0]).hypot(to_point[1] - along * run[1]);
            if distance < nearest.0 {
                // A point on a level side counts as above it, which is its left if it runs towards +x.
                let is_left = if left == 0.0 && run[1] == 0.0 { run[0] > 0.0 } else { left >= 0.0 };
                nearest = (distance, Some((side, is_left)), along);
            }
        }
        let sign = if inside { 1.0 } else { -1.0 };
        match nearest {
            (_, None, _) => f64::NEG_INFINITY.into(),
            (_, Some((side, _)), 0.0) => (x - side.from[0]).hypot(y - side.from[1]) * sign,
            (_, Some((side, _)), 1.0) => (x - side.to[0]).hypot(y - side.to[1]) * sign,
            (_, Some((side, is_left)), _) => side.line().field([x, y, Real::ZERO]) * if is_left { sign } else { -sign },
        }
    }

    /// Whether the side from `a` to `b` crosses the ray from `point` towards +x, given whether the point is on its left.
    /// A corner level with the ray counts as below it.
    pub fn crosses_ray(a: [f64; 2], b: [f64; 2], point: [f64; 2], is_left: bool) -> bool {
        (a[1] > point[1]) != (b[1] > point[1]) && is_left == (b[1] > a[1])
    }
}

impl Primitive for Polygon {
    fn name(&self) -> &'static str {
        "polygon"
    }

    fn dimension(&self) -> usize {
        2
    }

    fn numbers(&self) -> Vec<Real> {
        self.loops.iter().flatten().flatten().copied().collect()
    }

    fn bounds(&self) -> Bounds {
        let corners = self.loops.iter().flatten().map(|[x, y]| Vec3::new(x.value(), y.value(), 0.0));
        Bounds::around(corners).with_range(2, f64::NEG_INFINITY, f64::INFINITY)
    }

    fn region(&self) -> Region<'_> {
        Region::Enclosed(self)
    }
}
