//! One-sided finite differences that know their own error.
//!
//! A quotient `D(h) = (f(b + h) - f(b)) / h` errs in two ways: by truncation, which shrinks with the step, and by the
//! errors of the two values over `h`, which grow. No one step suits every case, so the step falls by quarters, and each
//! new quotient extends a Richardson table.
//!
//! Where a contact opens, a measure grows as `h^(3/2)`, so `D(h) = f' + a √h + b h + c h^(3/2) + ...`. The table's columns
//! remove those terms in turn, and a smooth function merely has `a = c = 0`. An entry's truncation error is bounded by
//! its change from the row above, and the values' errors are carried through the same sums.
//!
//! A long step may cross a kink and give a steady but wrong slope. So a later entry replaces an earlier one whenever the
//! two contradict each other, and otherwise only if it is sharper.

/// Each step over the next. Its square root is 2, by which the terms of the series in `√h` fall.
pub(super) const RATIO: f64 = 4.0;

/// Terms of the series that are removed, up to `h²`. More would only add noise at the steps in use.
const TERMS: usize = 4;

/// The change between rows equals the remaining error for the slowest term, `√h`. Twice that covers the terms behind it.
const SAFETY: f64 = 2.0;

/// A derivative found from values alone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The extrapolated quotient.
    pub value: f64,
    /// A bound on its error, from truncation and from the values' errors.
    pub error: f64,
    /// The shortest step that went into it, negative on the left.
    pub step: f64,
}

/// An entry of the table.
#[derive(Clone, Copy)]
struct Entry {
    value: f64,
    noise: f64,
}

/// The differences of one function on one side.
#[derive(Clone, Default)]
pub(super) struct Ladder {
    row: Vec<Entry>,
    pub best: Option<Difference>,
    /// By how much the newest row differs from the one above, where that is more than noise explains, and otherwise 0.
    pub drift: f64,
}

impl Ladder {
    /// Takes in the function's `change` over the next, shorter `step`, and the `error` of that change.
    pub fn descend(&mut self, step: f64, change: f64, error: f64) {
        let mut row = vec![Entry { value: change / step, noise: error / step.abs() }];
        let mut sharpest: Option<(Difference, f64)> = None;
        for (column, above) in self.row.iter().enumerate() {
            let Entry { value, noise } = row[column];
            let change = (value - above.value).abs();
            let candidate = Difference { value, error: SAFETY * change + noise, step };
            if sharpest.is_none_or(|(other, _)| candidate.error < other.error) {
                sharpest = Some((candidate, if change > noise + above.noise { change } else { 0.0 }));
            }
            if column < TERMS {
                let fall = RATIO.sqrt().powi(column as i32 + 1);
                let (value, noise) = (fall * value - above.value, fall * noise + above.noise);
                row.push(Entry { value: value / (fall - 1.0), noise: noise / (fall - 1.0) });
            }
        }
        self.row = row;
        let Some((newest, drift)) = sharpest.filter(|(newest, _)| newest.error.is_finite()) else { return };
        self.drift = drift;
        let keeps = |best: Difference| {
            best.error < newest.error && (best.value - newest.value).abs() <= best.error + newest.error
        };
        if !self.best.is_some_and(keeps) {
            self.best = Some(newest);
        }
    }

    /// Notes a step at which the function has no value. What longer steps gave lies beyond that gap, and is dropped.
    pub fn miss(&mut self) {
        *self = Self::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn differentiate(function: impl Fn(f64) -> f64, error: f64) -> Difference {
        let mut ladder = Ladder::default();
        for step in (5..14).map(|row| RATIO.powi(-row)) {
            ladder.descend(step, function(step) - function(0.0), 2.0 * error);
        }
        ladder.best.unwrap()
    }

    #[test]
    fn the_error_bound_holds_and_is_sharp() {
        let smooth: fn(f64) -> f64 = |h| (1.0 + h).exp();
        let opening_contact: fn(f64) -> f64 = |h| 1.0 + 2.0 * h + 5.0 * h.powf(1.5) - h.powf(2.5);
        let near_kink: fn(f64) -> f64 = |h| 1.0 + h + 3.0 * (h - 1e-6).max(0.0);
        for (function, slope) in [(smooth, 1f64.exp()), (opening_contact, 2.0), (near_kink, 1.0)] {
            let found = differentiate(function, 1e-15);
            assert!((found.value - slope).abs() <= found.error && found.error < 1e-7, "{found:?}, not {slope}");
        }
    }

    #[test]
    fn noisy_values_widen_the_bound() {
        let found = differentiate(|h| h.sin() + 1e-9 * (1e12 * h).sin(), 1e-9);
        assert!((found.value - 1.0).abs() <= found.error && (1e-6..1e-4).contains(&found.error), "{found:?}");
    }
}
