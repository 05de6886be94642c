//! The polygons and pyramids that OpenSCAD draws for circles, cones and spheres.

use std::f64::consts::TAU;

use crate::scad::Facets;
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::syntax::Symbol;
use crate::solid::Soup;
use crate::{Real, Solid, polygon};

/// Up to this `$fn` a polygon is meant, as for a nut; beyond it, a smooth curve.
const MOST_INTENDED_SIDES: f64 = 16.0;

/// OpenSCAD raises `$fa` and `$fs` to this.
pub const FINEST: f64 = 0.01;

/// OpenSCAD draws a triangle for a radius below the step of its grid.
const GRID: f64 = 1.0 / (1 << 20) as f64;

const STEPPED: &str = "`$fs` or `$fa` sets a number of facets, which derivatives hold fixed and `$fn` would fix";

impl Evaluator<'_> {
    pub(super) fn resolution(&mut self, name: Symbol) -> Real {
        self.special(name).and_then(|value| value.number()).unwrap_or_default()
    }

    pub(super) fn is_faceted(&mut self) -> bool {
        let sides = self.resolution(Symbol::FN);
        self.is_intended(sides)
    }

    /// Whether a count of sides or slices is taken at its word, and not as standing for a smooth shape.
    pub(super) fn is_intended(&self, count: Real) -> bool {
        match self.options.facets {
            Facets::Exact => false,
            Facets::OpenScad => true,
            Facets::Auto => count > 0.0 && count <= MOST_INTENDED_SIDES,
        }
    }

    /// The number of sides of a circle of this radius, or `None` if it is round.
    pub(super) fn sides(&mut self, radius: Real) -> Outcome<Option<usize>> {
        if !self.is_faceted() {
            return Ok(None);
        }
        let fixed = self.resolution(Symbol::FN);
        let sides = if radius.value() < GRID || !fixed.value().is_finite() {
            3.0
        } else if fixed > 0.0 {
            fixed.discrete().max(3.0)
        } else {
            let (angle, size) = (self.resolution(Symbol::FA), self.resolution(Symbol::FS));
            if angle.value().min(size.value()) < FINEST {
                self.warn(|_| format!("`$fa` and `$fs` are raised to at least {FINEST}"));
            }
            (360.0 / angle.max(FINEST)).min(radius * TAU / size.max(FINEST)).max(5.0).jumps(STEPPED).ceil().value()
        };
        self.keep_corners(sides as usize)?;
        Ok(Some(sides as usize))
    }

    /// The polyhedron that stands for a sphere. Those with equally many sides share one mesh.
    pub(super) fn ball(&mut self, radius: Real, sides: usize) -> Outcome<Solid> {
        let corners = sides.saturating_mul(sides.div_ceil(2));
        self.spend(corners)?;
        if !self.canvas.balls.contains_key(&sides) {
            self.keep_mesh(corners)?;
        }
        Ok(self.canvas.balls.entry(sides).or_insert_with(|| unit_ball(sides)).clone().scale([radius; 3]))
    }

    /// Counts a mesh against the limits. Each corner comes with about two triangles.
    pub(super) fn keep_mesh(&mut self, corners: usize) -> Outcome<()> {
        const STEPS: usize = 30;
        const BYTES: usize = 200;
        self.check_length(corners)?;
        self.spend(STEPS * corners)?;
        self.keep(BYTES * corners)
    }

    /// Counts the corners of a polygon against the limits.
    pub(super) fn keep_corners(&mut self, corners: usize) -> Outcome<()> {
        self.check_length(corners)?;
        self.spend(corners)?;
        self.keep(corners * size_of::<[Real; 4]>())
    }
}

/// The direction to a corner, or with a half added to the middle of a side, as its cosine and sine.
fn direction(corner: f64, sides: usize) -> [Real; 2] {
    let (sin, cos) = Real::from(360.0 * corner / sides as f64).sin_cos_degrees();
    [cos, sin]
}

/// The regular polygon in a circle, with a corner on the x axis.
pub fn regular_polygon(radius: Real, sides: usize) -> Solid {
    polygon((0..sides).map(|corner| direction(corner as f64, sides).map(|component| radius * component)))
}

/// Stacks regular polygons about the z axis, each given by its radius and its height, from the bottom up.
fn stack(rings: &[[Real; 2]], sides: usize) -> Solid {
    let (mut soup, count) = (Soup::default(), sides as u32);
    let directions: Vec<_> = (0..sides).map(|corner| direction(corner as f64, sides)).collect();
    for &[radius, height] in rings {
        soup.points.extend(directions.iter().map(|&[x, y]| [radius * x, radius * y, height]));
    }
    let top = soup.points.len() as u32 - count;
    soup.add_face((0..count).rev());
    for (ring, side) in (0..top).step_by(sides).flat_map(|ring| (0..count).map(move |side| (ring, side))) {
        let [a, b] = [side, (side + 1) % count].map(|corner| ring + corner);
        soup.add_face([a, b, b + count, a + count]);
    }
    soup.add_face(top..top + count);
    soup.trusted()
}

/// The frustum between two regular polygons.
pub fn frustum(bottom: Real, top: Real, height: Real, sides: usize) -> Solid {
    stack(&[[bottom, Real::ZERO], [top, Real::ONE]], sides).scale((1.0, 1.0, height))
}

/// A ball has half as many rings as sides, and none at its poles.
fn unit_ball(sides: usize) -> Solid {
    let count = sides.div_ceil(2);
    let rings = (0..count).map(|ring| direction(ring as f64 + 0.5, 2 * count)).map(|[cos, sin]| [sin, -cos]);
    stack(&rings.collect::<Vec<_>>(), sides)
}
