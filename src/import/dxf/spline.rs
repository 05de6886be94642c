//! The SPLINE entity: a rational B-spline, drawn as chords.

use kurbo::{Point, Rect};
use smallvec::SmallVec;

use super::record::Record;
use crate::import::Reader;
use crate::import::contour::{Chords, FINE, Pen};
use crate::source::Diagnostic;

/// The highest degree that AutoCAD allows.
const HIGHEST_DEGREE: usize = 25;

/// The second derivative of a span is estimated from this many steps for each degree, and then doubled to be safe.
const SAMPLES_PER_DEGREE: usize = 4;

#[derive(Debug)]
pub(super) struct Spline {
    degree: usize,
    knots: Vec<f64>,
    /// The control points with their weights.
    points: Vec<(Point, f64)>,
}

impl Spline {
    pub fn parse(record: &Record<'_>) -> Result<Self, Diagnostic> {
        let (degree, knots) = (record.number(71)? as usize, record.numbers(40)?);
        // The weights come either after each point or all together.
        let mut points = record.points_with(41, 1.0)?;
        points.iter_mut().zip(record.numbers(41)?).for_each(|((_, weight), given)| *weight = given);
        let is_sound = (1..=HIGHEST_DEGREE).contains(&degree)
            && knots.len() == points.len() + degree + 1
            && knots.is_sorted()
            && points.iter().all(|&(_, weight)| weight > 0.0);
        if !is_sound {
            return Err(record.kind.fault("the degree, knots and weights of this SPLINE do not fit its points"));
        }
        Ok(Self { degree, knots, points })
    }

    pub fn draw(&self, reader: &Reader<'_>, pen: &mut Pen) -> Result<(), Diagnostic> {
        let Some(&(first, _)) = self.points.first() else { return Ok(()) };
        let hull = self.points.iter().fold(Rect::from_points(first, first), |hull, &(point, _)| hull.union_pt(point));
        let chords = Chords::Within(FINE * hull.size().to_vec2().hypot());
        for span in (self.degree..self.points.len()).filter(|&span| self.knots[span] < self.knots[span + 1]) {
            let steps = SAMPLES_PER_DEGREE * (self.degree - 1);
            let samples: Vec<_> = (0..=steps).map(|step| self.at(span, step as f64 / steps as f64)).collect();
            let bends = samples.windows(3).map(|three| ((three[2] - three[1]) - (three[1] - three[0])).hypot());
            let sagitta = 2.0 * bends.fold(0.0, f64::max) * (steps * steps) as f64 / 8.0;
            pen.chords(chords, sagitta, |fraction| self.at(span, fraction));
            reader.check_edges(pen.edges.len())?;
        }
        Ok(())
    }

    /// The point at a fraction of the way from one knot to the next, by de Boor's algorithm.
    fn at(&self, span: usize, fraction: f64) -> Point {
        let (degree, knots) = (self.degree, &self.knots);
        let parameter = knots[span] + fraction * (knots[span + 1] - knots[span]);
        let weighted = |&(point, weight): &(Point, f64)| [point.x * weight, point.y * weight, weight];
        let mut row: SmallVec<[[f64; 3]; 4]> = self.points[span - degree..=span].iter().map(weighted).collect();
        for level in 1..=degree {
            for i in (level..=degree).rev() {
                let (low, high) = (knots[span - degree + i], knots[span + 1 + i - level]);
                let share = (parameter - low) / (high - low);
                row[i] = [0, 1, 2].map(|axis| row[i - 1][axis] * (1.0 - share) + row[i][axis] * share);
            }
        }
        let [x, y, weight] = row[degree];
        Point::new(x / weight, y / weight)
    }
}
