//! An extrusion that turns as it rises, or is scaled unevenly.
//!
//! Each side sweeps a warped surface, which is cut into slices and those into triangles. Which diagonal is cut changes
//! the volume in proportion to the turn of one slice. So the mesh that stands for the smooth surface takes the two
//! diagonals by turns, and their errors cancel. It also cuts the sides short: long, thin triangles would fold like a
//! paper lantern, whose area does not tend to that of the surface.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::Vector2;
use rustc_hash::FxHashMap;

use super::{Side, Stack};
use crate::derived::plane::{Contours, Doubt, Point, area, cross, difference, moved, plain};
use crate::{Real, Solid, SolidError};

/// The turn, in radians, from one triangle of a smooth twist to the next. Volume and area are then right to about a
/// sixth of its square. The first is used unless that would take too many triangles.
const FINEST: f64 = TAU / 240.0;
const COARSEST: f64 = TAU / 40.0;
/// As many triangles take about a tenth of a second to measure.
const ENOUGH_TRIANGLES: f64 = 30_000.0;
/// Diagonals whose lengths differ by less than this share of their sum are equal to OpenSCAD.
const SAME_DIAGONAL: f64 = 1e-5;
/// A corner that turns by less than this sine is none.
const STRAIGHT: f64 = 1e-11;

/// At each height the profile is turned, and then scaled along x and y. Both change evenly with the height.
#[derive(Clone, Copy)]
pub(crate) struct Twist {
    pub height: Real,
    /// The turn at the top, anticlockwise.
    pub degrees: Real,
    /// The factors at the top, which are not negative.
    pub scale: [Real; 2],
}

fn sides(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    (0..ring.len()).map(|index| [ring[index], ring[(index + 1) % ring.len()]])
}

impl Twist {
    /// The map of the profile to this share of the height, enlarged by `swell`.
    fn at(&self, share: f64, swell: Real) -> impl Fn(Point) -> [Real; 3] + use<> {
        let (sin, cos) = (self.degrees * share).sin_cos_degrees();
        let ([across, up], z) =
            (self.scale.map(|factor| (factor * share + (1.0 - share)) * swell), self.height * share);
        move |[x, y]| [(x * cos - y * sin) * across, (x * sin + y * cos) * up, z]
    }

    /// Whether the surface that a side sweeps is flat, and stays so.
    fn keeps_flat(&self, [from, to]: [Point; 2]) -> bool {
        self.degrees.is(Real::ZERO) && (from[0].is(to[0]) || from[1].is(to[1]))
    }

    /// Whether all that a profile sweeps is flat, so that one slice is exact.
    pub fn has_flat_faces(&self, profile: &Contours) -> bool {
        !profile.has_arcs() && profile.rings().iter().flat_map(|ring| sides(ring)).all(|side| self.keeps_flat(side))
    }

    /// How many corners a profile has once it is [`sliced`](Self::sliced).
    pub fn corners(profile: &Contours) -> f64 {
        profile.pieces().map(|piece| 1.0 + piece.sweep().abs() / FINEST).sum()
    }

    /// The mesh, in which `is_rising` tells for a side and a slice whether to cut from the side's start up to its end.
    /// The levels between the ends are enlarged by `swell`.
    fn mesh(
        &self,
        rings: &[Vec<Point>],
        slices: usize,
        swell: Real,
        is_rising: impl Fn(&Side, usize, [Vector2<f64>; 4]) -> bool,
    ) -> Solid {
        let map = |level: usize| {
            self.at(level as f64 / slices as f64, if level.is_multiple_of(slices) { Real::ONE } else { swell })
        };
        let maps: Vec<_> = (0..=slices).map(map).collect();
        let mut stack = Stack::new(rings, slices + 1, |level, point| maps[level](point));
        for side in stack.sides() {
            for slice in 0..slices {
                let corners @ [a, b, c, d] = stack.quadrangle(&side, [slice, slice + 1]);
                let seen = corners.map(|corner| stack.soup.points[corner as usize]).map(|[x, y, _]| plain([x, y]));
                if self.keeps_flat(side.points) {
                    stack.soup.add_face(corners);
                } else {
                    let halves =
                        if is_rising(&side, slice, seen) { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] };
                    halves.into_iter().for_each(|triangle| stack.soup.add_face(triangle));
                }
            }
        }
        stack.capped(Some(slices).filter(|_| !self.is_pinched()), 0)
    }

    /// Whether the top has no area.
    fn is_pinched(&self) -> bool {
        self.scale.iter().any(|factor| factor.value() == 0.0)
    }

    fn vouch(&self, mut profile: Contours, mesh: Solid) -> Solid {
        let stretch = self.scale.iter().fold(1.0, |most, factor| factor.value().max(most));
        profile.marks.iter_mut().for_each(|(_, deviation)| *deviation *= stretch);
        self.scale
            .iter()
            .filter(|factor| factor.value() == 0.0)
            .for_each(|&factor| profile.doubts.note(Doubt::Sliver, factor));
        profile.vouch(mesh)
    }

    /// The mesh that OpenSCAD makes. Each face is cut along its shorter diagonal, except under a top that has no area.
    pub fn sliced(&self, profile: Contours, slices: usize) -> Result<Solid, SolidError> {
        let mut profile = profile.polygonal("the round profile of a sliced extrusion", TAU / FINEST)?;
        profile.note_steps(Doubt::Sliver);
        // A corner that is straight is no corner, unless another loop touches it.
        let place = |point: Point| point.map(|x| (x.value() + 0.0).to_bits());
        let (mut rings, mut visits) = (Vec::new(), FxHashMap::<_, u32>::default());
        profile.pieces().for_each(|piece| *visits.entry(place(piece.from)).or_default() += 1);
        for pieces in &profile.loops {
            let mut ring = Vec::new();
            for (before, piece) in pieces.iter().cycle().skip(pieces.len() - 1).zip(pieces) {
                let sine = cross(before.normal(before.to), piece.normal(piece.from));
                match sine.value().abs() > STRAIGHT || visits[&place(piece.from)] > 1 {
                    true => ring.push(piece.from),
                    false => profile.doubts.note(Doubt::Sliver, sine),
                }
            }
            rings.push(ring);
        }
        let is_hole: Vec<bool> = profile.loops.iter().map(|pieces| area(pieces) < 0.0).collect();
        let mesh = self.mesh(&rings, slices, Real::ONE, |side, slice, [a, b, c, d]| {
            let (rising, falling) = ((c - a).norm(), (d - b).norm());
            let is_tie = (rising - falling).abs() <= SAME_DIAGONAL * (rising + falling);
            let is_rising = if is_tie { (self.degrees.value() < 0.0) != is_hole[side.ring] } else { rising < falling };
            is_rising != (slice + 1 == slices && self.is_pinched())
        });
        Ok(self.vouch(profile, mesh))
    }

    /// How far a side turns from the bottom to the top, at most.
    fn turning(&self) -> f64 {
        let [across, up] = self.scale.map(Real::value);
        let shear = if across == up { 0.0 } else { (0.5 * (across / up).ln().abs()).min(FRAC_PI_2) };
        self.degrees.value().abs().to_radians() + shear
    }

    /// The slices, and the parts of each side, that keep the turn between triangles below `step`.
    fn grain(&self, step: f64) -> (f64, impl Fn([Point; 2]) -> f64) {
        let slices = 2.0 * (0.5 * self.turning() / step).ceil().max(1.0);
        let (rise, turn) = (self.height.value() / slices, self.turning() / slices);
        let stretch = self.scale.iter().fold(1.0, |most, factor| factor.value().max(most));
        let parts = move |side: [Point; 2]| {
            let [from, to] = side.map(|end| plain(end) * stretch);
            // The side is measured against the path that it travels in one step.
            let path = rise.hypot(turn * from.norm().max(to.norm())) * step / turn;
            if self.keeps_flat(side) { 1.0 } else { ((to - from).norm() / path).ceil().max(1.0) }
        };
        (slices, parts)
    }

    /// The step for a smooth twist of this profile, and about how many triangles that takes.
    pub fn plan(&self, profile: &Contours) -> (f64, f64) {
        let triangles = |step: f64| {
            let (slices, parts) = self.grain(step);
            let of_pieces = profile.pieces().map(|piece| parts([piece.from, piece.to]) + piece.sweep().abs() / step);
            2.0 * slices * of_pieces.sum::<f64>()
        };
        let mut steps =
            std::iter::successors(Some(FINEST), |step| Some(1.25 * step)).take_while(|&step| step < COARSEST);
        let step = steps.find(|&step| triangles(step) <= ENOUGH_TRIANGLES).unwrap_or(COARSEST);
        (step, triangles(step))
    }

    /// A mesh that stands for the smooth solid, and is marked so unless its faces are flat.
    pub fn smooth(&self, profile: Contours, step: f64) -> Result<Solid, SolidError> {
        let what = if self.degrees.value() == 0.0 { "an unevenly scaled extrusion" } else { "a twisted extrusion" };
        let mut profile = profile.polygonal(what, TAU / step)?;
        let ((slices, parts), mut rings) = (self.grain(step), profile.rings());
        if self.has_flat_faces(&profile) {
            return Ok(self.vouch(profile, self.mesh(&rings, 1, Real::ONE, |_, _, _| true)));
        }
        for ring in &mut rings {
            let divide = |side @ [from, to]: [Point; 2]| {
                let (count, run) = (parts(side), difference(to, from));
                (0..count as usize)
                    .map(move |k| if k == 0 { from } else { moved(from, run, (k as f64 / count).into()) })
            };
            *ring = sides(ring).flat_map(divide).collect();
        }
        // A slice cuts across the turn, and lacks a share of its volume that the inner levels make up for.
        let lack = (1.0 - (self.degrees / slices).sin_cos_degrees().1) / 3.0;
        let swell = 1.0 + 0.5 * lack * slices / (slices - 1.0);
        let mesh = self.mesh(&rings, slices as usize, swell, |_, slice, _| slice % 2 == 0);
        let strays = rings.iter().flat_map(|ring| sides(ring)).map(|side| self.stray(side, slices));
        let deviation = strays.fold(0.0, f64::max);
        let chords = profile.marks.iter().position(|(known, _)| **known == *what).map_or(0.0, |i| profile.marks[i].1);
        profile.mark((what.into(), chords + deviation));
        Ok(self.vouch(profile, mesh))
    }

    /// How far the triangles of a side are from its true surface, before scaling: the sag of a chord of its path, and the
    /// fold of a diagonal.
    fn stray(&self, side: [Point; 2], slices: f64) -> f64 {
        let ([from, to], [across, up]) = (side.map(plain), self.scale.map(Real::value));
        let turn = self.degrees.value().abs().to_radians() / slices;
        let growth = (across - 1.0).abs().max((up - 1.0).abs()) / slices;
        let sag = from.norm().max(to.norm()) * turn * (turn + 2.0 * growth) / 8.0;
        let fold = (to - from).norm() * (turn + (across - up).abs() / slices) / 4.0;
        if self.keeps_flat(side) { 0.0 } else { sag + fold }
    }
}
