//! The reach of a solid that has implicit surfaces.
//!
//! Its top is at a landmark of some plot. There the solid is a Boolean formula in tangent planes, which a step moves by their
//! normal velocities. The new top lies on one, two or three of them, so each such set is tried.

use nalgebra::{DMatrix, DVector};
use shapegrad_primitives::Vec3;

use super::plane::{Setting, steps};
use super::{Cause, Reach};
use crate::boundary::free::{Cover, Landmark, Piece, Plot, Site, Travel, Wedge};
use crate::measure::pass::for_each_piece;

/// Heights that differ by less than this share of the solid's size tie.
const SAME_HEIGHT: f64 = 2e-12;
/// A direction that some normals miss by less than this is held by them, and normals that span less are not independent.
const FIT: f64 = 1e-7;
/// Rates that differ by less than this share of the fastest face are equal.
const SAME_RATE: f64 = 1e-10;
/// Tips within this share of the solid's size are one, on a summit that is too flat to be placed better.
const ONE_SUMMIT: f64 = 1e-2;

/// For each parameter that moves a point and each side: how far it rises in that step, and its derivative.
type Rises = Vec<(usize, [[f64; 2]; 2])>;

/// A point that may be the top.
struct Tip {
    mark: Landmark,
    height: f64,
    primitive: usize,
    /// None if its planes were not understood.
    rises: Option<Rises>,
    speed: f64,
}

/// Some of a wedge's lines that hold a direction.
struct Support {
    ranks: Vec<usize>,
    /// The shortest vector that has a part of 1 along one of their normals, and of 0 along the others.
    duals: Vec<Vec3>,
}

fn supports(wedge: &Wedge<'_>, direction: &Vec3) -> Vec<Support> {
    let support = |bits: usize| {
        let ranks: Vec<usize> = (0..wedge.lines.len()).filter(|rank| bits >> rank & 1 == 1).collect();
        let normals = DMatrix::from_fn(3, ranks.len(), |i, j| wedge.lines[ranks[j]].normal[i]);
        let duals = &normals * Some(normals.tr_mul(&normals)).filter(|gram| gram.determinant() > FIT)?.try_inverse()?;
        let way = DVector::from_column_slice(direction.as_slice());
        let holds = (&normals * duals.tr_mul(&way) - way).norm() <= FIT;
        holds.then(|| Support {
            ranks,
            duals: duals.column_iter().map(|dual| Vec3::new(dual[0], dual[1], dual[2])).collect(),
        })
    };
    (1..1usize << wedge.lines.len()).filter(|bits| bits.count_ones() <= 3).filter_map(support).collect()
}

impl Support {
    fn point(&self, travel: impl Fn(usize) -> f64) -> Vec3 {
        self.ranks.iter().zip(&self.duals).map(|(&rank, dual)| dual * travel(rank)).sum()
    }

    /// Whether the solid touches its point, once the planes have travelled.
    fn is_on_solid(&self, wedge: &Wedge<'_>, site: &Site, travels: &[Travel]) -> bool {
        let nudge =
            travels.iter().fold(f64::MIN_POSITIVE.sqrt(), |most, own| most.max(1e-7 * own.0.abs() + 10.0 * own.1));
        (0..1 << self.ranks.len()).any(|corner: usize| {
            let way = |rank: usize| {
                self.ranks.iter().position(|&own| own == rank).map_or(0.0, |i| [1.0, -1.1][corner >> i & 1])
            };
            let probe = self.point(|rank| travels[rank].0 + nudge * way(rank));
            let inside = wedge.lines.iter().zip(travels).map(|(line, travel)| line.normal.dot(&probe) <= travel.0);
            site.is_solid(inside.enumerate().map(|(rank, bit)| usize::from(bit) << rank).sum())
        })
    }
}

fn tip(setting: Setting<'_>, plot: &Plot<'_>, mark: Landmark, direction: &Vec3) -> Option<Tip> {
    let mut tip =
        Tip { mark, height: direction.dot(&mark.point), primitive: plot.members[0].primitive, rises: None, speed: 0.0 };
    let Some(site) = plot.whole_site(&mark.point) else { return Some(tip) };
    let wedge = Wedge::new(plot, &site, Some(setting.motions), [&mark.point, direction], None);
    let supports = supports(&wedge, direction);
    let rise = |step| {
        let (travels, velocities) = (wedge.travels(Some(step)), wedge.velocities(step));
        let heights = supports.iter().filter(|own| own.is_on_solid(&wedge, &site, &travels));
        let heights = heights.map(|own| [own.point(|rank| travels[rank].0), own.point(|rank| velocities[rank])]);
        heights.map(|points| points.map(|point| point.dot(direction))).max_by(|a, b| a[0].total_cmp(&b[0]))
    };
    let of_parameter = |parameter: usize| Some((parameter, [rise(steps(parameter)[0])?, rise(steps(parameter)[1])?]));
    tip.rises = wedge.parameters().into_iter().map(of_parameter).collect();
    tip.speed = wedge.lines.iter().flat_map(|line| &line.rates).fold(0.0, |most, rate| most.max(rate.size));
    // A point that no planes hold is on a slope, however high it is.
    (!supports.is_empty() || !mark.is_incidental).then_some(tip)
}

/// The reach along each direction, unless the solid is empty.
pub(super) fn reaches(setting: Setting<'_>, parameters: usize, directions: &[Vec3]) -> Vec<Option<Reach>> {
    let Setting { scene, .. } = setting;
    let (cover, tie) =
        (Cover { scene, motions: None, is_general: true }, SAME_HEIGHT * scene.size + scene.least_slack());
    // For each direction, the highest tips so far, and the greatest height of anything that was not resolved.
    let start = || directions.iter().map(|_| (Vec::<Tip>::new(), f64::NEG_INFINITY)).collect::<Vec<_>>();
    let mut tasks = for_each_piece(cover, start, |found, piece| match piece {
        Piece::Plotted(plot) => {
            let edges: Vec<_> = plot.edges().into_iter().filter(|edge| plot.is_boundary(edge)).collect();
            for (direction, (tips, _)) in directions.iter().zip(found) {
                for mark in plot.landmarks(&edges, direction) {
                    let height = direction.dot(&mark.point);
                    if tips.iter().all(|tip| tip.height <= height + tie) {
                        tips.extend(tip(setting, plot, mark, direction));
                        let top = tips.last().map_or(height, |tip| tip.height);
                        tips.retain(|tip| tip.height >= top - tie);
                    }
                }
            }
        }
        Piece::Lost(lost) => {
            directions.iter().zip(found).for_each(|(way, own)| own.1 = own.1.max(way.dot(&lost.point) + lost.sides[0]));
        }
        Piece::Swept(_) => {}
    });
    let reach = |index: usize| {
        let lost = tasks.iter().fold(f64::NEG_INFINITY, |most, found| most.max(found[index].1));
        let mut tips: Vec<Tip> = tasks.iter_mut().flat_map(|found| std::mem::take(&mut found[index].0)).collect();
        tips.sort_by(|a, b| b.height.total_cmp(&a.height));
        let top = tips.first()?.height;
        tips.retain(|tip| tip.height >= top - tie);
        let error = tie + (lost - top).max(0.0);
        let (slopes, speed) =
            (vec![([0.0; 2], 0.0); parameters], tips.iter().fold(0.0, |most, tip| tip.speed.max(most)));
        let mut reach = Reach { value: top, error, slopes, troubles: Vec::new(), leverage: 1.0, speed };
        (0..parameters).for_each(|parameter| reach.add_slopes(parameter, &tips, (lost > top + tie, scene.size)));
        Some(reach)
    };
    (0..directions.len()).map(reach).collect()
}

impl Reach {
    /// `is_lost` says that the top may be where the boundary was not resolved.
    fn add_slopes(&mut self, parameter: usize, tips: &[Tip], (is_lost, size): (bool, f64)) {
        let understood = || tips.iter().filter_map(|tip| Some((tip, tip.rises.as_ref()?)));
        let is_one = tips.iter().all(|tip| (tip.mark.point - tips[0].mark.point).norm() <= ONE_SUMMIT * size);
        let noise = SAME_RATE * self.speed;
        for step in steps(parameter) {
            let rise = |(_, rises): (_, &Rises)| {
                rises
                    .binary_search_by_key(&parameter, |own| own.0)
                    .map_or([0.0; 2], |index| rises[index].1[step.side as usize])
            };
            let [lowest, highest] =
                [-1.0, 1.0].map(|way| understood().map(rise).max_by(|a, b| (way * a[0]).total_cmp(&(way * b[0]))));
            let spread = lowest.zip(highest).map_or(0.0, |(low, high)| high[0] - low[0]);
            let is_sliding = spread > noise && !is_one && tips.iter().any(|tip| tip.mark.is_on_ridge);
            let is_sound = !is_lost && !is_sliding && tips.iter().all(|tip| tip.rises.is_some() || is_one);
            let (sides, error) = &mut self.slopes[parameter];
            sides[step.side as usize] = highest.filter(|_| is_sound).map_or(f64::NAN, |own| own[1]);
            *error = error.max(noise + if is_one { spread } else { 0.0 });
            if highest.is_none() || !is_sound {
                self.troubles.push((step, if is_sliding { Cause::Tip(tips[0].primitive) } else { Cause::Lost }));
            }
        }
    }
}
