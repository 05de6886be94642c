//! What a small step of a parameter does where faces coincide.
//!
//! After the step, literals that were flush stand apart in the order of their velocities, and the local formula can be
//! evaluated in each gap between them. That tells which of them are boundary, and on which side the solid is.
//!
//! On an edge, the literals that cross the face are *cuts*, and those that are flush with it or tangent to it are *layers*.

mod strips;
mod tangency;

pub(crate) use strips::{MovingStrip, Strip};

use std::cmp::Ordering;

use shapegrad_primitives::{Form, Vec3};
use smallvec::SmallVec;

use crate::solid::{Basis, Formula, Motions, SAME_SPEED, Scene, Side};

/// Surfaces that meet at a smaller sine are tangent. Positions on a contact are good to about the square root of
/// rounding, so a smaller angle cannot be told from none.
pub(crate) const TANGENT: f64 = 1e-7;
/// Tangent surfaces part by more than this angle only where they are too far apart to pass through one edge.
const NEAR_CONTACT: f64 = 3e-5;
/// Curvatures that differ by less than this share are equal, for the same reason.
const SAME_BEND: f64 = 1e-7;
/// Surfaces that meet at a larger sine plainly cross, however poorly the point is known.
pub(super) const STEEP: f64 = 1e-3;
/// What [`SAME_SPEED`] is for tangent surfaces, whose contact is known to a few digits short of rounding.
const SAME_TANGENT_SPEED: f64 = 1e-10;
/// How far from a contact, as a share of the solid's size, velocities are compared to find a tilt.
const NEARBY: f64 = 1e-5;

/// A step of one parameter to one side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    pub parameter: usize,
    pub side: Side,
}

impl Step {
    /// The steps that move any of some literals, in order.
    pub fn all(motions: &Motions, literals: impl IntoIterator<Item = usize>) -> SmallVec<[Self; 16]> {
        let both = |parameter: usize| Side::BOTH.map(|side| Self { parameter, side });
        motions.parameters(literals).into_iter().flat_map(both).collect()
    }
}

/// A literal that passes through the point.
#[derive(Clone)]
pub(crate) struct Member {
    pub literal: usize,
    is_own: bool,
    is_flat: bool,
    /// Whether it is on the face's sheet, and is counted there.
    is_swept: bool,
    /// Whether it is inside on the side that `-normal` (for a layer) or `-across` (for a cut) points to.
    is_inside_before: bool,
    /// The parts of its sheet's normal along the face's normal and across the edge.
    cosine: f64,
    sine: f64,
    /// How fast it curves away from the face towards the face's normal, or `None` if it crosses the face.
    rise: Option<f64>,
    basis: Basis,
    /// Only for a layer on an edge where some layer tilts.
    shape: Option<Box<Shape>>,
}

/// A layer, seen across an edge.
#[derive(Clone)]
struct Shape {
    /// Its curvature.
    bend: f64,
    /// The derivative of its basis.
    slope: Basis,
    /// The basis of the velocity with which it slides.
    sideways: Basis,
}

impl Member {
    pub fn is_cut(&self) -> bool {
        self.rise.is_none()
    }
}

/// The literals through a point of a face.
pub(crate) struct Section<'a> {
    formula: &'a Formula,
    motions: &'a Motions,
    pub members: SmallVec<[Member; 3]>,
    /// A tangent surface follows the face too closely to tell on which side it lies.
    is_blurred: bool,
    /// A surface is only taken in because it touches the face close by, so its side is not known.
    is_grazed: bool,
    /// Velocities that differ by less than this share of their size are equal.
    same_speed: f64,
    /// The greatest curvature of a layer, or one over the solid's size.
    bend: f64,
}

type States = SmallVec<[bool; 8]>;
/// Members in order, in groups that stay together.
type Groups = SmallVec<[SmallVec<[usize; 4]>; 4]>;

fn compare(a: (f64, f64), b: (f64, f64)) -> Ordering {
    if (a.0 - b.0).abs() > a.1 + b.1 { a.0.total_cmp(&b.0) } else { Ordering::Equal }
}

/// Sorts by an order that has a tolerance, which the library's sorts need not survive.
fn grouped(members: impl Iterator<Item = usize>, order: impl Fn(usize, usize) -> Ordering) -> Groups {
    let mut groups = Groups::new();
    for member in members {
        let place =
            groups.iter().position(|group| order(member, group[0]) != Ordering::Greater).unwrap_or(groups.len());
        match groups.get_mut(place).filter(|group| order(member, group[0]) == Ordering::Equal) {
            Some(group) => group.push(member),
            None => groups.insert(place, SmallVec::from_slice(&[member])),
        }
    }
    groups
}

/// 1 if the solid is on the inside of a cell's sheet only, -1 if on the outside only, and otherwise 0.
pub(crate) fn jump(scene: &Scene, formula: &Formula) -> i32 {
    let side = |is_inside: bool| i32::from(formula.evaluate(|literal| is_inside != scene.literals[literal].is_flipped));
    side(true) - side(false)
}

impl<'a> Section<'a> {
    /// `across` is a unit tangent of the face: across the edge, or any direction at a point of contact. `touching` is a
    /// sheet that is known to be tangent to the face's own, however well the point is known.
    pub fn new(
        scene: &Scene,
        motions: &'a Motions,
        (sheet, touching): (usize, Option<usize>),
        formula: &'a Formula,
        point: &Vec3,
        across: &Vec3,
    ) -> Self {
        let face = &scene.sheets[sheet].locus;
        let normal = face.normal(point);
        let mut section = Self {
            formula,
            motions,
            members: SmallVec::new(),
            is_blurred: false,
            is_grazed: false,
            same_speed: SAME_SPEED,
            bend: 1.0 / scene.size,
        };
        for index in formula.literals(scene) {
            if section.members.iter().any(|member| member.literal == index) {
                continue;
            }
            let literal = &scene.literals[index];
            let (locus, is_own) = (&scene.sheets[literal.sheet].locus, literal.sheet == sheet);
            let own_normal = if is_own { normal } else { locus.normal(point) };
            let (cosine, sine) = (own_normal.dot(&normal), own_normal.dot(across));
            let mismatch = own_normal.cross(&normal).norm();
            let rise = (mismatch < TANGENT || Some(literal.sheet) == touching).then(|| {
                if is_own || (face.form == Form::Plane && locus.form == Form::Plane) {
                    return 0.0;
                }
                let [ours, theirs] = [face.bending(point), locus.bending(point) * cosine];
                // A point that misses the contact by a little sees two velocities that differ by about as much.
                section.same_speed = section.same_speed.max(SAME_TANGENT_SPEED + 10.0 * mismatch);
                let rise = across.dot(&((ours - theirs) * across));
                section.is_blurred |= rise.abs() <= SAME_BEND * (ours.norm() + theirs.norm());
                rise
            });
            if rise.is_none() && mismatch < STEEP {
                let bend = (face.bending(point) - locus.bending(point) * cosine).norm();
                section.is_grazed |= mismatch * mismatch <= 8.0 * bend * scene.sheets[sheet].slack;
            }
            let is_inside_before = (if rise.is_some() { cosine } else { sine } > 0.0) != literal.is_flipped;
            let basis = motions.of(index).basis(point, &own_normal);
            section.members.push(Member {
                literal: index,
                is_own,
                is_flat: locus.form == Form::Plane,
                is_swept: is_own && literal.is_face,
                is_inside_before,
                cosine,
                sine,
                rise,
                basis,
                shape: None,
            });
        }
        section.is_grazed &= section.members.iter().any(|member| member.is_cut() && member.sine.abs() >= STEEP);
        let mut layers = section.members.iter().filter(|member| !member.is_cut());
        let tilts = |member: &Member| motions.of(member.literal).modes.iter().any(|mode| mode.varies);
        if *across != Vec3::zeros() && layers.clone().count() > 1 && layers.any(tilts) {
            for member in section.members.iter_mut().filter(|member| !member.is_cut()) {
                let (locus, reach) = (&scene.sheets[scene.literals[member.literal].sheet].locus, NEARBY * scene.size);
                let [ahead, behind] = [reach, -reach]
                    .map(|step| point + across * step)
                    .map(|x| motions.of(member.literal).basis(&x, &locus.normal(&x)));
                let slope = std::array::from_fn(|i| (ahead[i] - behind[i]) / (2.0 * reach));
                let bend = across.dot(&(locus.bending(point) * across));
                section.bend = section.bend.max(bend.abs());
                member.shape = Some(Box::new(Shape {
                    bend,
                    slope,
                    sideways: motions.of(member.literal).flow_basis(point.into(), across.into()),
                }));
            }
        }
        section
    }

    /// How far a member moves along its sheet's normal in a unit step, and how closely that is known.
    fn travel(&self, member: usize, step: Step) -> (f64, f64) {
        let member = &self.members[member];
        let ranking = self.motions.of(member.literal).ranking(step.parameter, step.side);
        ranking.map_or((0.0, 0.0), |(mode, sign)| (sign * mode.velocity(&member.basis), self.same_speed * mode.speed))
    }

    fn cuts(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.members.len()).filter(|&member| self.members[member].is_cut())
    }

    /// Whether it is just the face and one surface that crosses it.
    pub fn is_plain(&self) -> bool {
        self.members.len() == 2 && self.cuts().count() == 1
    }

    pub fn has_tangent(&self) -> bool {
        self.members.iter().any(|member| member.rise.is_some() && !member.is_own)
    }

    /// The greatest sine at which a plane meets a flat face, of those that pass for flush with it.
    pub fn fold(&self) -> f64 {
        let planes = self.members.iter().filter(|member| member.is_flat && !member.is_own && member.rise == Some(0.0));
        planes.map(|member| member.sine.abs()).fold(0.0, f64::max)
    }

    /// The greatest angle between two cuts that touch close by. Either may be the true one, as both are within the slack.
    pub fn waver(&self) -> f64 {
        let cuts = || self.members.iter().filter(|member| member.is_cut());
        let pairs =
            cuts().filter(|a| !a.is_flat).flat_map(|a| cuts().map(move |b| a.cosine * b.sine - a.sine * b.cosine));
        pairs.map(f64::abs).filter(|&angle| angle < NEAR_CONTACT).fold(0.0, f64::max)
    }

    /// How far a layer rises along the face's normal in a unit step, and how closely that is known.
    fn height(&self, member: usize, step: Step) -> (f64, f64) {
        let (travel, blur) = self.travel(member, step);
        (travel * self.members[member].cosine.signum(), blur)
    }

    /// The flush and tangent members from below to above, close to the contact or further out.
    fn layers(&self, step: Step, is_close: bool) -> Groups {
        let height = |member: usize| self.height(member, step);
        let rise = |member: usize| self.members[member].rise.map_or((0.0, 0.0), |rise| (rise, SAME_BEND * rise.abs()));
        grouped((0..self.members.len()).filter(|&member| self.members[member].rise.is_some()), |a, b| {
            let (by_step, by_bend) = (compare(height(a), height(b)), compare(rise(a), rise(b)));
            if is_close { by_step.then(by_bend) } else { by_bend.then(by_step) }
        })
    }

    /// Each member's state below every layer and before every cut.
    fn start(&self) -> States {
        self.members.iter().map(|member| member.is_inside_before).collect()
    }

    fn is_solid(&self, states: &States) -> bool {
        self.formula.evaluate(|literal| {
            self.members.iter().zip(states).any(|(member, &state)| state && member.literal == literal)
        })
    }

    /// Passes a group, and gives 1 if that leaves the solid, -1 if it enters it, and otherwise 0.
    fn pass(&self, group: &[usize], states: &mut States) -> i32 {
        let before = self.is_solid(states);
        group.iter().for_each(|&member| states[member] ^= true);
        i32::from(before) - i32::from(self.is_solid(states))
    }

    /// How many layers of boundary there are, from a state below all of them.
    fn count(&self, layers: &Groups, mut states: States) -> i32 {
        layers.iter().map(|group| self.pass(group, &mut states).abs()).sum()
    }

    /// Inside a cell: the members that are boundary after the step, each with its [`jump`].
    pub fn jumps(&self, step: Step) -> SmallVec<[(usize, i32); 4]> {
        let mut states = self.start();
        self.layers(step, true)
            .iter()
            .map(|group| (group[0], self.pass(group, &mut states)))
            .filter(|(_, jump)| *jump != 0)
            .collect()
    }
}
