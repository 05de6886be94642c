//! A shaded picture of a part, which fidget renders from the field, with no mesh.

use fidget::raster::voxel::{self, EvalConfig, GeometryPixel, Image, RenderConfig, RenderSize};
use fidget::render::TileSizes;
use fidget::shape::BoundShape;
use fidget::vm::VmShape;
use shapegrad_primitives::{Bounds, Mat3, Vec3};

use super::ExportError;
use super::tree::{Place, number};
use crate::{Measure, Options, Part, RSystem};

/// Each pixel is the mean of this many samples along each side.
const SAMPLES: usize = 2;
/// Pixels along the longer side of the part's box.
const PIXELS: f64 = 1000.0;
/// Clear samples around the part.
const MARGIN: usize = 8;
/// Samples are closer in depth for a thin wall, which a ray must not step over, but by no more than this factor.
const MOST_REFINEMENT: f64 = 8.0;
/// Samples that are added to each side of a wall that is thinner still.
const PADDING: f64 = 1.0;
/// A line is drawn where normals differ by an angle with this cosine, of 20°.
const CREASE: f64 = 0.94;
/// It is also drawn where depth changes by this many samples more than the slope explains.
const STEP: f64 = 6.0;
/// A seam is narrower than this many samples.
const SEAM: isize = 3;
/// A normal that points away from the eye by less than this slope belongs to a face seen edge on.
const GRAZING: f64 = 0.01;
/// From the part towards the eye, and in the view's own frame towards the lamp.
const EYE: Vec3 = Vec3::new(0.4, -1.0, 0.95);
const LAMP: Vec3 = Vec3::new(-0.4, -0.7, 0.8);
/// These show on both a light and a dark page.
const BODY: Vec3 = Vec3::new(176.0, 196.0, 222.0);
const INK: Vec3 = Vec3::new(38.0, 48.0, 64.0);

/// A picture of a part on a transparent background: from the front right and above, or in 2D from above.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// In pixels.
    pub width: usize,
    /// In pixels.
    pub height: usize,
    /// Red, green, blue and opacity, row by row from the top.
    pub pixels: Vec<[u8; 4]>,
    /// What it may fail to show.
    pub warnings: Vec<String>,
}

/// Samples of depth and slope, with x to the right, y down and z towards the eye.
struct Relief {
    image: Image,
    /// Samples in depth for each one across.
    refinement: f64,
}

impl Part {
    /// A picture that is up to about 1000 pixels across.
    pub fn picture(&self) -> Result<Picture, ExportError> {
        let (is_flat, wall) = (self.dimension() == 2, self.mean_wall()?);
        let eye = if is_flat { Vec3::z() } else { EYE.normalize() };
        let right = if is_flat { Vec3::x() } else { Vec3::z().cross(&eye).normalize() };
        let to_model = Mat3::from_columns(&[right, right.cross(&eye), eye]);
        let seen: Bounds = self.scene.bounds.mapped(&to_model.transpose(), &Vec3::zeros());
        let sample = 2.0 * seen.half_size().xy().max() / (PIXELS * SAMPLES as f64);
        let refinement = if is_flat { 1.0 } else { (3.0 * sample / wall).clamp(1.0, MOST_REFINEMENT) };
        let steps = Vec3::new(sample, sample, sample / refinement);
        let mut counts =
            (2.0 * seen.half_size()).component_div(&steps).map(|count| count.ceil() as u32 + 4 * MARGIN as u32);
        counts.z = if is_flat { 2 } else { counts.z };

        let corner = seen.centre() - 0.5 * counts.cast::<f64>().component_mul(&steps);
        let place = Place::new(to_model * Mat3::from_diagonal(&steps), self.scene.origin + to_model * corner);
        let is_too_thin = wall < 1.5 * steps.z;
        let padding = number(if is_too_thin { PADDING } else { 0.0 });
        let shape = VmShape::from(self.tree_in(&place.with_distances(), RSystem::MinMax)? - padding);
        let image =
            render(shape, RenderSize::new(counts.x, counts.y, counts.z)).expect("the field has only x, y and z");
        let mut picture = Relief { image, refinement }.picture();
        if is_too_thin {
            let risk = "so it is drawn thicker, which closes any opening that is cut flush";
            picture.warnings.push(format!("the part is on average only {wall:.1e} thick, {risk}"));
        }
        picture.warnings.extend(self.approximation_warnings());
        Ok(picture)
    }

    /// The thickness of a sheet with the same volume and area.
    fn mean_wall(&self) -> Result<f64, ExportError> {
        let measures =
            if self.dimension() == 2 { [Measure::Area, Measure::Perimeter] } else { [Measure::Volume, Measure::Area] };
        match &self.values(&measures, Options::default().tolerance(1e-3))?[..] {
            [content, surface] if !content.is_nothing() => Ok(2.0 * content.value / surface.value),
            _ => Err(ExportError::Empty),
        }
    }
}

/// Renders a field whose coordinates are those of the samples.
fn render(shape: VmShape, image_size: RenderSize) -> Option<Image> {
    let view = RenderConfig { image_size, world_to_model: image_size.screen_to_world().try_inverse()? };
    // The whole expression is run once for each of the largest tiles, and cut down for those inside.
    let tile_sizes = TileSizes::new(&[512, 256, 128, 64, 32, 16, 8]).ok();
    voxel::render(BoundShape::try_from(shape).ok()?, &view, &EvalConfig { tile_sizes, ..EvalConfig::default() })
}

impl Relief {
    /// As [`sample`](Self::sample), but for seams. Where two pieces abut, the field is 0 inside the solid too, and a sample just
    /// below a face takes the normal of that joint. It is told by the face being one plane on both sides of it.
    fn at(&self, row: usize, column: usize) -> Option<(f64, Vec3)> {
        let (depth, normal) = self.sample(row, column)?;
        let bridged = |(down, right): (isize, isize)| {
            let beside = |sign: isize| {
                self.sample(row.wrapping_add_signed(sign * down), column.wrapping_add_signed(sign * right))
            };
            let ((before, theirs), (after, other)) = (beside(-1)?, beside(1)?);
            let is_level = Vec3::new(2.0 * right as f64, 2.0 * down as f64, after - before).dot(&theirs).abs() <= 1.0;
            (is_level && theirs.dot(&other) > CREASE && theirs.dot(&normal).max(other.dot(&normal)) < CREASE)
                .then_some(theirs)
        };
        Some((depth, [(0, SEAM), (SEAM, 0)].into_iter().find_map(bridged).unwrap_or(normal)))
    }

    /// The depth and the unit normal at a sample that the part covers.
    fn sample(&self, row: usize, column: usize) -> Option<(f64, Vec3)> {
        let is_within = row < self.image.height() && column < self.image.width();
        let GeometryPixel { normal, depth } = is_within.then(|| self.image[(row, column)])?;
        let [x, y, z] = normal.map(f64::from);
        // In a thin wall, the first sample may be nearer to the far side.
        let normal = Vec3::new(x, y, z * self.refinement).normalize() * 1f64.copysign(z + GRAZING * x.hypot(y));
        (depth > 0).then(|| (f64::from(depth) / self.refinement, if normal.x.is_finite() { normal } else { Vec3::z() }))
    }

    fn colour(&self, row: usize, column: usize) -> Option<Vec3> {
        let (depth, normal) = self.at(row, column)?;
        let is_edge = [(0, 1), (1, 0), (0, -1), (-1, 0)].into_iter().any(|(down, right)| {
            self.at(row.wrapping_add_signed(down), column.wrapping_add_signed(right)).is_none_or(|(other, theirs)| {
                let apart = Vec3::new(right as f64, down as f64, other - depth);
                normal.dot(&theirs) < CREASE || apart.dot(&normal).abs() > STEP
            })
        });
        Some(if is_edge { INK } else { BODY * (0.5 + 0.55 * normal.dot(&LAMP.normalize()).max(0.0)) })
    }

    /// The picture, cut down to what the part covers.
    fn picture(&self) -> Picture {
        let (rows, columns) = (0..self.image.height(), 0..self.image.width());
        let is_covered = |row: usize, column: usize| self.image[(row, column)].depth > 0;
        let span = |covered: Vec<usize>| {
            let (first, last) = (covered.first().copied().unwrap_or(0), covered.last().copied().unwrap_or(0));
            (first.saturating_sub(MARGIN)..=last + MARGIN).step_by(SAMPLES)
        };
        let tops = span(rows.clone().filter(|&row| columns.clone().any(|column| is_covered(row, column))).collect());
        let lefts = span(columns.filter(|&column| rows.clone().any(|row| is_covered(row, column))).collect());
        let pixel = |top: usize, left: usize| {
            let samples = (0..SAMPLES * SAMPLES).filter_map(|i| self.colour(top + i / SAMPLES, left + i % SAMPLES));
            let (sum, count) = samples.fold((Vec3::zeros(), 0.0), |(sum, count), colour| (sum + colour, count + 1.0));
            (sum / f64::max(count, 1.0)).push(255.0 * count / (SAMPLES * SAMPLES) as f64).map(|part| part as u8).into()
        };
        let pixels = tops.clone().flat_map(|top| lefts.clone().map(move |left| pixel(top, left))).collect();
        Picture { width: lefts.count(), height: tops.count(), pixels, warnings: Vec::new() }
    }
}

impl Picture {
    /// A PNG file.
    ///
    /// # Panics
    ///
    /// If its size has been changed so that it does not match its pixels.
    pub fn png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgba);
        let written = encoder.write_header().and_then(|mut file| file.write_image_data(self.pixels.as_flattened()));
        written.expect("a picture has a pixel for each row and column");
        bytes
    }
}
