use super::{Primitive, Region};
use crate::{Bounds, Real, Surface, Vec3};

/// A point of the plane.
pub type Corner = [Real; 2];

/// The points that an odd number of closed loops enclose. Loops may run either way, touch and cross.
#[derive(Clone, Debug)]
pub struct Polygon {
    loops: Vec<Vec<Side>>,
    /// The gaps between neighbouring corners that coincide.
    budding: Vec<Real>,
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
    /// Sides whose length is within rounding of zero are dropped, and so are loops left with fewer than two.
    pub fn new(loops: Vec<Vec<Corner>>) -> Self {
        let reach = loops.iter().flatten().flatten().fold(0.0, |most: f64, x| most.max(x.value().abs()));
        let shortest = if reach.is_finite() { 16.0 * f64::EPSILON * reach } else { 0.0 };
        let mut budding = Vec::new();
        let mut sides = |corners: &Vec<Corner>| {
            let all = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| Side { from, to });
            let (mut kept, dropped): (Vec<Side>, Vec<Side>) =
                all.partition(|side| !(0..2).all(|i| (side.to[i].value() - side.from[i].value()).abs() <= shortest));
            budding.extend(dropped.iter().flat_map(|side| [0, 1].map(|i| side.to[i] - side.from[i])));
            // Each side keeps the derivatives of its own ends, but must end exactly where the next begins.
            for index in (0..kept.len()).filter(|_| !dropped.is_empty()) {
                let next = kept[(index + 1) % kept.len()].from;
                kept[index].to = [0, 1].map(|i| kept[index].to[i].chain(next[i].value(), 1.0));
            }
            kept
        };
        let loops = loops.iter().map(&mut sides).filter(|sides| sides.len() >= 2).collect();
        Self { loops, budding }
    }

    /// The sides of each loop, in order.
    pub fn loops(&self) -> impl Iterator<Item = &[Side]> {
        self.loops.iter().map(Vec::as_slice)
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
        self.loops().flatten().flat_map(|side| side.from).collect()
    }

    fn bounds(&self) -> Bounds {
        let corners = self.loops().flatten().map(|side| Vec3::new(side.from[0].value(), side.from[1].value(), 0.0));
        Bounds::around(corners).with_range(2, f64::NEG_INFINITY, f64::INFINITY)
    }

    fn region(&self) -> Region<'_> {
        Region::Enclosed(self)
    }

    fn budding(&self) -> Vec<Real> {
        self.budding.clone()
    }
}
