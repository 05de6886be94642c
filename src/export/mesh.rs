//! A part as a closed mesh.
//!
//! Each primitive is faceted alone and the Booleans are done on those meshes, so edges stay sharp. All round faces get the
//! same number of facets to a turn. The two sides of a tube are then alike, and its wall stays whole however thin it is.

use manifold_rust::linalg;
use manifold_rust::manifold::Manifold;
use manifold_rust::types::{Error, MeshGL64};
use rustc_hash::FxHashMap;
use shapegrad_primitives::{Bounds, Vec3};

use super::ExportError;
use crate::derived::free::Grain;
use crate::derived::projection::Facets;
use crate::solid::{Boolean, Operation};
use crate::{Measure, Options, Part, Solid};

/// Facets to a turn that are tried first. They stay within 0.12% of a cylinder's radius.
const FEWEST_FACETS: f64 = 64.0;
/// As many take several gigabytes while they are made.
pub(super) const MOST_TRIANGLES: usize = 20_000_000;
/// The share of the volume that a mesh may be off by default.
const VOLUME_ERROR: f64 = 1e-3;
/// The share of a tolerance that is aimed for, which leaves room for the single precision of a file.
const AIM: f64 = 0.9;
/// Errors fall as the square of the facets, so the second try nearly always does.
const TRIES: usize = 4;
/// A mesh that lacks a greater share of the area has closed a gap. Facets alone account for less than half of it.
const AREA_ERROR: f64 = 5e-3;
/// The facets to a turn that are then tried, in turn.
const GAP_FACETS: [f64; 2] = [192.0, 576.0];
/// No finer mesh is tried for a gap if it could have more triangles than this.
const GAP_TRIANGLES: f64 = 1e6;
/// A shell whose volume over its area is below this share of the part's size is a film that rounding left between flush faces.
const FILM: f64 = 1e-12;
/// The step of the grid that operands are put on, as a share of their coordinates: 4,000 roundings, and a power of two.
const GRID: f64 = 1.0 / (1u64 << 40) as f64;

/// A closed mesh of triangles that stands for a part.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mesh {
    /// The corners.
    pub points: Vec<[f64; 3]>,
    /// Indices of `points`, anticlockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
    /// No triangle is further than this from the surface that it stands for.
    pub chord: f64,
    /// Its volume.
    pub volume: f64,
    /// Its area.
    pub area: f64,
    /// The number of separate pieces.
    pub pieces: usize,
    /// Whether it is as fine as was asked, and has no faces that the part lacks.
    pub within_tolerance: bool,
    /// How it falls short, and which shapes of the part were themselves approximated.
    pub warnings: Vec<String>,
    /// The number of handles, or through holes.
    pub(super) genus: usize,
}

impl Part {
    /// A mesh that stays within `chord` of the true faces. With no chord, it is fine enough to have the volume to 0.1%.
    ///
    /// Where the part has faces that only touch, along an edge or at a point, the mesh has separate corners at one place.
    pub fn mesh(&self, chord: Option<f64>) -> Result<Mesh, ExportError> {
        if let Some(chord) = chord.filter(|chord| !(*chord > 0.0 && chord.is_finite())) {
            return Err(ExportError::Chord(chord));
        }
        let (mut facets, mut mesh) =
            if chord.is_some() { (FEWEST_FACETS, self.faceted(FEWEST_FACETS)?) } else { self.coarse_mesh()? };
        let volume = self.values(&[Measure::Volume], Options::default().tolerance(1e-3 * VOLUME_ERROR))?.remove(0);
        if volume.is_nothing() {
            return Err(ExportError::Empty);
        }
        let volume = volume.as_built();
        let volume_error = |mesh: &Mesh| (mesh.volume / volume.value - 1.0).abs();
        // Facets account for no more volume than their area times their chord. Anything beyond is a fault, which none mend.
        let is_sound = |mesh: &Mesh| {
            (mesh.volume - volume.value).abs()
                <= 2.0 * mesh.chord * mesh.area + 1e-2 * VOLUME_ERROR * volume.value + volume.error
        };
        let excess = |mesh: &Mesh| chord.map_or(volume_error(mesh) / VOLUME_ERROR, |chord| mesh.chord / chord) / AIM;
        for _ in 1..TRIES {
            if excess(&mesh) <= 1.0 || mesh.chord == 0.0 || !is_sound(&mesh) {
                break;
            }
            // A multiple of 4 keeps the extents along the axes.
            let finer = 4.0 * (facets * excess(&mesh).sqrt() / 4.0 + 0.5).ceil();
            if mesh.triangles.len() as f64 * (finer / facets).powi(2) > MOST_TRIANGLES as f64 {
                return Err(ExportError::TooFine);
            }
            (facets, mesh) = (finer, self.faceted(finer)?);
        }
        mesh.within_tolerance = excess(&mesh) * AIM <= 1.0 && is_sound(&mesh);
        if !mesh.within_tolerance {
            let (percent, chord) = (100.0 * volume_error(&mesh), mesh.chord);
            mesh.warnings.push(format!(
                "the mesh misses its tolerance: it is within {chord:.1e}, and its volume is off by {percent:.2}%"
            ));
        }
        if let Some(warning) = self.films(&mesh) {
            mesh.within_tolerance = false;
            mesh.warnings.push(warning);
        }
        mesh.warnings.extend(self.approximation_warnings());
        Ok(mesh)
    }

    /// The coarsest mesh that keeps wide, thin gaps open, as between a shaft and its bore, and its facets to a turn.
    pub(super) fn coarse_mesh(&self) -> Result<(f64, Mesh), ExportError> {
        let (mut facets, mut mesh) = (FEWEST_FACETS, self.faceted(FEWEST_FACETS)?);
        if mesh.chord == 0.0 {
            return Ok((facets, mesh));
        }
        let options = Options::default().tolerance(0.02 * AREA_ERROR).values_only();
        let Ok(area) = self.measure(&[Measure::Area], &options)?.remove(0) else { return Ok((facets, mesh)) };
        for finer in GAP_FACETS {
            let is_affordable = mesh.triangles.len() as f64 * (finer / facets).powi(2) <= GAP_TRIANGLES;
            if mesh.area >= (1.0 - AREA_ERROR) * area.value || !is_affordable {
                break;
            }
            (facets, mesh) = (finer, self.faceted(finer)?);
        }
        Ok((facets, mesh))
    }

    /// The mesh with so many facets to a turn of each round face.
    pub(crate) fn faceted(&self, facets: f64) -> Result<Mesh, ExportError> {
        if self.dimension() == 2 {
            return Err(ExportError::Flat);
        }
        let (whole, chord) = self.tape.clone().record(|| {
            let solid = self.solid.flat_faced(Grain { facets: Some(facets), is_live: false });
            solid.error().map_or(Ok(()), |error| Err(error.clone()))?;
            let own = self.solid.approximations();
            let of_stand_ins = solid
                .approximations()
                .into_iter()
                .filter(|mark| !own.contains(mark))
                .fold(0.0, |most, mark| mark.1.max(most));
            meshed(&solid, facets, self.solid.bounds()).map(|(whole, chord)| (whole, chord.max(of_stand_ins)))
        })?;
        let (points, triangles, warnings) = Default::default();
        let mut mesh = Mesh {
            points,
            triangles,
            chord,
            volume: 0.0,
            area: 0.0,
            pieces: 0,
            genus: 0,
            within_tolerance: true,
            warnings,
        };
        whole.decompose().iter().for_each(|shell| mesh.add_shell(&shell.get_mesh_gl64(-1), FILM * self.scene.size));
        Ok(mesh)
    }
}

impl Mesh {
    fn add_shell(&mut self, shell: &MeshGL64, thinnest: f64) {
        let points = shell.vert_properties.chunks_exact(shell.num_prop as usize).map(|own| [own[0], own[1], own[2]]);
        let (points, triangles): (Vec<[f64; 3]>, _) = (points.collect(), shell.tri_verts.as_chunks::<3>().0);
        let (mut volume, mut area) = (0.0, 0.0);
        for corners in triangles {
            let [a, b, c] = corners.map(|corner| Vec3::from(points[corner as usize]) - Vec3::from(points[0]));
            let normal = (b - a).cross(&(c - a));
            (volume, area) = (volume + a.dot(&normal) / 6.0, area + normal.norm() / 2.0);
        }
        if volume.abs() > thinnest * area {
            let first = self.points.len() as u32;
            self.triangles.extend(triangles.iter().map(|corners| corners.map(|corner| first + corner as u32)));
            self.genus += (triangles.len() / 2 + 2).saturating_sub(points.len()) / 2;
            self.points.extend(points);
            self.area += area;
            // A shell that is inside out is a cavity.
            (self.volume, self.pieces) = (self.volume + volume, self.pieces + usize::from(volume > 0.0));
        }
    }
}

/// The mesh of a solid and how far it is from the faces, with half-spaces cut down to `window`.
///
/// Maps are applied after the Booleans below them, whose flush faces rounding would otherwise part.
fn meshed(solid: &Solid, facets: f64, window: &Bounds) -> Result<(Manifold, f64), ExportError> {
    let nothing = || Ok((Manifold::empty(), 0.0));
    match solid.operation() {
        _ if solid.bounds().is_empty() => nothing(),
        Operation::Transform(map, inner) => {
            let (linear, shift) = map.values();
            let Some(inverse) = linear.try_inverse() else { return nothing() };
            let (mesh, chord) = meshed(inner, facets, &window.mapped(&inverse, &-(inverse * shift)))?;
            let columns = [linear.column(0).into(), linear.column(1).into(), linear.column(2).into(), shift];
            let [x, y, z, w] = columns.map(|column: Vec3| linalg::Vec3::new(column.x, column.y, column.z));
            Ok((sound(mesh.transform(&linalg::Mat3x4::from_cols(x, y, z, w)))?, chord * map.stretch(3)))
        }
        Operation::Boolean(kind, operands) => {
            let operands = operands.iter().map(|operand| meshed(operand, facets, window));
            let (meshes, chords): (Vec<_>, Vec<_>) = operands.collect::<Result<_, _>>()?;
            let meshes: Vec<Manifold> = meshes.iter().map(|mesh| snapped(mesh, window)).collect();
            let mesh = match (kind, &meshes[..]) {
                (Boolean::Difference, [first, removed @ ..]) => {
                    sound(first.difference(&folded(removed, Manifold::union)?))
                }
                (Boolean::Intersection, all) => folded(all, Manifold::intersection),
                (_, all) => folded(all, Manifold::union),
            };
            Ok((mesh?, chords.into_iter().fold(0.0, f64::max)))
        }
        _ => {
            let Some(leaf) = Facets::of(solid, facets, *window)? else { return nothing() };
            let as_it_is = manifold(&leaf.points, leaf.triangles.iter().copied());
            Ok((as_it_is.or_else(|_| manifold(&leaf.points, welded(&leaf)))?, leaf.deviation))
        }
    }
}

/// The mesh with its corners on a fine grid. Then a pocket that starts at 2.4 and is 1.2 deep ends at 3.6, not just below.
fn snapped(mesh: &Manifold, window: &Bounds) -> Manifold {
    let step = GRID * window.low.amax().max(window.high.amax()).log2().ceil().exp2();
    mesh.warp(|point| [point.x, point.y, point.z] = [point.x, point.y, point.z].map(|x| (x / step).round() * step))
}

/// A later operation would take a mesh that has failed for an empty one.
fn sound(mesh: Manifold) -> Result<Manifold, ExportError> {
    if mesh.status() == Error::NoError { Ok(mesh) } else { Err(ExportError::Boolean(mesh.status().to_string())) }
}

fn manifold(points: &[Vec3], triangles: impl Iterator<Item = [u32; 3]>) -> Result<Manifold, ExportError> {
    sound(Manifold::from_mesh_gl64(&MeshGL64 {
        num_prop: 3,
        vert_properties: points.iter().flatten().copied().collect(),
        tri_verts: triangles.flatten().map(u64::from).collect(),
        ..MeshGL64::default()
    }))
}

/// The triangles with one corner for each place. A leaf keeps corners apart that a parameter may part, as at a pole.
fn welded(leaf: &Facets) -> impl Iterator<Item = [u32; 3]> {
    let mut first = FxHashMap::default();
    let mut weld =
        move |corner: u32| *first.entry(leaf.points[corner as usize].map(|x| (x + 0.0).to_bits())).or_insert(corner);
    leaf.triangles.iter().map(move |corners| corners.map(&mut weld)).filter(|[a, b, c]| a != b && b != c && c != a)
}

/// Combines halves, so that no mesh is handled more than a logarithmic number of times.
fn folded(operands: &[Manifold], combine: fn(&Manifold, &Manifold) -> Manifold) -> Result<Manifold, ExportError> {
    match operands {
        [] => Ok(Manifold::empty()),
        [only] => Ok(only.clone()),
        _ => {
            let (first, second) = operands.split_at(operands.len() / 2);
            let (first, second) = rayon::join(|| folded(first, combine), || folded(second, combine));
            sound(combine(&first?, &second?))
        }
    }
}
