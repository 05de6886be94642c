//! What a small step of a parameter does where faces coincide.
//!
//! After the step, literals that were flush stand apart in the order of their velocities, and the local formula can be
//! evaluated in each gap between them. That tells which of them are boundary, and on which side the solid is.
//!
//! On an edge, look at the plane across it. Every surface there is a line, moved by its velocity. Along the line of one
//! face, each crossing surface `j` stands at `(v_j - c v) / s`, where `c` and `s` are the parts of its normal along the
//! face's normal and across the edge. The formula, evaluated between those places, gives the strips that the face gains.
//!
//! A surface that is tangent to the face stands above or below it: by velocity close to the contact, and by curvature
//! further out. If those two views differ in how many layers of boundary they show, area appears at a rate that grows
//! with the square root of the step, and has no derivative.

use std::cmp::Ordering;

use shapegrad_primitives::{Form, Mat3, Vec3};
use smallvec::SmallVec;

use super::integrate::Node;
use crate::solid::{Basis, Formula, Mode, Motions, SAME_SPEED, Scene, Side};

/// Surfaces that meet at a smaller sine are tangent. Positions on a contact are good to about the square root of
/// rounding, so a smaller angle cannot be told from none.
pub(super) const TANGENT: f64 = 1e-7;
/// Surfaces that meet at a larger sine plainly cross, however poorly the point is known.
pub(super) const STEEP: f64 = 1e-3;
/// Curvatures that differ by less than this share are equal, for the same reason.
const SAME_BEND: f64 = 1e-7;

/// The same for the velocities of tangent surfaces, at a point of contact that is known to a few digits short of rounding.
const SAME_TANGENT_SPEED: f64 = 1e-10;

/// How far from a contact, as a share of the solid's size, velocities are compared to find a tilt.
const NEARBY: f64 = 1e-5;

/// A step of one parameter to one side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    pub parameter: usize,
    pub side: Side,
}

/// A literal that passes through the point.
#[derive(Clone)]
pub(crate) struct Member {
    pub literal: usize,
    is_own: bool,
    /// Whether it is inside on the side that `-normal` (for a layer) or `-across` (for a cut) points to.
    is_inside_before: bool,
    /// The parts of its sheet's normal along the face's normal and across the edge.
    cosine: f64,
    sine: f64,
    /// How fast it curves away from the face towards the face's normal, or `None` if it crosses the face.
    rise: Option<f64>,
    basis: Basis,
    /// For a layer on an edge where some layer tilts: its curvature and the derivative of its basis across the edge.
    shape: Option<Box<(f64, Basis)>>,
}

impl Member {
    pub fn is_cut(&self) -> bool {
        self.rise.is_none()
    }
}

/// The face gains `weight` times the strip between where a cut stood and where it stands after the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Strip {
    /// The members of the face and of the cut.
    face: usize,
    cut: usize,
    weight: i32,
}

pub(crate) struct MovingStrip<'a> {
    strip: Strip,
    face: Option<&'a Mode>,
    cut: Option<&'a Mode>,
}

/// The literals through a point of a face.
pub(crate) struct Section<'a> {
    formula: &'a Formula,
    motions: &'a Motions,
    pub members: SmallVec<[Member; 3]>,
    /// A tangent surface follows the face too closely to tell on which side it lies.
    is_blurred: bool,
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
            let is_inside_before = (if rise.is_some() { cosine } else { sine } > 0.0) != literal.is_flipped;
            let basis = motions.of(index).basis(point, &own_normal);
            section.members.push(Member {
                literal: index,
                is_own,
                is_inside_before,
                cosine,
                sine,
                rise,
                basis,
                shape: None,
            });
        }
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
                member.shape = Some(Box::new((bend, slope)));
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

    /// The derivative of a member's position along its sheet's normal.
    #[inline]
    fn velocity(&self, member: usize, step: Step) -> f64 {
        let (member, motion) = (&self.members[member], self.motions.of(self.members[member].literal));
        motion.mode_index(step.parameter, step.side).map_or(0.0, |mode| motion.modes[mode].velocity(&member.basis))
    }

    /// Moves to another point of the same edge, where the sheet `crossing` crosses the face. Only widths are right after this.
    #[inline]
    pub fn slide(&mut self, scene: &Scene, node: &Node, crossing: usize) {
        let other = scene.sheets[crossing].locus.normal(&node.point);
        let across = node.normal.cross(&other.cross(&node.normal)).normalize();
        for member in self.members.iter_mut().filter(|member| member.is_own || member.is_cut()) {
            let normal = match scene.literals[member.literal].sheet {
                _ if member.is_own => node.normal,
                sheet if sheet == crossing => other,
                sheet => scene.sheets[sheet].locus.normal(&node.point),
            };
            (member.cosine, member.sine) = (normal.dot(&node.normal), normal.dot(&across));
            let motion = self.motions.of(member.literal);
            if !motion.drives.is_empty() {
                member.basis = motion.basis(&node.point, &normal);
            }
        }
    }

    /// A strip with the modes that a step gives its two members.
    pub fn moving(&self, strip: Strip, step: Step) -> MovingStrip<'a> {
        let mode = |member: usize| {
            let motion = self.motions.of(self.members[member].literal);
            motion.mode_index(step.parameter, step.side).map(|mode| &motion.modes[mode])
        };
        MovingStrip { strip, face: mode(strip.face), cut: mode(strip.cut) }
    }

    /// The rate at which a strip widens the face.
    #[inline]
    pub fn width(&self, moving: &MovingStrip<'_>) -> f64 {
        let (face, cut) = (&self.members[moving.strip.face], &self.members[moving.strip.cut]);
        let velocity = |mode: Option<&Mode>, member: &Member| mode.map_or(0.0, |mode| mode.velocity(&member.basis));
        f64::from(moving.strip.weight) * (velocity(moving.cut, cut) - cut.cosine * velocity(moving.face, face))
            / cut.sine
    }

    /// The natural size of that rate.
    pub fn size(&self, moving: &MovingStrip<'_>) -> f64 {
        moving.face.into_iter().chain(moving.cut).map(|mode| mode.speed).sum::<f64>()
            / self.members[moving.strip.cut].sine.abs()
    }

    /// Whether every member moves the same way on both sides of a parameter.
    pub fn is_smooth(&self, parameter: usize) -> bool {
        self.members.iter().all(|member| !self.motions.of(member.literal).is_kinked(parameter))
    }

    fn cuts(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.members.len()).filter(|&member| self.members[member].is_cut())
    }

    pub fn has_tangent(&self) -> bool {
        self.members.iter().any(|member| member.rise.is_some() && !member.is_own)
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

    /// How fast a layer's rise in a step changes across the edge, and how closely that is known per unit of length.
    fn tilt(&self, member: usize, step: Step) -> (f64, f64) {
        let member = &self.members[member];
        match (self.motions.of(member.literal).ranking(step.parameter, step.side), &member.shape) {
            (Some((mode, sign)), Some(shape)) => {
                (sign * member.cosine * mode.velocity(&shape.1), NEARBY * mode.speed * self.bend)
            }
            _ => (0.0, 0.0),
        }
    }

    /// Whether two layers keep level on the edge but tilt against one another. Within a distance proportional to the
    /// step, only second derivatives then decide their order. Tangent layers are taken to stay tangent if a cut follows the
    /// contact, as it does at a fillet, or if one slides on the other's plane.
    fn may_swap(&self, pair @ [a, b]: [usize; 2], step: Step) -> bool {
        let (tilts, heights) =
            (pair.map(|member| self.tilt(member, step)), pair.map(|member| self.height(member, step)));
        let (blur, rise) =
            (tilts[0].1 + tilts[1].1, self.members[a].rise.unwrap_or(0.0) - self.members[b].rise.unwrap_or(0.0));
        let is_still_plane = |side: usize| {
            let bend = self.members[pair[side]].shape.as_ref().map_or(0.0, |shape| shape.0);
            bend.abs() <= SAME_BEND * rise.abs() && tilts[side].0.abs() <= blur
        };
        let follows = |cut: usize| (self.place(cut, heights[0], step).0 * rise + tilts[0].0 - tilts[1].0).abs() <= blur;
        let stays_tangent = rise != 0.0 && (is_still_plane(0) || is_still_plane(1) || self.cuts().any(follows));
        compare(heights[0], heights[1]) == Ordering::Equal
            && compare(tilts[0], tilts[1]) != Ordering::Equal
            && !stays_tangent
    }

    /// Whether the order of layers that [may swap](Self::may_swap) changes how much boundary there is near the edge.
    fn hangs_on_order(&self, layers: &Groups, step: Step) -> bool {
        let members = layers.iter().flatten().copied();
        let mut pairs = members.clone().flat_map(|a| members.clone().filter(move |&b| b != a).map(move |b| [a, b]));
        pairs.any(|[a, b]| {
            if !self.may_swap([a, b], step) {
                return false;
            }
            // The first, and those that move just like it, go directly above the second.
            let is_like = |&other: &usize| compare(self.tilt(a, step), self.tilt(other, step)) == Ordering::Equal;
            let raised: SmallVec<_> =
                layers.iter().filter(|group| group.contains(&a)).flatten().copied().filter(is_like).collect();
            let mut swapped = layers.clone();
            swapped.iter_mut().for_each(|group| group.retain(|member| !raised.contains(member)));
            swapped.insert(swapped.iter().position(|group| group.contains(&b)).map_or(0, |rank| rank + 1), raised);
            let lift = self.height(a, step);
            let crossings = grouped(self.cuts(), |c, d| compare(self.place(c, lift, step), self.place(d, lift, step)));
            let mut states = self.start();
            std::iter::once(&SmallVec::new()).chain(&crossings).any(|cuts| {
                cuts.iter().for_each(|&cut| states[cut] ^= true);
                self.count(layers, states.clone()) != self.count(&swapped, states.clone())
            })
        })
    }

    /// Where a cut stands along a layer that has risen by `lift`, and how closely that is known.
    fn place(&self, cut: usize, (lift, blur): (f64, f64), step: Step) -> (f64, f64) {
        let (Member { cosine, sine, .. }, (travel, own_blur)) = (&self.members[cut], self.travel(cut, step));
        ((travel - cosine * lift) / sine, (blur + own_blur) / (sine * sine))
    }

    /// Whether two orders of the layers show different amounts of boundary, on either side of the edge.
    fn differ(&self, first: &Groups, second: &Groups) -> bool {
        let mut beyond = self.start();
        self.cuts().for_each(|cut| beyond[cut] ^= true);
        [self.start(), beyond].into_iter().any(|states| self.count(first, states.clone()) != self.count(second, states))
    }

    /// On an edge: the strips that the face gains, or `None` if its area has no derivative.
    pub fn strips(&self, step: Step) -> Option<SmallVec<[Strip; 2]>> {
        let layers = self.layers(step, true);
        let is_crossing = self.has_tangent() && (self.is_blurred || self.differ(&layers, &self.layers(step, false)));
        if is_crossing
            || (self.members.iter().any(|member| member.shape.is_some()) && self.hangs_on_order(&layers, step))
        {
            return None;
        }
        let (mut strips, mut below) = (SmallVec::new(), self.start());
        for group in &layers {
            if let Some(&face) = group.iter().find(|&&member| self.members[member].is_own) {
                let place = |cut: usize| self.place(cut, self.travel(face, step), step);
                let mut states = below.clone();
                let mut was_boundary = self.pass(group, &mut states.clone()).abs();
                for cuts in grouped(self.cuts(), |a, b| compare(place(a), place(b))) {
                    cuts.iter().for_each(|&cut| states[cut] ^= true);
                    let is_boundary = self.pass(group, &mut states.clone()).abs();
                    strips.extend((is_boundary != was_boundary).then(|| Strip {
                        face,
                        cut: cuts[0],
                        weight: was_boundary - is_boundary,
                    }));
                    was_boundary = is_boundary;
                }
            }
            group.iter().for_each(|&member| below[member] ^= true);
        }
        Some(strips)
    }

    /// The part of a member's bending that is not the face's, in the face's tangent plane, and its determinant there.
    fn gap(&self, scene: &Scene, point: &Vec3, [lower, upper]: [usize; 2]) -> (Mat3, f64) {
        let locus = |member: usize| &scene.sheets[scene.literals[self.members[member].literal].sheet].locus;
        let bending = |member: usize| locus(member).bending(point) * self.members[member].cosine;
        let normal = locus(lower).normal(point);
        let tangential = Mat3::identity() - normal * normal.transpose();
        let gap = tangential * (bending(lower) - bending(upper)) * tangential;
        (gap, 0.5 * (gap.trace().powi(2) - gap.norm_squared()))
    }

    /// Whether two tangent members stay close along some direction, and a step tilts one against the other along it.
    fn tilts(&self, scene: &Scene, point: &Vec3, pair: [usize; 2], step: Step) -> bool {
        let (gap, determinant) = self.gap(scene, point, pair);
        if determinant.abs() > SAME_BEND * gap.norm_squared() {
            return false;
        }
        let locus = |member: usize| &scene.sheets[scene.literals[self.members[member].literal].sheet].locus;
        let along = locus(pair[0]).normal(point).cross(&(gap * Vec3::new(0.431, -0.787, 0.441))).normalize()
            * NEARBY
            * scene.size;
        let (mut tilt, mut speed) = (0.0, 0.0);
        for (member, sign) in pair.into_iter().zip([1.0, -1.0]) {
            let motion = self.motions.of(self.members[member].literal);
            let Some((mode, _)) = motion.ranking(step.parameter, step.side) else { continue };
            let [ahead, behind] =
                [point + along, point - along].map(|x| mode.velocity(&motion.basis(&x, &locus(member).normal(&x))));
            tilt += sign * self.members[member].cosine * (ahead - behind);
            speed += mode.speed;
        }
        tilt.abs() > 1e-3 * NEARBY * speed
    }

    /// At a point where surfaces touch: this face's share of the rate at which area appears as they press into one
    /// another, or `None` if that is not known. Alone, they overlap in an ellipse whose area is proportional to the step.
    pub fn pressed_area(&self, scene: &Scene, point: &Vec3, step: Step) -> Option<f64> {
        const MOST_CUTS: usize = 10;
        let (mut close, further) = (self.layers(step, true), self.layers(step, false));
        let is_tilting = close == further
            && further.windows(2).any(|pair| {
                self.members[pair[0][0]].rise != self.members[pair[1][0]].rise
                    && self.tilts(scene, point, [pair[0][0], pair[1][0]], step)
            });
        if is_tilting {
            close.reverse();
        } else if close == further {
            return Some(0.0);
        }
        let cuts = self.cuts().count();
        let gain = |pattern: usize| {
            let mut states = self.start();
            self.cuts().enumerate().for_each(|(bit, cut)| states[cut] ^= pattern >> bit & 1 == 1);
            self.count(&close, states.clone()) - self.count(&further, states)
        };
        if cuts <= MOST_CUTS && (0..1 << cuts).all(|pattern| gain(pattern) == 0) {
            return Some(0.0);
        }
        let ([first, second], 0, false) = (&close[..], cuts, self.is_blurred || is_tilting) else { return None };
        let (gap, determinant) = self.gap(scene, point, [first[0], second[0]]);
        // Where the gap is a saddle the surfaces cross, and the edges through the point speak for it.
        if determinant < -SAME_BEND * gap.norm_squared() {
            return Some(0.0);
        }
        let along = |member: usize| self.members[member].cosine * self.velocity(member, step);
        let depth = along(second[0]) - along(first[0]);
        (determinant > SAME_BEND * gap.norm_squared())
            .then(|| f64::from(gain(0)) * std::f64::consts::PI * depth / determinant.sqrt())
    }
}
