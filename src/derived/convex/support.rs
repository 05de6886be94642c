//! The convex hull of circles, arcs and points in the plane, in plain numbers.
//!
//! In the direction `θ`, a circle reaches as far as `x cos θ + y sin θ + r`. The hull reaches as far as the best of them, so
//! it is their upper envelope, which is found by merging those of two halves (Rappaport, 1992).

use std::f64::consts::TAU;
use std::ops::Sub;

/// The function `x cos θ + y sin θ + level`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wave {
    pub x: f64,
    pub y: f64,
    pub level: f64,
}

impl Wave {
    pub fn at(self, angle: f64) -> f64 {
        let (sin, cos) = angle.sin_cos();
        self.x * cos + self.y * sin + self.level
    }

    pub fn amplitude(self) -> f64 {
        (self.x * self.x + self.y * self.y).sqrt()
    }

    /// The angles at which it rises through zero and then falls through it, if it does.
    pub fn zeros(self) -> Option<[f64; 2]> {
        let square = self.x * self.x + self.y * self.y - self.level * self.level;
        let [crest, half] = (square > 0.0).then(|| [self.y.atan2(self.x), square.sqrt().atan2(-self.level)])?;
        Some([crest - half, crest + half])
    }

    /// Its greatest value in a rising range of angles.
    fn peak(self, range: [f64; 2]) -> f64 {
        match is_within(self.y.atan2(self.x), range) {
            true => self.amplitude() + self.level,
            false => self.at(range[0]).max(self.at(range[1])),
        }
    }
}

impl Sub for Wave {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y, level: self.level - other.level }
    }
}

/// Whether an angle is in a rising range, give or take whole turns.
pub fn is_within(angle: f64, [from, to]: [f64; 2]) -> bool {
    (angle - from).rem_euclid(TAU) <= to - from
}

/// The directions in which one circle reaches furthest.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub circle: usize,
    pub angles: [f64; 2],
}

/// Who leads up to each angle, from 0 to a full turn. An arc has directions in which nobody does.
type Lead = Vec<(Option<usize>, f64)>;

/// Circles, each of which counts whole or in a range of directions.
pub struct Circles {
    pub waves: Vec<Wave>,
    pub arcs: Vec<Option<[f64; 2]>>,
    /// The distance that counts as none.
    pub slack: f64,
}

impl Circles {
    /// The spans of the hull in rising order, without those that stand out by no more than the slack.
    pub fn envelope(&self) -> Vec<Span> {
        let (mut spans, mut from) = (Vec::new(), 0.0);
        for (circle, to) in self.lead(0, self.waves.len()) {
            spans.extend(circle.map(|circle| Span { circle, angles: [from, to] }));
            from = to;
        }
        let mut kept = Vec::with_capacity(spans.len());
        spans.into_iter().for_each(|span| self.push(&mut kept, span));
        // The last span and the first are neighbours too.
        let mut first = 0;
        while first + 1 < kept.len() {
            let turned = Span { angles: kept[first].angles.map(|angle| angle + TAU), ..kept[first] };
            let Some(joined) = self.joined(kept[kept.len() - 1], turned) else { break };
            first += 1;
            kept.pop();
            let mut rest = kept.split_off(first);
            self.push(&mut rest, joined);
            kept.append(&mut rest);
        }
        kept.split_off(first)
    }

    /// Whether all of a circle is inside the hull, and not just its arc.
    pub fn holds(&self, spans: &[Span], circle: usize) -> bool {
        let excess = |span: &Span| (self.waves[circle] - self.waves[span.circle]).peak(span.angles);
        self.arcs[circle].is_none() || spans.iter().all(|span| excess(span) <= self.slack)
    }

    fn push(&self, spans: &mut Vec<Span>, mut span: Span) {
        while let Some(joined) = spans.last().and_then(|&last| self.joined(last, span)) {
            spans.pop();
            span = joined;
        }
        spans.push(span);
    }

    /// One span for two neighbours, if either circle reaches as far as the other does in its own.
    fn joined(&self, first: Span, second: Span) -> Option<Span> {
        let (a, b) = (self.waves[first.circle], self.waves[second.circle]);
        let is_matched = |angles: [f64; 2]| {
            (a - b).at(0.5 * (angles[0] + angles[1])).abs() <= self.slack
                && (a - b).peak(angles).max((b - a).peak(angles)) <= self.slack
        };
        let circle = match (is_matched(second.angles), is_matched(first.angles)) {
            (true, true) => first.circle.min(second.circle),
            (true, false) => first.circle,
            (false, true) => second.circle,
            (false, false) => return None,
        };
        Some(Span { circle, angles: [first.angles[0], second.angles[1]] })
    }

    fn lead(&self, from: usize, to: usize) -> Lead {
        match (to - from, self.arcs.get(from).copied().flatten()) {
            (0, _) => Lead::new(),
            (1, None) => vec![(Some(from), TAU)],
            (1, Some([low, high])) => match (low.rem_euclid(TAU), low.rem_euclid(TAU) + high - low) {
                (low, high) if high <= TAU => vec![(None, low), (Some(from), high), (None, TAU)],
                (low, high) => vec![(Some(from), (high - TAU).min(low)), (None, low), (Some(from), TAU)],
            },
            (count, _) => self.merged(&self.lead(from, from + count / 2), &self.lead(from + count / 2, to)),
        }
    }

    fn merged(&self, mut first: &[(Option<usize>, f64)], mut second: &[(Option<usize>, f64)]) -> Lead {
        let (mut lead, mut from) = (Lead::with_capacity(first.len() + second.len()), 0.0);
        let mut add = |circle: Option<usize>, to: f64| match lead.last_mut() {
            Some(last) if last.0 == circle => last.1 = to,
            _ => lead.push((circle, to)),
        };
        while let ([(a, a_end), ..], [(b, b_end), ..]) = (first, second) {
            let to = a_end.min(*b_end);
            match (*a, *b) {
                _ if to <= from => {}
                (Some(a), Some(b)) => {
                    let gap = self.waves[a] - self.waves[b];
                    match gap.zeros().map(|zeros| zeros.map(|zero| from + (zero - from).rem_euclid(TAU))) {
                        None => add(Some(if gap.level >= 0.0 { a } else { b }), to),
                        Some([rise, fall]) => {
                            let turns = if fall < rise {
                                [(a, fall), (b, rise), (a, to)]
                            } else {
                                [(b, rise), (a, fall), (b, to)]
                            };
                            for (circle, end) in turns.into_iter().map(|(circle, end)| (circle, end.min(to))) {
                                if end > from {
                                    add(Some(circle), end);
                                    from = end;
                                }
                            }
                        }
                    }
                }
                (a, b) => add(a.or(b), to),
            }
            from = from.max(to);
            (first, second) = (&first[usize::from(*a_end <= to)..], &second[usize::from(*b_end <= to)..]);
        }
        lead
    }
}
