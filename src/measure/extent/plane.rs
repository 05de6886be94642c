//! The planes that stand for a solid near a point, and how steps move them.

use shapegrad_primitives::{Form, Locus, Real, Vec3};

use crate::boundary::Step;
use crate::solid::{Basis, Motions, Scene, Side};

/// A point within this share of the solid's size of an axis is on it. A tip is known to the square root of rounding.
const ON_AXIS: f64 = 1e-7;
/// At an apex, planes are taken this share of the solid's size from the axis and twice as far, and extrapolated.
const OFF_APEX: f64 = 1e-5;

/// A scene in motion.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub scene: &'a Scene,
    pub motions: &'a Motions,
    pub heading: Option<&'a [f64]>,
}

/// A point of the mesh of a skin, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Vertex {
    pub skin: usize,
    pub point: u32,
}

/// What a plane moves with.
enum Carrier {
    /// A literal, with the terms of its velocity at the point.
    Literal(usize, Basis),
    /// A vertex: the numbers that place it, each with the rate at which it moves the plane.
    Vertex(Vec<(Real, f64)>),
}

pub(super) struct Plane {
    pub normal: Vec3,
    pub primitive: usize,
    carrier: Carrier,
}

/// The steps of a parameter to the left and to the right.
pub(super) fn steps(parameter: usize) -> [Step; 2] {
    Side::BOTH.map(|side| Step { parameter, side })
}

fn tangent(setting: Setting<'_>, literal: usize, point: &Vec3) -> (Vec3, Basis) {
    let normal = setting.scene.sheets[setting.scene.literals[literal].sheet].locus.normal(point);
    (normal, setting.motions.of(literal).basis(point, &normal))
}

impl Plane {
    /// The tangent plane of a literal's sheet.
    pub fn tangent(setting: Setting<'_>, literal: usize, point: &Vec3) -> Self {
        let (normal, basis) = tangent(setting, literal, point);
        Self { normal, primitive: setting.scene.literals[literal].primitive, carrier: Carrier::Literal(literal, basis) }
    }

    /// The limit of the tangent planes on one side of an apex, which is given by a step [across it](across_apex).
    pub fn at_apex(setting: Setting<'_>, literal: usize, apex: &Vec3, outward: &Vec3) -> Self {
        let own = &setting.scene.literals[literal];
        let locus = &setting.scene.sheets[own.sheet].locus;
        let [near, far] = [1.0, 2.0].map(|times| tangent(setting, literal, &dropped(locus, apex + outward * times)));
        let carrier = Carrier::Literal(literal, std::array::from_fn(|i| 2.0 * near.1[i] - far.1[i]));
        Self { normal: (2.0 * near.0 - far.0).normalize(), primitive: own.primitive, carrier }
    }

    /// The plane with this normal that a vertex carries along.
    pub fn at_vertex(Setting { scene, motions, .. }: Setting<'_>, vertex: Vertex, normal: Vec3) -> Self {
        let skin = &scene.skins[vertex.skin];
        let (frame, point) = (&scene.frames[skin.primitive], skin.mesh.points[vertex.point as usize]);
        let of_linear = (0..9).map(|k| (frame.linear[k / 3][k % 3], normal[k / 3] * point[k % 3].value()));
        let of_shift = (0..3).map(|i| (frame.shift[i], normal[i]));
        let of_point = (0..3).map(|j| (point[j], skin.to_scene.0.column(j).dot(&normal)));
        let all = of_linear.chain(of_shift).chain(of_point);
        let numbers = all.filter(|&(number, gain)| gain != 0.0 && !motions.slopes(number).is_empty()).collect();
        Self { normal, primitive: skin.primitive, carrier: Carrier::Vertex(numbers) }
    }

    fn literal(&self) -> Option<usize> {
        if let Carrier::Literal(literal, _) = self.carrier { Some(literal) } else { None }
    }

    pub fn sheet(&self, setting: Setting<'_>) -> Option<usize> {
        self.literal().map(|literal| setting.scene.literals[literal].sheet)
    }

    /// Its literal, unless that is flat and moves without tilting.
    pub fn uneven(&self, setting: Setting<'_>) -> Option<usize> {
        let is_flat = setting.scene.sheets[self.sheet(setting)?].locus.form == Form::Plane;
        self.literal().filter(|&literal| setting.motions.of(literal).modes.iter().any(|mode| mode.varies || !is_flat))
    }

    /// The parameters that move it, some perhaps more than once.
    pub fn parameters(&self, Setting { motions, .. }: Setting<'_>) -> impl Iterator<Item = usize> {
        let numbers = if let Carrier::Vertex(numbers) = &self.carrier { &numbers[..] } else { &[] };
        let drives = self.literal().into_iter().flat_map(|literal| &motions.of(literal).drives);
        let slopes = numbers.iter().flat_map(|&(number, _)| motions.slopes(number));
        drives.map(|drive| drive.parameter).chain(slopes.map(|slope| slope.parameter))
    }

    /// The derivative of its offset on one side, and the natural size of that.
    pub fn slope(&self, Setting { motions, .. }: Setting<'_>, step: Step) -> (f64, f64) {
        match &self.carrier {
            Carrier::Literal(literal, basis) => {
                let motion = motions.of(*literal);
                let mode = motion.mode_index(step.parameter, step.side).map(|index| &motion.modes[index]);
                mode.map_or((0.0, 0.0), |mode| (mode.velocity(basis), mode.speed))
            }
            Carrier::Vertex(numbers) => numbers.iter().fold((0.0, 0.0), |(sum, size), &(number, gain)| {
                let slopes = motions.slopes(number);
                let own = slopes.binary_search_by_key(&step.parameter, |slope| slope.parameter).map(|i| slopes[i]);
                let term =
                    own.map_or(0.0, |slope| gain * if step.side == Side::Left { slope.left } else { slope.right });
                (sum + term, size + term.abs())
            }),
        }
    }

    /// How far it moves along its normal in a unit step, or along the heading if there is one.
    pub fn travel(&self, setting: Setting<'_>, step: Step) -> f64 {
        match (&self.carrier, setting.heading) {
            (Carrier::Literal(literal, basis), _) => {
                let ranking = setting.motions.of(*literal).ranking(step.parameter, step.side);
                ranking.map_or(0.0, |(mode, sign)| sign * mode.velocity(basis))
            }
            (Carrier::Vertex(numbers), Some(heading)) => {
                let lead =
                    |number| setting.motions.slopes(number).iter().map(|s| s.right * heading[s.parameter]).sum::<f64>();
                numbers.iter().map(|&(number, gain)| gain * lead(number)).sum()
            }
            (Carrier::Vertex(_), None) => step.side.sign() * self.slope(setting, step).0,
        }
    }
}

/// If the point is where a surface of revolution meets its axis, a short step off the axis towards `direction`.
pub(super) fn across_apex(locus: &Locus, point: &Vec3, direction: &Vec3, size: f64) -> Option<Vec3> {
    let across = locus.to_world.tr_mul(direction).xy().push(0.0).try_normalize(f64::EPSILON).unwrap_or(Vec3::x());
    locus.is_apex(point, ON_AXIS * size).then(|| (locus.to_world * across).normalize() * (OFF_APEX * size))
}

/// The point of a surface of revolution that is next to `point` along its axis.
fn dropped(locus: &Locus, point: Vec3) -> Vec3 {
    let axis = locus.to_world.column(2);
    (0..3).fold(point, |point, _| point - axis * (locus.value(&point) / locus.gradient(&point).dot(&axis)))
}
