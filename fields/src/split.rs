//! Cuts a piece by a plane across an axis.
//!
//! A surface is turned or halved until its height above the plane only rises or only falls along its second coordinate. The
//! places where its two sides cross the plane then part it into strips, each of which lies on one side or is cut from end to end.

use std::array::from_fn;

use crate::Patching;
use crate::piece::{Node, Piece, divide, point, strides, to_bernstein};
use crate::tables::{Line, NODES, Tables, bernstein};

/// Pieces are halved off their middles, where a symmetric part has its roots.
const OFF_CENTRE: f64 = 0.487_3;
/// After this many halvings a piece is at a point where the surface touches the plane, and goes whole to one side.
const DEEPEST: usize = 18;
/// A strip that is narrower than this share of its piece is rounding.
const NARROWEST: f64 = 1e-11;

#[derive(Clone, Copy)]
pub(crate) struct Knife {
    pub tables: &'static Tables,
    /// The length of the diagonal of the solid's box.
    pub size: f64,
    /// What is this close to a plane lies in it.
    pub slack: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Plane {
    pub axis: usize,
    pub level: f64,
    /// The side, 0 below and 1 above, that gets what lies in it. With none, a face goes to the side of its solid.
    pub keeper: Option<usize>,
}

impl Plane {
    /// For a side of a box: 1 if the outside is above it, and -1 if below.
    pub fn outward(&self) -> f64 {
        if self.keeper == Some(0) { 1.0 } else { -1.0 }
    }
}

/// The root of a polynomial that only rises or only falls, or else the end that is nearer to being one.
fn root(heights: &[f64]) -> f64 {
    let (first, last) = (heights[0], heights[heights.len() - 1]);
    if first * last >= 0.0 {
        return f64::from(last.abs() < first.abs());
    }
    let (mut t, mut bracket) = (first / (first - last), [0.0, 1.0]);
    for _ in 0..60 {
        let [value, slope] =
            bernstein(heights.len(), t).map(|own| own.iter().zip(heights).map(|(a, b)| a * b).sum::<f64>());
        if value.abs() <= 1e-14 * slope.abs() || bracket[1] - bracket[0] < 1e-14 {
            break;
        }
        bracket[usize::from(value * first < 0.0)] = t;
        t = Some(t - value / slope)
            .filter(|&next| next > bracket[0] && next < bracket[1])
            .unwrap_or(0.5 * (bracket[0] + bracket[1]));
    }
    t
}

impl Knife {
    /// The side that some heights are on, if it is only one. Heights that are all zero are on both.
    fn sides(&self, heights: &[f64]) -> [bool; 2] {
        [heights.iter().all(|&own| own <= self.slack), heights.iter().all(|&own| own >= -self.slack)]
    }

    /// Adds the places in a range where a curve crosses the plane, and returns whether it starts and ends above that.
    fn crossings(&self, heights: &[f64], [from, to]: [f64; 2], found: &mut Vec<f64>) -> [Option<bool>; 2] {
        let steps = || heights.windows(2).map(|pair| pair[1] - pair[0]);
        match self.sides(heights) {
            [true, true] => [None; 2],
            [false, false]
                if steps().all(|step| step >= 0.0) || steps().all(|step| step <= 0.0) || to - from < NARROWEST =>
            {
                found.push(from + root(heights) * (to - from));
                [heights[0], heights[heights.len() - 1]].map(|end| Some(end > 0.0))
            }
            [false, false] => {
                let (middle, [first, second]) = (from + OFF_CENTRE * (to - from), divide(heights, OFF_CENTRE));
                let before = self.crossings(&first[..heights.len()], [from, middle], found);
                let after = self.crossings(&second[..heights.len()], [middle, to], found);
                found.extend((before[1] != after[0]).then_some(middle));
                [before[0], after[1]]
            }
            [_, is_above] => [Some(is_above); 2],
        }
    }

    /// Adds the parts of a piece below and above a plane to two lists.
    pub fn cut(&self, piece: Piece, plane: Plane, parts: &mut [Vec<Piece>; 2]) {
        self.cut_at_depth(piece, plane, parts, 0);
    }

    fn cut_at_depth(&self, piece: Piece, plane: Plane, parts: &mut [Vec<Piece>; 2], depth: usize) {
        if self.sides(&piece.bounds.map(|corner| corner[plane.axis] - plane.level)) != [false; 2] || depth > DEEPEST {
            return self.keep(piece, plane, parts);
        }
        match self.course(&piece, plane.axis) {
            Some(0) => self.cut_strips(piece.turned(), plane, parts, depth),
            Some(_) => self.cut_strips(piece, plane, parts, depth),
            None => self.halve(&piece, None, plane, parts, depth),
        }
    }

    fn halve(&self, piece: &Piece, axis: Option<usize>, plane: Plane, parts: &mut [Vec<Piece>; 2], depth: usize) {
        let length = |axis: usize| steps(piece, axis).map(|step| step.norm()).sum::<f64>();
        let axis = axis.unwrap_or_else(|| usize::from(length(1) > length(0)));
        piece.halves(axis, OFF_CENTRE).into_iter().for_each(|half| self.cut_at_depth(half, plane, parts, depth + 1));
    }

    /// Gives a whole piece to the side that most of it is on.
    fn keep(&self, piece: Piece, plane: Plane, parts: &mut [Vec<Piece>; 2]) {
        let side = match piece.lies_in(plane.axis, plane.level, self.slack) {
            true => plane.keeper.unwrap_or_else(|| usize::from(piece.sample_at([0.5; 2]).normal[plane.axis] < 0.0)),
            false => usize::from(piece.net.iter().map(|node| node[plane.axis] - plane.level).sum::<f64>() > 0.0),
        };
        parts[side].push(piece);
    }

    /// The coordinate along which the height is best sought. Straight lines are kept, since cuts along them are exact.
    fn course(&self, piece: &Piece, height: usize) -> Option<usize> {
        let is_even =
            |row: &[Node]| row.windows(3).all(|own| point(&(own[0] + own[2] - own[1] * 2.0)).amax() <= self.slack);
        let steepness = |axis: usize| {
            let is_monotone =
                self.sides(&steps(piece, axis).map(|step| step[height]).collect::<Vec<_>>()) != [false; 2];
            let (rise, run) =
                steps(piece, axis).fold((0.0, 0.0), |(rise, run), step| (rise + step[height], run + step.norm()));
            is_monotone.then(|| rise.abs() / (run + self.slack))
        };
        match steepness(1) {
            Some(_) if piece.net.chunks_exact(piece.shape[1]).all(is_even) => Some(1),
            second => {
                let first = steepness(0);
                first.or(second).map(|_| usize::from(second >= first))
            }
        }
    }

    fn cut_strips(&self, piece: Piece, plane: Plane, parts: &mut [Vec<Piece>; 2], depth: usize) {
        let ([rows, columns], mut places) = (piece.shape, Vec::new());
        let heights = |piece: &Piece, end: usize| -> Line {
            from_fn(|i| piece.net[i.min(rows - 1) * columns + end * (columns - 1)][plane.axis] - plane.level)
        };
        (0..columns.min(2)).for_each(|end| _ = self.crossings(&heights(&piece, end)[..rows], [0.0, 1.0], &mut places));
        places.sort_by(f64::total_cmp);
        let (mut strips, mut rest, mut done) = (Vec::new(), piece, 0.0);
        for place in places {
            if place - done > NARROWEST && place < 1.0 - NARROWEST {
                let [strip, after] = rest.halves(0, (place - done) / (1.0 - done));
                strips.push(strip);
                (rest, done) = (after, place);
            }
        }
        for strip in strips.into_iter().chain([rest]) {
            let [first, last] = [0, 1].map(|end| heights(&strip, end)[..rows].iter().sum::<f64>() / rows as f64);
            if first.min(last) >= -self.slack || first.max(last) <= self.slack {
                self.keep(strip, plane, parts);
            } else if let Some([before, after]) = self.cut_along(&strip, plane, depth == DEEPEST) {
                parts[usize::from(first > 0.0)].push(before);
                parts[usize::from(last > 0.0)].push(after);
            } else {
                // Near a point where the cut runs along the lines, a shorter piece can be cut across them.
                self.halve(&strip, Some(0).filter(|_| depth % 3 != 2), plane, parts, depth);
            }
        }
    }

    /// The parts of a strip before and after the plane, unless the curve between them is not close to a polynomial.
    fn cut_along(&self, strip: &Piece, plane: Plane, is_forced: bool) -> Option<[Piece; 2]> {
        let (count, patching) = (self.tables.nodes, Patching::new(self.tables.dimension));
        let mut nets: [Vec<Node>; 2] = [(); 2].map(|()| Vec::with_capacity(count * count));
        for [weights, _] in &self.tables.fine.bernstein {
            let line = strip.line(weights);
            let heights: [f64; NODES] = line.map(|node| node[plane.axis] - plane.level);
            for (net, part) in nets.iter_mut().zip(divide(&line[..count], root(&heights[..count]))) {
                net.extend(&part[..count]);
            }
        }
        let is_smooth =
            |axis: usize| patching.roughness(|i| nets[1][i * count][axis]) <= 2.0 * patching.tolerance() * self.size;
        (is_forced || (0..3).all(is_smooth)).then(|| {
            nets.map(|mut net| {
                to_bernstein(self.tables, &mut net, strip.shape, 0);
                strip.with_net(strip.shape, net)
            })
        })
    }
}

/// The sides of a piece's net along one coordinate.
fn steps(piece: &Piece, axis: usize) -> impl Iterator<Item = crate::Vec3> {
    let [along, across] = strides(piece.shape, axis);
    let firsts =
        (0..piece.shape[1 - axis]).flat_map(move |line| (1..piece.shape[axis]).map(move |i| line * across + i * along));
    firsts.map(move |index| point(&piece.net[index]) - point(&piece.net[index - along]))
}
