//! The derivative on a grid that follows the corners.
//!
//! Near a sharp inner corner, or the end of a support, the error of a solution depends on where the corner lies in its cell. If the
//! corner moves through a still grid, that error's derivative falls only as `h^0.09` for a right angle, however fine the grid is.
//! So the grid is carried along by a smooth field `θ` that has each corner's velocity there. That changes each field by `-θ·∇u`,
//! and the goal by the other field's residual against that. For an exact solution it is zero.

use rayon::prelude::*;

use crate::Vec3;
use crate::grid::Leaf;
use crate::piece::{Piece, Sample};
use crate::selection::Selection;
use crate::sensitivity::{Pairing, RimWeight, Weights};

/// Cells are only finer than this share of the solid around corners.
pub(crate) const FINE: f64 = 0.01;
/// The grid follows this many places at most: those with the largest errors.
const MOST_ANCHORS: usize = 1200;
/// A leaf stands still if the anchors that move have less than this share in its velocity.
const STILL: f64 = 1e-4;

/// A place on a rim, or on a side of a box, whose velocity the grid takes.
pub(crate) struct Anchor {
    pub leaf: usize,
    pub piece: Piece,
    pub sample: Sample,
    pub is_rim: bool,
}

impl Anchor {
    /// Adds what the goal gains by a force on it. On a face, only its part along the normal counts.
    pub fn push(&self, force: Vec3, weights: &mut Weights<'_>) {
        match self.is_rim {
            true => weights.add_to_rim(&self.piece, &self.sample.at, RimWeight { force, strips: [0.0; 2] }),
            false => weights.add_to_face(&self.piece, &self.sample.at, force.dot(&self.sample.normal)),
        }
    }
}

/// A force on a point of a leaf.
pub(crate) type Pull = (usize, Vec3, Vec3);

/// The share of each corner of a leaf in a point, or its derivative along an axis.
fn corner_shares(
    dimension: usize,
    leaf: &Leaf,
    point: &Vec3,
    along: Option<usize>,
) -> impl Iterator<Item = f64> + use<> {
    let (local, per_length) = (leaf.local(point), 1.0 / leaf.size);
    let factors = [0, 1, 2]
        .map(|axis| if along == Some(axis) { [-per_length, per_length] } else { [1.0 - local[axis], local[axis]] });
    (0..1usize << dimension).map(move |corner| (0..dimension).map(|axis| factors[axis][corner >> axis & 1]).product())
}

impl<'a> Pairing<'a> {
    fn anchors(&self) -> Vec<Anchor> {
        let (selection, grid) = (self.space.selection, self.space.grid);
        let on_rims = selection.rims.iter().flat_map(|rim| grid.distribute(selection.boundary, rim));
        let mut anchors: Vec<_> = on_rims
            .map(|(leaf, piece)| Anchor { leaf, sample: piece.sample_at([0.5; 2]), piece, is_rim: true })
            .collect();
        let has_rim: rustc_hash::FxHashSet<usize> = anchors.iter().map(|anchor| anchor.leaf).collect();
        for (leaf, own) in grid.leaves.iter().enumerate().filter(|(leaf, _)| !has_rim.contains(leaf)) {
            let mut borders = own
                .pieces
                .iter()
                .flat_map(|piece| selection.borders(piece).into_iter().map(move |border| (piece, border.sample)));
            anchors.extend(borders.next().map(|(piece, sample)| Anchor {
                leaf,
                piece: Piece::clone(piece),
                sample,
                is_rim: false,
            }));
        }
        anchors
    }

    /// What the goal gains for each unit by which each corner of a leaf is moved.
    fn forces(&self, (number, leaf): (usize, &'a Leaf)) -> [Vec3; 8] {
        let (Selection { tables, problem, .. }, space) = (self.space.selection, self.space);
        let (locals, mut forces) = (self.locals(number, None), [Vec3::zeros(); 8]);
        let mut add = |point: &Vec3, force: Vec3, along: Option<usize>| {
            forces
                .iter_mut()
                .zip(corner_shares(tables.dimension, leaf, point, along))
                .for_each(|(sum, share)| *sum -= force * share)
        };
        for (point, weight) in
            leaf.volume_rule(tables, if leaf.pieces.is_empty() { &tables.rough } else { &tables.full })
        {
            let jets = self.jets(&locals, &point);
            let work = |own: usize| {
                jets[1 - own].state.gradient.tr_mul(&space.imbalance(self.fields[own], leaf, &point, &jets[own]))
            };
            add(&point, (work(0) + work(1)) * weight, None);
        }
        for piece in &leaf.pieces {
            let contacts = self.fields.map(|field| field.load.contact(problem, piece.conditions));
            let locals = self.locals(number, Some(piece));
            for sample in piece.samples(self.rule()) {
                let jets = self.jets(&locals, &sample.point);
                let work = |own: usize| {
                    let (contact, state) = (&contacts[own], &jets[own].state);
                    let (slip, surplus) =
                        (contact.slip(state), space.surplus((leaf, &locals[own]), contact, &sample, state));
                    let mut twist = problem.law(leaf).stress(&(slip * sample.normal.transpose()));
                    twist += self.of_norm(leaf, &jets[0].state).1 * f64::from(own == 1);
                    Vec3::from_fn(|axis, _| {
                        let change = jets[1 - own].along_axis(axis);
                        let held = space.penalty(leaf) * slip.dot(&(change.value - change.beyond));
                        surplus.dot(&change.value) - held + twist.dot(&change.gradient)
                    })
                };
                add(&sample.point, (work(0) + work(1)) * sample.weight, None);
                if self.norm.is_some() {
                    // A norm reads the gradient of `θ·∇u`, and so the stretching of the grid too.
                    let by_stretch =
                        jets[0].state.gradient.tr_mul(&self.of_norm(leaf, &jets[0].state).1) * sample.weight;
                    (0..tables.dimension)
                        .for_each(|axis| add(&sample.point, by_stretch.column(axis).into(), Some(axis)));
                }
            }
        }
        forces
    }

    /// Adds what the grid's motion does. `pull` is the gradient of a goal that is taken at one point, and `errors` rank the leaves.
    pub fn follow_corners(&self, weights: &mut Weights<'_>, pull: Option<Pull>, errors: &[f64]) {
        let (Selection { tables, boundary, knife, .. }, leaves) = (self.space.selection, &self.space.grid.leaves);
        let mut anchors = self.anchors();
        // Where the solution is smooth, following would add more error than it takes away.
        anchors.retain(|anchor| leaves[anchor.leaf].size < FINE * knife.size);
        let urgency = |anchor: &Anchor| errors[anchor.leaf] / leaves[anchor.leaf].size;
        anchors.sort_by(|a, b| urgency(b).total_cmp(&urgency(a)));
        anchors.truncate(MOST_ANCHORS);
        let moves = |anchor: &Anchor| match anchor.is_rim {
            true => !boundary.rims[anchor.piece.source].moves.is_empty(),
            false => !boundary.faces[anchor.piece.source].moves.is_empty(),
        };
        if !anchors.iter().any(moves) {
            return;
        }
        // Shepard's weights are flat at each anchor, and smooth on the scale of the distance to the next.
        let places: Vec<(Vec3, f64)> =
            anchors.iter().map(|own| (own.sample.point, (0.5 * leaves[own.leaf].size).powi(2))).collect();
        let nearness = |point: &Vec3, (place, blur): &(Vec3, f64)| ((point - place).norm_squared() + blur).powi(-2);
        let is_moved = |(_, leaf): &(usize, &Leaf)| {
            let middle = leaf.corner + Vec3::from_fn(|axis, _| f64::from(axis < tables.dimension) * 0.5 * leaf.size);
            let mut sums = [0.0; 2];
            anchors
                .iter()
                .zip(&places)
                .for_each(|(own, place)| sums[usize::from(moves(own))] += nearness(&middle, place));
            sums[1] > STILL * sums[0]
        };
        let mut forces = std::collections::BTreeMap::<[i64; 3], (Vec3, Vec3)>::new();
        let mut add = |point: Vec3, force: Vec3| {
            let key = (point / (1e-9 * knife.size)).map(|own| own.round() as i64).into();
            forces.entry(key).or_insert((point, Vec3::zeros())).1 += force;
        };
        for (leaf, own) in
            self.space.leaves().filter(is_moved).map(|leaf| (leaf.1, self.forces(leaf))).collect::<Vec<_>>()
        {
            tables
                .block(2)
                .zip(own)
                .for_each(|(at, force)| add(leaf.corner + Vec3::from(at.map(|i| i as f64)) * leaf.size, force));
        }
        pull.into_iter().for_each(|(_, point, gradient)| add(point, -gradient));
        let share_out = |(point, force): (Vec3, Vec3)| {
            (point, force / places.iter().map(|place| nearness(&point, place)).sum::<f64>())
        };
        let forces: Vec<_> = forces.into_values().collect::<Vec<_>>().into_par_iter().map(share_out).collect();
        let gather = |(anchor, place): (&Anchor, _)| {
            moves(anchor).then(|| forces.iter().map(|(point, force)| force * nearness(point, place)).sum())
        };
        for (anchor, force) in
            anchors.iter().zip(anchors.par_iter().zip(&places).map(gather).collect::<Vec<Option<Vec3>>>())
        {
            force.into_iter().for_each(|force| anchor.push(force, weights));
        }
    }
}
