//! The arcs in which one cutter meets a face.
//!
//! Along each curve of the face the cutter is a polynomial. Its roots move smoothly with `u` except at *events*, where one
//! leaves the window or two meet. Both show as a zero of the polynomial's value at one of its stations, so the events are
//! the zeros of a few functions of `u` alone. Between events one sample tells which roots exist.

use shapegrad_primitives::{Chart, Curve, Lanes, Rect, Vec3};
use smallvec::SmallVec;

use super::along::{Along, Gauge, Root, Roots};
use super::arc::Arc;
use super::cutter::Cutter;
use super::ellipse::HalfEllipse;
use super::parabola::Parabola;
use super::polynomial::{MAX_DEGREE, Stations};
use super::wide::{packed, packed_mut, wide};
use super::zeros::{self, Batched, Kind, NODES, OFF_CENTRE, Series, Zero};

/// Fractions of a range at which a function that vanishes is taken to vanish everywhere.
const GENERIC: [f64; 3] = [0.0713, 0.4357, 0.9419];

/// The arcs on a face, and the points where a cutter touches it without parting it.
#[derive(Default)]
pub(super) struct Traces {
    pub arcs: Vec<Arc>,
    /// Each with its cutter.
    pub touches: Vec<(usize, Vec3)>,
    zeros: Vec<Zero>,
}

#[derive(Clone, Copy)]
struct Event {
    u: f64,
    /// How far rounding may have moved it.
    spread: f64,
    /// Roots may behave like square roots here.
    is_fold: bool,
    /// A bit for each station at which two roots meet in some other way: they cross, or exist at this one point.
    pinches: u8,
    /// The whole curve lies in the cutter.
    is_edge: bool,
    /// Roots may come or go here, other than by leaving the window one at a time.
    is_break: bool,
}

struct Tracer<'a> {
    chart: &'a Chart,
    cutter: &'a Cutter<'a>,
    index: usize,
    window: Rect,
    gauge: Gauge,
    /// Events closer in `u` than this are one.
    snap: f64,
}

impl Traces {
    pub fn with_room(arcs: usize) -> Self {
        Self { arcs: Vec::with_capacity(arcs), ..Self::default() }
    }

    pub fn add(&mut self, chart: &Chart, cutter: &Cutter<'_>, index: usize, snap: f64) {
        let window = cutter.window;
        if chart.is_flat() && cutter.degree() == 1 {
            return self
                .arcs
                .extend(line_across(chart, cutter).map(|(from, to)| Arc::straight(index, from, to, false)));
        }
        if let Some(halves) = chart.flat_axes().and_then(|axes| HalfEllipse::pair(chart, cutter, axes)) {
            let arcs =
                |half: HalfEllipse| half.within(&window).into_iter().map(move |range| Arc::ellipse(index, half, range));
            return self.arcs.extend(halves.into_iter().flat_map(arcs));
        }
        let parts = if chart.is_round() && window.v[1] - window.v[0] > std::f64::consts::PI { 2 } else { 1 };
        for part in 0..parts {
            let v = [part, part + 1].map(|end| window.at([0.0, f64::from(end) / f64::from(parts)])[1]);
            let gauge = Gauge::new(chart, v, cutter.degree());
            Tracer { chart, cutter, index, window: Rect { v, ..window }, gauge, snap }.reduced().trace(self);
        }
    }
}

/// The ends of the line in which a plane crosses the window of a flat face.
fn line_across(chart: &Chart, cutter: &Cutter<'_>) -> Option<([f64; 2], [f64; 2])> {
    let Rect { u, v } = cutter.window;
    let corners = [[u[0], v[0]], [u[1], v[0]], [u[1], v[1]], [u[0], v[1]]];
    let values = corners.map(|corner| cutter.value(&chart.point(corner)));
    if values.iter().all(|value| value.abs() <= cutter.noise) {
        return None;
    }
    let mut ends = [(0, 1), (1, 2), (3, 2), (0, 3)]
        .into_iter()
        .filter(|&(a, b)| (values[a] > 0.0) != (values[b] > 0.0))
        .map(|(a, b)| {
            let share = values[a] / (values[a] - values[b]);
            [0, 1].map(|i| corners[a][i] + share * (corners[b][i] - corners[a][i]))
        });
    ends.next().zip(ends.next())
}

impl Tracer<'_> {
    fn along<T>(&self, u: f64, read: impl FnOnce(&Along<'_>) -> T) -> T {
        read(&self.on(&self.chart.curve(u), &self.gauge))
    }

    #[inline(never)]
    fn on<'a>(&'a self, curve: &'a Curve, gauge: &'a Gauge) -> Along<'a> {
        Along::new(self.cutter, curve, gauge)
    }

    fn generic(&self) -> [f64; 3] {
        GENERIC.map(|share| self.window.at([share, 0.0])[0])
    }

    /// Lowers the degree to what it really is, as for a cylinder along lines that are parallel to it.
    fn reduced(mut self) -> Self {
        let curves = self.generic().map(|u| self.chart.curve(u));
        let fits = |gauge: &Gauge| {
            curves.iter().all(|curve| {
                let along = self.on(curve, gauge);
                let allowed = 0.5 * self.cutter.noise + 16.0 * f64::EPSILON * along.polynomial.size();
                [-0.83, 0.41, 0.93]
                    .iter()
                    .all(|&t| (along.polynomial.value_and_slope(t).0 - along.value(t)).abs() <= allowed)
            })
        };
        let lower = (0..self.cutter.degree()).map(|degree| Gauge::new(self.chart, self.window.v, degree)).find(fits);
        self.gauge = lower.unwrap_or(self.gauge);
        self
    }

    fn trace(&self, traces: &mut Traces) {
        if !self.trace_level(traces) {
            let events = self.events(&mut traces.zeros);
            self.connect(&events, traces);
        }
    }

    /// Adds the arcs of a cutter that is the same along every curve, if it is.
    fn trace_level(&self, traces: &mut Traces) -> bool {
        let [first, middle, last] = self.generic();
        let reference = self.along(middle, |along| along.polynomial);
        let allowed = 0.5 * self.cutter.noise + 16.0 * f64::EPSILON * reference.size();
        let agrees = |along: &Along<'_>| {
            along.polynomial.coefficients.iter().zip(reference.coefficients).all(|(a, b)| (a - b).abs() <= allowed)
        };
        let is_level = self.along(first, agrees) && self.along(last, agrees);
        if is_level {
            self.along(middle, |along| {
                for root in along.roots() {
                    let [from, to] = self.window.u.map(|u| [u, self.gauge.v(along.place(root))]);
                    traces.arcs.push(Arc::straight(self.index, from, to, matches!(root, Root::Touch(_))));
                }
            });
        }
        is_level
    }

    /// The values of a polynomial of degree 2 or less at its stations. The discriminant stands in for the middle one because
    /// it stays smooth; `scale` gives it the same size.
    #[inline(always)]
    fn few_indicators<T: Lanes>(&self, u: T, scale: f64) -> [T; 3] {
        let parabola = Parabola::new(self.cutter, &self.chart.curve(u), &self.gauge);
        let [c, b, a] = parabola.coefficients;
        [c - b + a, if self.gauge.degree == 2 { parabola.discriminant() * scale } else { c + b }, c + b + a]
    }

    /// The same for a higher degree.
    #[inline(always)]
    fn many_indicators<T: Lanes>(&self, u: T) -> Stations<T> {
        u.apart(
            #[inline(always)]
            || {
                let curve = self.chart.curve(u);
                let along = Along::new(self.cutter, &curve, &self.gauge);
                along.sharp_values(&along.polynomial.stations())
            },
        )
    }

    fn indicator(&self, station: usize, u: f64, scale: f64) -> f64 {
        if self.gauge.degree <= 2 { self.few_indicators(u, scale)[station] } else { self.many_indicators(u)[station] }
    }

    /// Fills in the indicators at many places, from one station on.
    fn survey(&self, places: &Series, scale: f64, first: usize, all: &mut [Series]) {
        wide!(zero => for (pack, u) in packed(places).iter().enumerate() {
            let (few, many);
            let values = if self.gauge.degree <= 2 {
                few = self.few_indicators(zero.load(u), scale);
                &few[first..]
            } else {
                many = self.many_indicators(zero.load(u));
                &many[first..]
            };
            for (series, value) in all.iter_mut().zip(values) {
                packed_mut(series)[pack] = value.store();
            }
        });
    }

    fn events(&self, zeros: &mut Vec<Zero>) -> SmallVec<[Event; 12]> {
        let (degree, noise) = (self.gauge.degree, self.cutter.noise);
        let plain = |u: f64| Event { u, spread: 0.0, is_fold: false, pinches: 0, is_edge: false, is_break: false };
        let mut events: SmallVec<[Event; 12]> = SmallVec::from_iter([plain(self.window.u[0])]);
        let mut scale = 0.0;
        if degree == 2 {
            let size = |u: f64| {
                self.along(u, |along| along.polynomial.coefficients[2].abs().max(1e-3 * along.polynomial.size()))
            };
            scale = 0.25 / self.generic().map(size).into_iter().fold(0.0, f64::max);
        } else if degree > 2 {
            // As the leading coefficient changes sign, a root passes through infinity and the others are renumbered.
            let leading = |u: f64| self.along(u, |along| along.polynomial.coefficients[degree]);
            zeros.clear();
            zeros::find(&leading, self.window.u, &zeros::nodes(self.window.u).map(leading), 100.0 * noise, zeros);
            events.extend(zeros.iter().map(|zero| plain(zero.at)));
        }
        events.push(plain(self.window.u[1]));

        for span in 1..events.len() {
            let range = [events[span - 1].u, events[span].u];
            if range[1] - range[0] <= self.snap {
                continue;
            }
            let samples = &mut [[0.0; NODES]; MAX_DEGREE + 1][..=degree];
            self.survey(&zeros::nodes(range), scale, 0, samples);
            for (station, values) in samples.iter().enumerate() {
                let indicator = Batched {
                    one: |u: f64| self.indicator(station, u, scale),
                    many: |places: &Series| {
                        let mut values = [[0.0; NODES]];
                        self.survey(places, scale, station, &mut values);
                        values[0]
                    },
                };
                zeros.clear();
                zeros::find(&indicator, range, values, noise, zeros);
                events.extend(zeros.iter().map(|zero| self.event(station, zero)));
            }
        }
        self.merged(events)
    }

    fn event(&self, station: usize, zero: &Zero) -> Event {
        let degree = self.gauge.degree;
        let is_inner = station > 0 && station < degree;
        // A station that stands in for a missing root of the derivative marks no meeting of roots.
        let is_level = |along: &Along<'_>| {
            along.polynomial.value_and_slope(along.place(Root::Touch(station))).1.abs()
                <= 1e-6 * along.polynomial.size() + self.cutter.noise
        };
        let is_unbent = |along: &Along<'_>| {
            along.polynomial.derivative(1).value_and_slope(along.place(Root::Touch(station))).1.abs()
                <= 1e-3 * along.polynomial.size()
        };
        let is_meeting = is_inner && (degree == 2 || self.along(zero.at, is_level));
        Event {
            u: zero.at,
            spread: zero.error(),
            // Above degree 2, two folds can fall on one point, as in the middle of a horn torus.
            is_fold: is_meeting && (zero.kind == Kind::Simple || (degree > 2 && self.along(zero.at, is_unbent))),
            pinches: u8::from(zero.kind != Kind::Simple && (is_meeting || degree == 0)) << station,
            is_edge: !is_inner && self.lies_in_cutter(zero.at),
            is_break: is_meeting || (degree > 2 && !is_inner),
        }
    }

    fn lies_in_cutter(&self, u: f64) -> bool {
        let is_zero = |along: &Along<'_>| {
            [-1.0, -0.37, 0.53, 1.0].iter().all(|&t| along.value(t).abs() <= 4.0 * self.cutter.noise)
        };
        let is_inside = u > self.window.u[0] + self.snap && u < self.window.u[1] - self.snap;
        is_inside && (self.gauge.degree == 0 || self.along(u, is_zero))
    }

    fn merged(&self, mut events: SmallVec<[Event; 12]>) -> SmallVec<[Event; 12]> {
        events.sort_by(|a, b| a.u.total_cmp(&b.u));
        events.dedup_by(|next, last| {
            // Near an edge every indicator vanishes, each a little to one side.
            let reach = if last.is_edge || next.is_edge { 1e3 * self.snap } else { self.snap };
            let is_same =
                next.u - last.u <= reach + if self.gauge.degree > 2 { last.spread + next.spread } else { 0.0 };
            if is_same {
                let rank = |event: &Event| (!event.is_edge, event.spread.max(self.snap), !event.is_fold);
                if rank(next) < rank(last) {
                    (last.u, last.spread) = (next.u, next.spread);
                }
                last.is_fold |= next.is_fold;
                last.is_edge |= next.is_edge;
                last.is_break |= next.is_break;
                last.pinches |= next.pinches;
            }
            is_same
        });
        events
    }

    /// Joins the spans between events in which the same root exists into arcs.
    fn connect(&self, events: &[Event], traces: &mut Traces) {
        // Each root of the last span, with the event and the name with which its arc began.
        let mut open: SmallVec<[(Root, usize, Root); 4]> = SmallVec::new();
        for (index, event) in events.iter().enumerate() {
            let next = events.get(index + 1).filter(|_| self.gauge.degree > 0);
            let roots = next.map_or_else(Roots::new, |next| {
                self.along(event.u + OFF_CENTRE * (next.u - event.u), |along| along.roots())
            });
            if event.is_edge {
                let [from, to] = self.window.v.map(|v| [event.u, v]);
                traces.arcs.push(Arc::straight(self.index, from, to, event.pinches != 0));
            } else {
                for station in (1..self.gauge.degree).filter(|station| event.pinches >> station & 1 == 1) {
                    let t = self.along(event.u, |along| along.place(Root::Touch(station)));
                    traces.touches.push((self.index, self.chart.point([event.u, self.gauge.v(t)])));
                }
            }
            let successor = |rank: usize, root: Root| match (root, roots.get(rank)) {
                _ if event.is_break || event.is_edge => None,
                (Root::After(_), Some(Root::After(_))) if roots.len() == open.len() => Some(rank),
                (Root::After(_), _) => None,
                _ => roots.iter().position(|&other| other == root),
            };
            let mut following: SmallVec<[_; 4]> = roots.iter().map(|&root| (root, index, root)).collect();
            for (rank, &(last, start, first)) in open.iter().enumerate() {
                if let Some(next) = successor(rank, last) {
                    following[next] = (roots[next], start, first);
                    continue;
                }
                let ends = [first, last].map(|root| match root {
                    Root::After(station) => Root::Ranked { rank, count: open.len(), station },
                    _ => root,
                });
                let folds = [fold(events[..=start].iter().rev()), fold(events[index..].iter())];
                // On an edge the root is 0 / 0, and the arc merely passes through.
                let is_steady = [events[start].is_edge, event.is_edge];
                traces.arcs.push(Arc {
                    is_steady,
                    ..Arc::branch(self.index, self.gauge, ends, [events[start].u, event.u], folds)
                });
            }
            open = following;
        }
    }
}

/// The first fold among some events, unless the roots lose their identity before it.
fn fold<'a>(mut events: impl Iterator<Item = &'a Event>) -> Option<f64> {
    events.find(|event| event.is_fold || event.pinches != 0).filter(|event| event.is_fold).map(|event| event.u)
}
