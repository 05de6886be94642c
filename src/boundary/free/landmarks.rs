//! The points of a plot at which its height along a direction can be greatest or least: corners, level points of edges, and
//! summits of the face.

use nalgebra::{Matrix2, Vector2};
use shapegrad_primitives::{Form, Vec3};

use super::face::Spot;
use super::plot::{Key, Plot, State};
use super::regions::Edge;
use super::site::{Role, Site};
use super::strands::zeros_of;
use super::wedge::Wedge;
use crate::boundary::OFF_CENTRE;

/// An edge or a face that climbs at a smaller sine is level.
const LEVEL: f64 = 1e-11;
/// Places in a plot from which summits are sought.
const STARTS: [[f64; 2]; 5] = [[0.47, 0.53], [0.13, 0.17], [0.87, 0.11], [0.83, 0.89], [0.19, 0.81]];
/// Newton's method gains a third of the way to a summit of fourth order in each step, and less for a higher one.
const MOST_STEPS: usize = 120;

/// A point of the boundary.
#[derive(Clone, Copy)]
pub(crate) struct Landmark {
    pub point: Vec3,
    /// Whether it is only the end of an edge at a side of the plot.
    pub is_incidental: bool,
    /// Whether it is one of a whole curve of points that are as high, whose rise need not be greatest at a landmark.
    pub is_on_ridge: bool,
}

impl Plot<'_> {
    /// Whether an edge borders a region that is boundary, and not only faces that cancel.
    pub fn is_boundary(&self, edge: &Edge) -> bool {
        let Spot { point, normal, .. } = &edge.middle;
        let (wedge, mut ends) = (Wedge::new(self, &edge.site, None, [point, normal], Some(&edge.across)), 0);
        wedge.strips(&wedge.travels(None), &[0.0; 16], |_, [before, after], _| ends += before - after);
        ends != 0
    }

    /// The site of every surface that passes through a point.
    pub fn whole_site(&self, point: &Vec3) -> Option<Site> {
        let is_through = |surface: usize| {
            self.surfaces[surface].state == State::Flush
                || self.value(surface, point).abs() <= 1e3 * self.surfaces[surface].noise
        };
        self.site(point, |surface| {
            if is_through(surface) { Role::Through } else { Role::Beside(self.value(surface, point) > 0.0) }
        })
    }

    fn is_flat(&self, surface: usize) -> bool {
        match self.surfaces[surface].key {
            Key::Sheet(sheet) => self.scene.sheets[sheet].locus.form == Form::Plane,
            Key::Function(..) => false,
        }
    }

    /// Those along a unit direction, given the plot's edges that are boundary.
    pub fn landmarks(&self, edges: &[Edge], direction: &Vec3) -> Vec<Landmark> {
        let mut found = Vec::new();
        let flattened = |point: Vec3| if self.is_prism() { point.xy().push(0.0) } else { point };
        for edge in edges {
            let ((range, course), leader) = (self.course(edge), self.leader(edge.path));
            let mut add = |t: f64, is_incidental: bool, is_on_ridge: bool| {
                found.push(Landmark { point: flattened(course(t).0.point), is_incidental, is_on_ridge });
            };
            for t in range {
                let point = course(t).0.point;
                let is_third = |surface: usize| {
                    surface != leader && self.surfaces[surface].state == State::Cuts && self.is_near(surface, &point)
                };
                add(t, !self.is_prism() && !(0..self.surfaces.len()).any(is_third), false);
            }
            if self.is_prism() || (self.is_flat(0) && self.is_flat(leader)) {
                continue;
            }
            let climb = |t: f64| {
                let spot = course(t).0;
                spot.normal.cross(&self.gradient(leader, &spot.point).normalize()).dot(direction)
            };
            let places = [0.1, OFF_CENTRE, 0.9].map(|share| range[0] + share * (range[1] - range[0]));
            match places.iter().all(|&t| climb(t).abs() <= LEVEL) {
                true => places.into_iter().for_each(|t| add(t, false, true)),
                false => zeros_of(&climb, range, LEVEL).iter().for_each(|zero| add(zero.at, false, false)),
            }
        }
        if !self.regions.is_empty() && !self.is_flat(0) {
            found.extend(self.summits(direction).map(|(point, is_on_ridge)| Landmark {
                point: flattened(point),
                is_incidental: false,
                is_on_ridge,
            }));
        }
        found
    }

    /// The points of the boundary where the face is level, each with whether it stays so along some curve.
    fn summits(&self, direction: &Vec3) -> impl Iterator<Item = (Vec3, bool)> {
        let middle = self.regions[0].sample.tangents.map(|tangent| tangent.norm());
        let slopes = move |shares: Vector2<f64>| {
            let spot = self.spot(self.rect.at(shares.into()));
            Vector2::from_fn(|i, _| spot.tangents[i].dot(direction) / middle[i])
        };
        let seen: Vec<_> = self
            .regions
            .iter()
            .map(|region| region.sample.normal)
            .chain([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|at| self.spot(self.rect.at(at)).normal))
            .collect();
        let spread = seen.iter().fold(0.0, |most: f64, normal| most.max((normal - seen[0]).norm()));
        let is_near = seen.iter().any(|normal| normal.cross(direction).norm() <= 2.0 * spread + LEVEL) || spread > 0.5;
        STARTS.into_iter().filter(move |_| is_near).filter_map(move |start| {
            let (mut at, mut is_on_ridge) = (Vector2::from(start), false);
            for _ in 0..MOST_STEPS {
                let difference = |axis: usize| {
                    (slopes(at + Vector2::ith(axis, 1e-6)) - slopes(at - Vector2::ith(axis, 1e-6))) / 2e-6
                };
                let (bends, slope) = (Matrix2::from_columns(&[difference(0), difference(1)]), slopes(at));
                let step = bends.pseudo_inverse((1e-7 * bends.amax()).max(f64::MIN_POSITIVE)).ok()? * slope;
                is_on_ridge = !self.is_prism() && bends.determinant().abs() <= 1e-7 * bends.norm_squared();
                let next = (at - step).map(|share| share.clamp(0.0, 1.0));
                if (next - std::mem::replace(&mut at, next)).amax() < 1e-13 || slope.amax() < 1e-30 {
                    break;
                }
            }
            let place = self.rect.at(at.into());
            let Spot { point, normal, .. } =
                Some(self.spot(place)).filter(|_| slopes(at).amax() <= LEVEL && self.is_between_lids(place))?;
            let site = self.site(&point, |surface| self.role(surface, &point)).filter(|site| self.owns(site))?;
            let wedge = Wedge::new(self, &site, None, [&point, &normal], None);
            (!wedge.jumps(&wedge.travels(None)).is_empty()).then_some((point, is_on_ridge))
        })
    }
}
