//! The parts of a plot that are boundary, and the edges around them.
//!
//! Strands keep their order between *events*, where one ends or two cross. In each *span* between events, one line tells
//! which gaps between them are boundary. A region goes on through as many spans as leave it unchanged.

use shapegrad_primitives::Vec3;
use smallvec::SmallVec;

use super::face::{Face, Spot};
use super::plot::{Cutter, Key, Plot, State};
use super::site::{Role, Site};
use super::strands::{Root, Strand, zeros_of};
use super::surroundings::are_companions;
use super::wedge::Wedge;
use crate::boundary::{OFF_CENTRE, Stretch};

/// Coordinates closer than this share of a plot are the same, as are those within a few roundings.
const SNAP: f64 = 2e-14;
/// Surfaces that meet at a smaller sine are tangent.
const TANGENT: f64 = 1e-6;
/// The side of a tangent surface is read this share of the solid's size away from the contact.
const ASIDE: f64 = 1e-5;

/// The index of a cut, and of one of its strands.
pub(super) type Rim = [usize; 2];

pub(super) struct Span {
    u: [f64; 2],
    /// From below to above, in groups that run together.
    groups: Vec<SmallVec<[Rim; 2]>>,
}

/// A part of a plot between two strands, or a strand and a side.
pub(crate) struct Region {
    pub(super) u: [f64; 2],
    pub(super) rims: [Option<Rim>; 2],
    pub site: Site,
    /// A point inside.
    pub sample: Spot,
}

#[derive(Clone, Copy)]
pub(super) enum Path {
    Along(Rim),
    /// The line at this first coordinate, which a surface holds.
    Upright(f64, usize),
}

/// A curve along which the same members meet the face.
pub(crate) struct Edge {
    pub(super) path: Path,
    /// Its range of the coordinate that changes along it.
    pub(super) range: [f64; 2],
    pub site: Site,
    pub middle: Spot,
    /// There, the unit tangent of the face at right angles to it.
    pub across: Vec3,
    /// Whether a surface crosses the face there while it is tangent to it, or too many do to be told apart.
    pub is_in_doubt: bool,
}

fn snap([low, high]: [f64; 2]) -> f64 {
    SNAP * (high - low) + 4.0 * f64::EPSILON * low.abs().max(high.abs())
}

fn inside([low, high]: [f64; 2]) -> f64 {
    low + OFF_CENTRE * (high - low)
}

impl Plot<'_> {
    pub(super) fn strand(&self, [cut, strand]: Rim) -> &Strand {
        &self.cuts[cut].zeros.strands[strand]
    }

    /// The second coordinate of a strand.
    #[inline]
    pub(super) fn height(&self, rim: Rim, u: f64) -> f64 {
        self.strand(rim).root.locate(&|at| self.cut_value(&self.cuts[rim[0]].cutter, at), u, self.rect.v)
    }

    #[inline]
    pub(super) fn heights(&self, rims: &[Option<Rim>; 2], u: f64) -> [f64; 2] {
        [0, 1].map(|side| rims[side].map_or(self.rect.v[side], |rim| self.height(rim, u)))
    }

    /// A variable in which some strands are analytic over a range, and that range in it.
    pub(super) fn stretch(&self, rims: &[Option<Rim>], u: [f64; 2]) -> (Stretch, [f64; 2]) {
        // A fold that is one event with an end is put on it. The gap would hide a length of its square root.
        let settle = |fold: f64, end: f64| if (fold - end).abs() <= snap(self.rect.u) { end } else { fold };
        let folds = |side: usize| {
            rims.iter().flatten().filter_map(move |&rim| Some(settle(self.strand(rim).folds[side]?, u[side])))
        };
        let stretch = Stretch::new(u, [folds(0).reduce(f64::max), folds(1).reduce(f64::min)]);
        (stretch, u.map(|u| stretch.inverse(u)))
    }

    fn rims(&self) -> impl Iterator<Item = Rim> {
        self.cuts
            .iter()
            .enumerate()
            .flat_map(|(cut, own)| (0..own.zeros.strands.len()).map(move |strand| [cut, strand]))
    }

    /// Whether it matters where two cuts cross.
    fn may_cross(&self, pair: [usize; 2]) -> bool {
        let is_lid = |cut: usize| match (&self.cuts[cut].cutter, self.face) {
            (Cutter::Wall { axis, .. }, Face::Graph(graph)) => *axis == graph.axes[2],
            (cutter, _) => matches!(cutter, Cutter::Lid(_)),
        };
        match pair.map(|cut| self.cuts[cut].cutter.surface().map(|surface| self.surfaces[surface].key)) {
            [Some(Key::Function(own, a)), Some(Key::Function(other, b))] if own == other => {
                self.around.local(own).is_some_and(|local| are_companions(&local.logic, a, b))
            }
            _ => !pair.into_iter().all(is_lid),
        }
    }

    fn events(&self) -> Vec<f64> {
        let mut events: Vec<f64> = self.cuts.iter().flat_map(|cut| cut.zeros.uprights.iter().copied()).collect();
        for rim in self.rims() {
            events.extend(self.strand(rim).u);
            let (stretch, range) = self.stretch(&[Some(rim)], self.strand(rim).u);
            for (other, cut) in self.cuts.iter().enumerate().skip(rim[0] + 1) {
                let overlaps = |own: &Strand| own.u[0] < self.strand(rim).u[1] && own.u[1] > self.strand(rim).u[0];
                let is_parallel =
                    |own: &Strand| matches!([own.root, self.strand(rim).root], [Root::At(_), Root::At(_)]);
                if cut.zeros.strands.iter().any(|own| overlaps(own) && !is_parallel(own))
                    && self.may_cross([rim[0], other])
                {
                    let along =
                        |t: f64| self.cut_value(&cut.cutter, [stretch.at(t).0, self.height(rim, stretch.at(t).0)]);
                    events.extend(zeros_of(&along, range, 2.0 * cut.noise).iter().map(|zero| stretch.at(zero.at).0));
                }
            }
        }
        let ([first, last], snap) = (self.rect.u, snap(self.rect.u));
        events.retain(|&u| u > first + snap && u < last - snap);
        events.extend(self.rect.u);
        events.sort_by(f64::total_cmp);
        events.dedup_by(|next, kept| *next - *kept <= snap);
        events
    }

    /// The strands that meet the line at `u`, with their places.
    fn order(&self, u: f64) -> Vec<(f64, SmallVec<[Rim; 2]>)> {
        let present = self.rims().filter(|&rim| (self.strand(rim).u[0]..=self.strand(rim).u[1]).contains(&u));
        let mut order: Vec<(f64, SmallVec<[Rim; 2]>)> =
            present.map(|rim| (self.height(rim, u), [rim].into_iter().collect())).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.dedup_by(|next, kept| {
            let cut = &self.cuts[next.1[0][0]];
            let is_same = kept.1.iter().all(|rim| rim[0] != next.1[0][0])
                && next.0 - kept.0 <= 1e-9 * (self.rect.v[1] - self.rect.v[0]) + snap(self.rect.v)
                && self.cut_value(&cut.cutter, [u, kept.0]).abs() <= cut.noise;
            kept.1.extend(next.1.iter().copied().filter(|_| is_same));
            kept.1.sort_unstable();
            is_same
        });
        order
    }

    /// Whether a graph is in its own box there.
    pub(super) fn is_between_lids(&self, at: [f64; 2]) -> bool {
        self.cuts
            .iter()
            .filter(|cut| matches!(cut.cutter, Cutter::Lid(_)))
            .all(|lid| self.cut_value(&lid.cutter, at) > 0.0)
    }

    pub(super) fn find_regions(&mut self) {
        for pair in self.events().windows(2) {
            let (range, u) = ([pair[0], pair[1]], inside([pair[0], pair[1]]));
            let order = self.order(u);
            // An upright that is no surface still changes what leads after a step.
            let is_parted = self
                .cuts
                .iter()
                .flat_map(|cut| &cut.zeros.uprights)
                .any(|at| (at - pair[0]).abs() <= snap(self.rect.u));
            for (rims, site, sample) in self.gaps(u, &order) {
                self.keep(Region { u: range, rims, site, sample }, is_parted);
            }
            self.spans.push(Span { u: range, groups: order.into_iter().map(|own| own.1).collect() });
        }
    }

    /// The gaps between the strands on one line. A function that makes no difference there bounds none, since it may cross
    /// another without an event.
    fn gaps(&mut self, u: f64, order: &[(f64, SmallVec<[Rim; 2]>)]) -> Vec<([Option<Rim>; 2], Site, Spot)> {
        let mut gaps: Vec<([Option<Rim>; 2], Site, Spot)> = Vec::new();
        for gap in 0..=order.len() {
            let sides = [gap.wrapping_sub(1), gap].map(|rank| order.get(rank));
            let at = [u, inside([0, 1].map(|side| sides[side].map_or(self.rect.v[side], |own| own.0)))];
            let Some(sample) = self.is_between_lids(at).then(|| self.spot(at)) else { continue };
            let Some(site) = self.site(&sample.point, |surface| self.role(surface, &sample.point)) else {
                self.is_crowded = true;
                continue;
            };
            let key = |rim: &Rim| self.cuts[rim[0]].cutter.surface().map(|surface| self.surfaces[surface].key);
            let is_function =
                sides[0].is_some_and(|own| own.1.iter().all(|rim| matches!(key(rim), Some(Key::Function(..)))));
            let rims = sides.map(|side| side.map(|own| own.1[0]));
            match gaps.last_mut().filter(|last| is_function && last.0[1] == rims[0] && last.1 == site) {
                Some(last) => last.0[1] = rims[1],
                None => gaps.push((rims, site, sample)),
            }
        }
        gaps
    }

    /// Lengthens the region that another goes on from, or else keeps that one if it is boundary.
    fn keep(&mut self, region: Region, is_parted: bool) {
        let Region { u, rims, site, .. } = &region;
        let is_kept = if self.face.is_slice() { site.is_solid(0) || !site.members.is_empty() } else { self.owns(site) };
        let is_tied = self.cuts.iter().any(|cut| matches!(cut.cutter, Cutter::Tie(_)));
        let is_joined = |earlier: &&mut Region| earlier.u[1] == u[0] && earlier.rims == *rims && earlier.site == *site;
        match self.regions.iter_mut().rev().find(is_joined).filter(|_| !(is_tied && is_parted)) {
            Some(earlier) => earlier.u[1] = u[1],
            None => self.regions.extend(is_kept.then_some(region)),
        }
    }

    /// Whether a region of a slice is in the solid. Where a face lies in the slice, the solid below it counts.
    pub fn is_filled(&self, region: &Region) -> bool {
        Wedge::new(self, &region.site, None, [&region.sample.point, &region.sample.normal], None).is_solid_below()
    }

    /// The edges at which the face ends, or may after a step.
    pub fn edges(&self) -> Vec<Edge> {
        let mut edges: Vec<Edge> = Vec::new();
        for Span { u, groups } in &self.spans {
            for group in groups {
                let Some(&rim) = group.iter().find(|rim| self.cuts[rim[0]].cutter.surface().is_some()) else {
                    continue;
                };
                let Some(edge) = self.edge(Path::Along(rim), *u, [inside(*u), self.height(rim, inside(*u))]) else {
                    continue;
                };
                let is_joined = |last: &&mut Edge| {
                    matches!(last.path, Path::Along(own) if own == rim)
                        && last.range[1] == u[0]
                        && last.site == edge.site
                };
                match edges.iter_mut().rev().find(is_joined).filter(|last| !last.is_in_doubt && !edge.is_in_doubt) {
                    Some(last) => last.range[1] = u[1],
                    None => edges.push(edge),
                }
            }
        }
        let real = self.cuts.iter().filter_map(|cut| Some((cut.cutter.surface()?, &cut.zeros.uprights)));
        let mut uprights: Vec<(f64, usize)> =
            real.flat_map(|(surface, all)| all.iter().map(move |&u| (u, surface))).collect();
        uprights.sort_by(|a, b| a.0.total_cmp(&b.0));
        uprights.dedup_by(|next, kept| {
            next.1 != kept.1
                && self.is_near(next.1, &self.spot([kept.0, inside(self.rect.v)]).point)
                && next.0 - kept.0 <= 1e5 * snap(self.rect.u)
        });
        for (u, surface) in uprights {
            let mut ends: Vec<f64> = self.order(u).iter().map(|own| own.0).chain(self.rect.v).collect();
            ends.sort_by(f64::total_cmp);
            let pieces = ends.windows(2).map(|pair| [pair[0], pair[1]]).filter(|v| v[1] - v[0] > snap(self.rect.v));
            edges.extend(pieces.filter_map(|v| self.edge(Path::Upright(u, surface), v, [u, inside(v)])));
        }
        edges
    }

    /// The surface that an edge follows.
    pub(super) fn leader(&self, path: Path) -> usize {
        match path {
            Path::Along([cut, _]) => self.cuts[cut].cutter.surface().unwrap_or_default(),
            Path::Upright(_, surface) => surface,
        }
    }

    fn edge(&self, path: Path, range: [f64; 2], at: [f64; 2]) -> Option<Edge> {
        let middle = self.is_between_lids(at).then(|| self.spot(at))?;
        let (Spot { point, normal, .. }, leader, is_in_doubt) =
            (&middle, self.leader(path), std::cell::Cell::new(false));
        let steep = normal.cross(&self.gradient(leader, point).cross(normal)).try_normalize(0.0);
        let across = steep.unwrap_or_else(|| middle.tangents[usize::from(matches!(path, Path::Along(_)))].normalize());
        let role = |surface: usize| {
            if self.surfaces[surface].state != State::Cuts || (surface != leader && !self.is_near(surface, point)) {
                return self.role(surface, point);
            }
            let gradient = self.gradient(surface, point);
            if gradient.cross(normal).norm() > TANGENT * gradient.norm() {
                return Role::Through;
            }
            let [before, after] =
                [-ASIDE, ASIDE].map(|share| self.beside(surface, &middle, &(across * share * self.scene.size)));
            is_in_doubt.set(is_in_doubt.get() || before != after);
            if before == after { Role::Beside(before) } else { Role::Through }
        };
        let site = self.site(point, role)?;
        let cuts = |&member: &usize| self.surfaces[self.members[member].surface].state == State::Cuts;
        let is_edge = self.owns(&site) && site.members.iter().any(cuts);
        is_edge.then(|| Edge { path, range, site, middle, across, is_in_doubt: is_in_doubt.get() })
    }

    /// Whether the face is inside a tangent surface a little way from a spot.
    fn beside(&self, surface: usize, spot: &Spot, offset: &Vec3) -> bool {
        let point = spot.point + offset;
        let gradient = self.gradient(0, &point);
        self.value(surface, &(point - gradient * (self.value(0, &point) / gradient.norm_squared()))) > 0.0
    }

    /// The sites at which another surface touches the face, each with its point.
    pub fn contacts(&self) -> impl Iterator<Item = (Site, Vec3)> {
        // Every surface through the apex of a cone seems to touch it there.
        let is_smooth = |surface: usize, point: &Vec3| match self.surfaces[surface].key {
            Key::Sheet(sheet) => {
                self.scene.sheets[sheet].locus.curvature(point).abs() * self.scene.size < 1.0 / TANGENT
            }
            Key::Function(..) => true,
        };
        let real =
            self.touches.iter().filter(move |(toucher, point)| is_smooth(0, point) && is_smooth(*toucher, point));
        real.filter_map(|(toucher, point)| {
            let role = |surface: usize| if surface == *toucher { Role::Through } else { self.role(surface, point) };
            let site = self.site(point, role).filter(|site| self.owns(site))?;
            site.members.iter().any(|&member| self.members[member].surface == *toucher).then_some((site, *point))
        })
    }
}
