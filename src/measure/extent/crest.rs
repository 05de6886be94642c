//! The highest points of a solid along some directions.
//!
//! Sheets, and stretches of bare faces, are visited in the order of their boxes, from the top down, until no box reaches what has been found. Each is laid
//! out once for all the directions, so the search never costs more than one pass over the boundary.

use rayon::prelude::*;
use shapegrad_primitives::{Bounds, Vec3};

use super::corner::Corner;
use super::plane::{Plane, Setting, Vertex, steps};
use crate::boundary::{Layout, Patch, Peak, Ridge, Section, Step};
use crate::solid::{SAME_SPEED, Scene, Stretch};

/// Heights closer than this share of the solid's size tie. It is above the error of a corner or a level point.
const SAME_HEIGHT: f64 = 1e-12;
/// Sheets are visited in batches that double up to this size, whatever the number of threads.
const LARGEST_BATCH: usize = 512;
/// A ridge is looked at in this many parts, which is enough to bracket each top of a velocity along a whole ellipse.
const PARTS: usize = 12;
/// Golden sections that narrow a bracket to 1e-11, for a top at which two faces take turns.
const SECTIONS: usize = 50;

/// A film that a step opens between flush faces, some of which now cancel.
#[derive(Clone, Copy)]
pub(super) struct Film {
    pub step: Step,
    pub literal: usize,
    height: f64,
    /// How far it rises in a unit step.
    pub rise: f64,
}

/// The top of a solid along one direction.
pub(super) struct Crest {
    pub direction: Vec3,
    /// The greatest height that it surely has, or minus infinity if the solid is empty.
    pub height: f64,
    /// The points that reach it. Of those on a ridge, these are its ends and the ones that some step raises most.
    pub peaks: Vec<Peak>,
    /// The vertices of bare faces that reach it, with their heights.
    pub vertices: Vec<(Vertex, f64)>,
    /// The films that reach it or lie above it.
    pub films: Vec<Film>,
    tie: f64,
}

/// How far a box reaches along an axis or against it.
pub(super) fn reach(bounds: &Bounds, direction: &Vec3) -> f64 {
    let axis = direction.iamax();
    if direction[axis] > 0.0 { bounds.high[axis] } else { -bounds.low[axis] }
}

/// A piece of the boundary that is visited as a whole.
#[derive(Clone, Copy)]
enum Piece<'a> {
    Sheet(usize),
    /// A stretch of the skin with this index.
    Bare(usize, &'a Stretch),
}

fn pieces(scene: &Scene) -> Vec<(Piece<'_>, Bounds)> {
    let sheets = scene.sheets.iter().enumerate().map(|(index, sheet)| {
        let faces = sheet.literals.iter().map(|&literal| &scene.literals[literal]).filter(|literal| literal.is_face);
        (Piece::Sheet(index), faces.fold(Bounds::EMPTY, |all, face| all.union(&face.bounds)))
    });
    let bare = scene.skins.iter().enumerate().flat_map(|(index, skin)| {
        skin.stretches.iter().map(move |stretch| (Piece::Bare(index, stretch), skin.bounds(stretch)))
    });
    sheets.chain(bare).filter(|(_, bounds)| !bounds.is_empty()).collect()
}

/// The crests along some of the axes and their opposites.
pub(super) fn crests(setting: Setting<'_>, directions: &[Vec3]) -> Vec<Crest> {
    let tie = SAME_HEIGHT * setting.scene.size + setting.scene.least_slack();
    let mut crests: Vec<Crest> = directions.iter().map(|&way| Crest::new(way, f64::NEG_INFINITY, tie)).collect();
    let mut left = pieces(setting.scene);
    for (index, direction) in directions.iter().enumerate() {
        let top = |(_, bounds): &(Piece<'_>, Bounds)| reach(bounds, direction);
        left.sort_by(|a, b| top(a).total_cmp(&top(b)));
        for size in std::iter::successors(Some(2), |size| Some(LARGEST_BATCH.min(2 * size))) {
            let too_low = left.partition_point(|piece| top(piece) < crests[index].floor());
            let batch = left.split_off(too_low.max(left.len().saturating_sub(size)));
            if batch.is_empty() {
                break;
            }
            let visit = |(piece, bounds): &(Piece<'_>, Bounds)| visit(setting, *piece, bounds, &crests);
            for found in batch.par_iter().with_min_len(8).map(visit).collect::<Vec<_>>() {
                crests.iter_mut().zip(found).for_each(|(crest, found)| crest.absorb(found));
            }
        }
    }
    crests.iter_mut().for_each(Crest::trim);
    crests
}

/// What one piece adds to each crest.
fn visit(setting: Setting<'_>, piece: Piece<'_>, bounds: &Bounds, known: &[Crest]) -> Vec<Crest> {
    let Setting { scene, motions, .. } = setting;
    let mut found: Vec<Crest> =
        known.iter().map(|crest| Crest::new(crest.direction, crest.height, crest.tie)).collect();
    let may_add = |crest: &&mut Crest| reach(bounds, &crest.direction) >= crest.floor();
    match piece {
        Piece::Sheet(sheet) => Patch::cover_sheet(scene, sheet, &mut |patch| {
            let layout = Layout::new(patch, Some(motions));
            for crest in found.iter_mut().filter(may_add) {
                let (peaks, ridges) = layout.peaks(&crest.direction, crest.floor());
                crest.add_peaks(peaks);
                if patch.literals.iter().any(|&literal| !motions.of(literal).drives.is_empty()) {
                    ridges.iter().for_each(|ridge| crest.search(setting, ridge));
                    crest.add_films(&layout, setting, sheet);
                }
            }
        }),
        Piece::Bare(skin, stretch) if scene.shows(&scene.skins[skin], stretch) => {
            found.iter_mut().filter(may_add).for_each(|crest| crest.add_vertices(scene, skin, stretch));
        }
        Piece::Bare(..) => {}
    }
    found.iter_mut().for_each(Crest::trim);
    found
}

impl Crest {
    fn new(direction: Vec3, height: f64, tie: f64) -> Self {
        Self { direction, height, peaks: Vec::new(), vertices: Vec::new(), films: Vec::new(), tie }
    }

    /// The least height that ties with the greatest.
    fn floor(&self) -> f64 {
        self.height - self.tie
    }

    fn add_peaks(&mut self, peaks: Vec<Peak>) {
        self.height = peaks.iter().fold(self.height, |most, peak| most.max(peak.sure_height(self.tie)));
        self.peaks.extend(peaks);
    }

    fn add_vertices(&mut self, scene: &Scene, index: usize, stretch: &Stretch) {
        let skin = &scene.skins[index];
        for triangle in skin.bare(stretch) {
            for (corner, point) in skin.corners(triangle).iter().zip(skin.mesh.triangles[triangle as usize]) {
                let height = self.direction.dot(corner);
                if height >= self.floor() {
                    self.height = self.height.max(height);
                    self.vertices.push((Vertex { skin: index, point }, height));
                }
            }
        }
    }

    fn absorb(&mut self, other: Self) {
        self.height = self.height.max(other.height);
        self.peaks.extend(other.peaks);
        self.vertices.extend(other.vertices);
        self.films.extend(other.films);
    }

    /// The cell of a fine grid that a peak is in. Several edges end in most peaks, and each reports it.
    pub fn place(&self) -> impl Fn(&Peak) -> [i64; 3] + use<> {
        let tie = self.tie;
        move |peak| peak.point.map(|x| (x / tie).round() as i64).into()
    }

    /// Drops what is lower than the top, and sorts the peaks by their places.
    fn trim(&mut self) {
        let (floor, place) = (self.floor(), self.place());
        self.films.retain(|film| film.height >= floor);
        self.peaks.retain(|peak| peak.height + peak.error >= floor);
        self.peaks.sort_by(|a, b| place(a).cmp(&place(b)).then(a.error.total_cmp(&b.error)));
        self.vertices.retain(|(_, height)| *height >= floor);
        self.vertices.sort_unstable_by_key(|(vertex, _)| *vertex);
        self.vertices.dedup_by_key(|(vertex, _)| *vertex);
    }

    /// Adds the points of a ridge that each step raises most.
    fn search(&mut self, setting: Setting<'_>, ridge: &Ridge<'_>) {
        let (direction, motions) = (self.direction, setting.motions);
        let corner = |share: f64| Corner::new(setting, &(ridge.path)(share), &direction);
        let shares: [f64; PARTS] = std::array::from_fn(|part| (part as f64 + 0.5) / PARTS as f64);
        let height = direction.dot(&(ridge.path)(shares[PARTS / 2]));
        if height < self.floor() {
            return;
        }
        let middle = corner(shares[PARTS / 2]);
        let parameters = motions.parameters(middle.supports().filter_map(|(plane, _)| plane.uneven(setting)));
        // Along a line every velocity is linear, so only the least of several can be greatest between the ends.
        if parameters.is_empty() || (ridge.is_line && !middle.has_choice()) {
            return;
        }
        let corners = shares.map(corner);
        let all = parameters.iter().flat_map(|&parameter| steps(parameter));
        for step in all.take(if motions.has_heading { 1 } else { usize::MAX }) {
            let rises = corners.each_ref().map(|corner| corner.rise(step).0);
            let noise = SAME_SPEED * motions.top_speed(step.parameter);
            if rises.iter().all(|rise| (rise - rises[0]).abs() <= noise) {
                continue;
            }
            for part in 0..PARTS {
                let around = &rises[part.saturating_sub(1)..PARTS.min(part + 2)];
                if around.iter().all(|&rise| rise <= rises[part]) {
                    let bracket = [-1.0, 1.0].map(|way| (shares[part] + way / PARTS as f64).clamp(0.0, 1.0));
                    let point = (ridge.path)(greatest(bracket, |share| corner(share).rise(step).0));
                    // The ridge is level, however poorly it is traced where its faces are tangent.
                    let point = point + direction * (height - direction.dot(&point));
                    self.peaks.push(Peak { point, height, error: 0.0, along: None });
                }
            }
        }
    }

    fn add_films(&mut self, layout: &Layout<'_>, setting: Setting<'_>, sheet: usize) {
        let Setting { scene, motions, .. } = setting;
        for cell in layout.cells.iter().filter(|cell| cell.formula.literals(scene).nth(1).is_some()) {
            let parameters = motions.parameters(cell.formula.literals(scene));
            for point in layout.probes(cell) {
                let height = self.direction.dot(&point);
                if height < self.floor() || parameters.is_empty() {
                    continue;
                }
                let section = Section::new(scene, motions, (sheet, None), &cell.formula, &point, &Vec3::zeros());
                for step in parameters.iter().flat_map(|&parameter| steps(parameter)) {
                    for (member, _) in section.jumps(step) {
                        let literal = section.members[member].literal;
                        let plane = Plane::tangent(setting, literal, &point);
                        let rise = plane.travel(setting, step) * plane.normal.dot(&self.direction);
                        self.films.push(Film { step, literal, height, rise });
                    }
                }
            }
        }
    }

    /// Whether a film is higher than the top, rather than level with it.
    pub fn is_below(&self, film: &Film) -> bool {
        film.height > self.height + self.tie
    }
}

/// Where a function with one top in a bracket has it, by golden sections.
fn greatest([mut outer, mut other]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    let golden = 0.5 * (3.0 - 5f64.sqrt());
    let mut best = outer + golden * (other - outer);
    let mut most = function(best);
    for _ in 0..SECTIONS {
        let trial = best + golden * (other - best);
        match function(trial) {
            value if value > most => (outer, best, most) = (best, trial, value),
            _ => (outer, other) = (trial, outer),
        }
    }
    best
}
