//! What approximated shapes add to the errors of measures.
//!
//! The true boundary is within a deviation `δ` of an approximated face, so it is the built one after a step whose normal
//! travel is at most `δ`. The formulas for derivatives then bound what that changes: the volume by `δ` times the area of
//! those faces, and the area by `δ` times their total curvature, in which an edge that turns by `φ` counts `2 tan(φ/2)`
//! for each unit of length. A derivative of a volume is an integral over faces, so it is off by that area times a speed. A
//! derivative of an area depends on the angles at edges, which are off by about the angle between neighbouring facets.
//!
//! Only faces that are part of the boundary count. These errors are kept apart from those of the integration, which are all
//! that the tolerance, the optimiser and a finite difference are concerned with.

use std::sync::Arc;

use shapegrad_primitives::{Bounds, Vec3};

use super::density::{Density, Probe};
use super::pass::for_each_sheet;
use super::{Derivative, Estimate, Undefined};
use crate::boundary::{Demand, Edge, Layout, OFF_CENTRE, Patch, Tallies, jump, one_by_one};
use crate::design::Part;
use crate::solid::{Approximation, Motions, Scene, Side, Stretch};

/// Faces of one shape that meet at a smaller angle, in radians, are facets of a smooth surface: 12 or more to a turn.
const GENTLE: f64 = 0.53;
/// The `tan(φ/2)` of a knife edge is taken as no more than this, since the faces curve apart behind it.
const SHARPEST: f64 = 10.0;
/// Areas need no more digits than an error does.
const ROUGHLY: f64 = 1e-2;
/// An integrand's size is taken from at most this many points.
const MOST_POINTS: usize = 1000;

/// How far the true solid can be from the built one.
#[derive(Debug, Default)]
pub(crate) struct Leeway {
    /// The approximations that have faces on the boundary, each with a box around those.
    shown: Vec<(Arc<Approximation>, Bounds)>,
    /// The volume and the area that are in doubt.
    volume: f64,
    area: f64,
    /// Over the edges between facets, the sums of the length, and of that times `φ²` and `φ³`.
    facet_edges: [f64; 3],
    /// The length of the other edges, times the rate at which `2 tan(φ/2)` changes with `φ`.
    creases: f64,
    /// The least tilt that the deviations imply, which is that of a facet on a ball as large as the solid.
    least_tilt: f64,
    /// The approximated literals on the boundary, and those that they meet.
    literals: Vec<usize>,
    /// The approximated polyhedra that have bare faces on the boundary.
    skins: Vec<usize>,
    points: Vec<Vec3>,
}

fn approximation(scene: &Scene, literal: usize) -> Option<&Arc<Approximation>> {
    scene.labels[scene.literals[literal].primitive].approximation.as_ref()
}

impl Leeway {
    fn new(scene: &Scene) -> Self {
        let mut total = Self::default();
        if scene.labels.iter().all(|label| label.approximation.is_none()) {
            return total;
        }
        let tasks = for_each_sheet(scene, <(Self, Tallies)>::default, |(leeway, tallies), sheet| {
            if scene.sheets[sheet].literals.iter().any(|&literal| approximation(scene, literal).is_some()) {
                // What an implicit primitive leaves of a face shows when that is empty, or when it is full.
                for is_full in [false, true].into_iter().take(1 + usize::from(!scene.implicits.is_empty())) {
                    let add = &mut |patch: &Patch<'_>| leeway.add_face(&Layout::new(patch, None), tallies);
                    Patch::cover_sheet_with(scene, sheet, is_full, add);
                }
            }
        });
        for (task, _) in tasks {
            task.shown.iter().for_each(|(shape, bounds)| total.show(shape, bounds));
            total.volume += task.volume;
            total.area += task.area;
            total.creases += task.creases;
            total.facet_edges = [0, 1, 2].map(|i| total.facet_edges[i] + task.facet_edges[i]);
            total.literals.extend(task.literals);
            total.points.extend(task.points);
        }
        for (index, skin) in scene.skins.iter().enumerate() {
            let Some(shape) = &scene.labels[skin.primitive].approximation else { continue };
            let shown = skin.stretches.iter().filter(|stretch| scene.shows(skin, stretch));
            shown.for_each(|stretch| total.add_stretch(scene, index, stretch, shape));
        }
        total.skins.dedup();
        total.literals.sort_unstable();
        total.literals.dedup();
        total.points = total.points.iter().copied().step_by(1 + total.points.len() / MOST_POINTS).collect();
        let deviation = total.deviation_where(|_, _| true);
        total.volume += deviation * total.area;
        total.least_tilt = (2.0 * deviation / scene.size).sqrt();
        total
    }

    fn show(&mut self, shape: &Arc<Approximation>, bounds: &Bounds) {
        let is_same = |other: &Approximation| other.name == shape.name && other.shapes == shape.shapes;
        match self.shown.iter_mut().find(|(other, _)| is_same(other)) {
            Some((other, known)) => {
                *known = known.union(bounds);
                if shape.deviation > other.deviation {
                    other.clone_from(shape);
                }
            }
            None => self.shown.push((shape.clone(), *bounds)),
        }
    }

    fn add_face(&mut self, layout: &Layout<'_>, tallies: &mut Tallies) {
        let (patch, scene) = (layout.patch, layout.patch.scene);
        let roughest = |literals: &mut dyn Iterator<Item = usize>| {
            let own = literals.filter(|&literal| Some(scene.literals[literal].sheet) == patch.sheet);
            own.filter_map(|literal| Some((literal, approximation(scene, literal)?)))
                .max_by(|a, b| a.1.deviation.total_cmp(&b.1.deviation))
        };
        for cell in layout.cells.iter().filter(|cell| jump(scene, &cell.formula) != 0) {
            let Some((literal, shape)) = roughest(&mut cell.formula.literals(scene)) else { continue };
            let (budget, units) = (&100.into(), &[1.0]);
            let demand = Demand { tolerance: ROUGHLY, units, floor: 0.0, budget, is_wary: false, switches: None };
            layout.integrate_cell(cell, Some(0), demand, tallies, &mut one_by_one(|node, sums| sums[0] += node.weight));
            let swept = shape.deviation * tallies.outer.values[0].abs();
            self.volume += swept;
            if !patch.chart.is_flat() {
                self.area += swept * patch.locus.curvature(&cell.sample).abs();
            }
            self.show(shape, &scene.literals[literal].bounds);
            self.literals.push(literal);
            self.points.push(cell.sample);
        }
        for edge in &layout.edges {
            if let Some((literal, shape)) = roughest(&mut edge.formula.literals(scene))
                && layout.is_boundary(edge)
            {
                self.add_edge(layout, edge, literal, shape);
            }
        }
    }

    fn add_edge(&mut self, layout: &Layout<'_>, edge: &Edge, own: usize, shape: &Arc<Approximation>) {
        let scene = layout.patch.scene;
        let point = layout.edge_point_at(edge, OFF_CENTRE);
        let sheet = |literal: usize| scene.literals[literal].sheet;
        let others = || edge.formula.literals(scene).filter(|&literal| sheet(literal) != sheet(own));
        let is_kin = |&literal: &usize| approximation(scene, literal).is_some_and(|other| Arc::ptr_eq(other, shape));
        // Where there is a divider too, the neighbouring face is nearly parallel.
        let normal = |literal: usize| scene.sheets[sheet(literal)].locus.normal(&point);
        let cosine = |literal: &usize| normal(*literal).dot(&normal(own)).abs();
        let neighbour = others().filter(is_kin).max_by(|a, b| cosine(a).total_cmp(&cosine(b)));
        let Some(other) = neighbour.or_else(|| others().next()) else { return };

        // Of the four quarters around an edge, one differs from the rest, and the boundary turns by the angle between its normals.
        let is_solid = |quarter: [bool; 2]| {
            edge.formula.evaluate(|l| quarter[usize::from(sheet(l) != sheet(own))] != scene.literals[l].is_flipped)
        };
        let quarters = [[true, true], [false, false], [true, false], [false, true]].map(is_solid);
        let is_flipped = match edge.formula.literals(scene).all(|l| sheet(l) == sheet(own) || sheet(l) == sheet(other))
        {
            true => quarters[2] != quarters[3] && quarters[0] == quarters[1],
            false => scene.literals[own].is_flipped != scene.literals[other].is_flipped,
        };
        let normals = [normal(own), if is_flipped { -normal(other) } else { normal(other) }];

        // Two chords fall short of a circle by less than half.
        let length = layout.rough_length(edge, edge.range) / scene.thickness();
        self.add_turn(shape, if layout.is_line(edge) { length } else { 2.0 * length }, normals, is_kin(&other));
        self.literals.extend(others());
        self.points.push(point);
    }

    fn add_stretch(&mut self, scene: &Scene, index: usize, stretch: &Stretch, shape: &Arc<Approximation>) {
        let skin = &scene.skins[index];
        let twice_area = |[a, b, c]: [Vec3; 3]| (b - a).cross(&(c - a));
        for triangle in skin.bare(stretch) {
            let (mesh, corners) = (&skin.mesh, skin.corners(triangle));
            self.volume += shape.deviation * 0.5 * twice_area(corners).norm();
            for (rank, &twin) in mesh.twins[3 * triangle as usize..][..3].iter().enumerate() {
                if mesh.face_at(twin) != mesh.face_of[triangle as usize] {
                    let length = (corners[(rank + 1) % 3] - corners[rank]).norm();
                    self.add_turn(shape, length, [corners, skin.corners(twin / 3)].map(twice_area), true);
                }
            }
            self.points.push(corners[0]);
        }
        self.show(shape, &skin.bounds(stretch));
        self.skins.push(index);
    }

    /// Adds an edge between faces with these normals. One within a shape is added from both its faces.
    fn add_turn(&mut self, shape: &Approximation, length: f64, [a, b]: [Vec3; 2], is_within: bool) {
        let (length, angle) = (if is_within { 0.5 * length } else { length }, a.cross(&b).norm().atan2(a.dot(&b)));
        let half_tangent = (0.5 * angle).tan().min(SHARPEST);
        self.area += shape.deviation * length * 2.0 * half_tangent;
        if is_within && angle < GENTLE {
            self.facet_edges.iter_mut().zip([0, 2, 3]).for_each(|(sum, power)| *sum += length * angle.powi(power));
        } else {
            self.creases += length * (1.0 + half_tangent * half_tangent);
        }
    }

    pub fn is_exact(&self) -> bool {
        self.shown.is_empty()
    }

    /// The angle by which a facet's normal can be off.
    pub(super) fn tilt(&self) -> f64 {
        (self.facet_edges[1] / self.facet_edges[0]).sqrt().max(self.least_tilt)
    }

    /// The greatest deviation among the approximations whose box and deviation pass a test.
    pub(super) fn deviation_where(&self, passes: impl Fn(&Bounds, f64) -> bool) -> f64 {
        let passing = self.shown.iter().filter(|(shape, bounds)| passes(bounds, shape.deviation));
        passing.fold(0.0, |most, (shape, _)| most.max(shape.deviation))
    }

    /// The greatest speed that each parameter gives an approximated face, or a face that meets one.
    pub(super) fn speeds(&self, (scene, motions): (&Scene, &Motions), parameters: usize) -> Vec<f64> {
        let mut speeds = vec![0.0f64; parameters];
        for motion in self.literals.iter().map(|&literal| motions.of(literal)) {
            for (drive, side) in motion.drives.iter().flat_map(|drive| Side::BOTH.map(|side| (drive, side))) {
                speeds[drive.parameter] = speeds[drive.parameter].max(motion.speed(drive.parameter, side));
            }
        }
        for skin in self.skins.iter().map(|&skin| &scene.skins[skin]) {
            let numbers = scene.frames[skin.primitive]
                .numbers()
                .into_iter()
                .chain(skin.mesh.points.as_flattened().iter().copied());
            for slope in numbers.flat_map(|number| motions.slopes(number)) {
                speeds[slope.parameter] = motions.top_speed(slope.parameter);
            }
        }
        speeds
    }

    /// Widens the errors of a density's integrals, each given with its column.
    pub(super) fn widen<'e, D: Density<V>, const V: usize>(
        &self,
        density: &D,
        (scene, motions): (&Scene, &Motions),
        estimates: impl IntoIterator<Item = (usize, &'e mut Estimate)>,
    ) {
        if self.is_exact() {
            return;
        }
        let (mut probe, mut units) = (Probe::default(), vec![0.0f64; V + 1]);
        let mut direct = vec![0.0f64; density.parameters().len()];
        for &point in &self.points {
            let (volume, surface) = density.units(&mut probe, std::iter::once(point));
            units.iter_mut().zip(volume.into_iter().chain([surface])).for_each(|(most, unit)| *most = most.max(unit));
            direct
                .iter_mut()
                .zip(probe.direct_units.chunks(2))
                .for_each(|(most, unit)| *most = most.max(unit[0]).max(unit[1]));
        }
        // An integrand also changes over the deviation, by about its own size in the size of the solid.
        let area = self.area + 2.0 * self.volume / scene.size;
        let edge = self.facet_edges[2] + self.tilt() * self.creases + 2.0 * area / scene.size;
        for (column, estimate) in estimates {
            let [of_value, of_slope] = if column == V { [area, edge] } else { [self.volume, area] };
            let mut errors = self.speeds((scene, motions), estimate.derivatives.len());
            errors.iter_mut().for_each(|error| *error *= units[column] * of_slope);
            density
                .parameters()
                .iter()
                .zip(&direct)
                .for_each(|(&parameter, unit)| errors[parameter] += unit * of_value);
            *estimate = estimate.clone().widened(units[column] * of_value, |parameter| errors[parameter]);
        }
    }
}

impl Part {
    pub(super) fn leeway(&self) -> &Leeway {
        self.leeway.get().unwrap_or_else(|| {
            // The work is shared among threads, so it is not done while others wait.
            let leeway = Leeway::new(&self.scene);
            self.leeway.get_or_init(|| leeway)
        })
    }

    /// Whether its whole boundary is that of the true shapes. If not, each [`Estimate`] has a warning that names the shapes
    /// which had to be approximated, and counts them in its errors.
    pub fn is_exact(&self) -> bool {
        self.leeway().is_exact()
    }

    /// A warning for each approximated shape that is part of the boundary.
    pub(crate) fn approximation_warnings(&self) -> Vec<String> {
        let warning = |(shape, _): &(Arc<Approximation>, Bounds)| {
            let mut shapes: Vec<&str> = Vec::new();
            shape.shapes.iter().for_each(|what| shapes.extend(Some(&**what).filter(|what| !shapes.contains(what))));
            let name = shape.name.as_ref().map(|name| format!(" (`{name}`)")).unwrap_or_default();
            let verb = if shapes.len() == 1 { "is" } else { "are" };
            let (shapes, deviation) = (shapes.join(" and "), shape.deviation);
            format!("{shapes}{name} {verb} approximated to within {deviation:.1e}, which the errors include")
        };
        let mut warnings: Vec<String> = self.leeway().shown.iter().map(warning).collect();
        warnings.sort();
        warnings
    }
}

impl Estimate {
    /// The estimate for the solid as it was built, whose errors leave out those of approximated shapes.
    pub(crate) fn as_built(&self) -> &Self {
        self.built.as_deref().unwrap_or(self)
    }

    /// For the volume of a solid, or its area in 2D: whether nothing is left of it.
    pub(crate) fn is_nothing(&self) -> bool {
        let is_singular = || self.warnings.iter().any(|warning| warning.contains(super::integrals::SINGULAR));
        (self.value <= 0.0 && !is_singular()) || (self.within_tolerance && self.value <= self.as_built().error)
    }

    /// Adds what approximated shapes leave in doubt of the value, and of the derivative by each parameter.
    pub(crate) fn widened(mut self, of_value: f64, of_slope: impl Fn(usize) -> f64) -> Self {
        if of_value > 0.0 {
            self.built = Some(Box::new(self.clone()));
            self.error += of_value;
            self.derivatives.iter_mut().enumerate().for_each(|(parameter, slope)| slope.error += of_slope(parameter));
        }
        self
    }

    /// Completes a result that was derived from estimates [as built](Self::as_built) with the errors that it has when it
    /// is derived from the whole ones. Ties are then judged by the narrow errors, and the results are bounded by the wide.
    pub(crate) fn with_errors_of(self, wide: Result<Self, Undefined>) -> Result<Self, Undefined> {
        let wide = wide?;
        let gap = |narrow: &Derivative, wide: &Derivative| {
            let sides = [narrow.left.zip(wide.left), narrow.right.zip(wide.right)];
            let gap = sides.into_iter().flatten().fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()));
            gap + (wide.error - narrow.error).max(0.0)
        };
        let gaps: Vec<f64> = self.derivatives.iter().zip(&wide.derivatives).map(|(a, b)| gap(a, b)).collect();
        let of_value = (wide.value - self.value).abs() + (wide.error - self.error).max(0.0);
        Ok(self.widened(of_value, |parameter| gaps[parameter]))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use crate::study::{Query, Search, Study, Verdict};
    use crate::{Design, Real, Solid, cuboid, cylinder, polygon};

    const SIDES: usize = 64;

    /// A prism that stands for a cylinder.
    fn prism(radius: Real, height: Real) -> Solid {
        let corner = |i: usize| (TAU * i as f64 / SIDES as f64).sin_cos();
        let sagitta = radius.value() * (1.0 - (PI / SIDES as f64).cos());
        let outline = polygon((0..SIDES).map(corner).map(|(sin, cos)| [radius * cos, radius * sin]));
        outline.approximating("a circle", sagitta).extrude(height)
    }

    fn study(round: fn(Real, Real) -> Solid) -> Study {
        Study::new(Design::new([("r", 2.0), ("h", 3.0), ("x", 1.0)], move |[r, h, x]| {
            (round(r, h).rotate_z(2.0).scale([2.0, 1.0, 1.0]) - cuboid([9.0; 3]).translate((x, -4.0, 1.0)))
                .named("post")
        }))
    }

    #[test]
    fn errors_reach_the_true_shape_and_stay_useful() {
        let asked = ["volume", "area", "centroid.x", "inertia.zz", "principal.1", "size.y", "volume / area"];
        let query = Query::of(asked.into_iter().chain(["integral(r * exp(y))", "surface_integral(y^2)"]));
        let [rough, exact] = [study(prism), study(cylinder)].map(|study| study.measure(&query).unwrap());
        assert!(exact.exact && !rough.exact && rough.within_tolerance());
        assert_eq!(rough.warnings, ["a circle (`post`) is approximated to within 4.8e-3, which the errors include"]);
        for (rough, exact) in rough.readings.iter().zip(&exact.readings) {
            let (name, rough, exact) =
                (&rough.expression, rough.estimate.as_ref().unwrap(), exact.estimate.as_ref().unwrap());
            assert!((rough.value - exact.value).abs() <= rough.error, "{name}: {rough}, not {exact}");
            assert!(rough.error < 0.1 * exact.value.abs(), "{name}: {rough}");
            for ((parameter, rough), (_, exact)) in rough.gradient().zip(exact.gradient()) {
                let gap = (rough.smooth().unwrap() - exact.right.unwrap()).abs();
                assert!(gap <= rough.error + exact.error, "{name} by {parameter}: {rough:?}, not {exact}");
            }
        }
    }

    #[test]
    fn a_hidden_approximation_costs_nothing() {
        let design = Design::new([("r", 1.0)], |[r]| prism(r, r) | cuboid([4.0; 3]).translate([-2.0; 3]));
        let found = Study::new(design).measure(&Query::of(["volume"])).unwrap();
        assert!(found.exact && found.warnings.is_empty() && found.get("volume").unwrap().error < 1e-10);
    }

    #[test]
    fn checks_and_searches_are_as_sharp_as_ever() {
        let check = study(prism).check(&Query::of(["volume", "area / initial(area)", "principal.2"])).unwrap();
        assert_eq!(check.count(Verdict::Agrees), 9, "{check:?}");

        let can = Study::new(Design::new([("r", 1.0), ("h", 5.0)], |[r, h]| prism(r, h)));
        let can = can.minimize("area").subject_to("volume == 50").vary("r", 0.5, 9.0).vary("h", 0.5, 9.0);
        let best = can.optimize(Search::default()).unwrap();
        // The best prism is as tall as the circle inside it is wide.
        let ratio = best.variables[1].value / best.variables[0].value;
        assert!(!best.exact && best.within_tolerance && (ratio - 2.0 * (PI / SIDES as f64).cos()).abs() < 1e-6);
    }
}
