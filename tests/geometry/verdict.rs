//! Compares estimates with exact values, and reports every disagreement at once.

use shapegrad::{Design, Estimate, Measure, Options, Part};

/// A one-sided derivative that must not exist.
pub const NONE: f64 = f64::NAN;
/// The rounding of an expected value, relative to its scale: some tens of operations, and far below the tolerance.
const ROUNDING: f64 = 2e-14;
/// A stated error must be of use. This is the default tolerance, with room for scales that are sums of absolute values.
const USEFUL: f64 = 1e-7;

/// A parameter, with the left and the right derivative by it.
pub type Rate<'a> = (&'a str, f64, f64);

pub fn smooth(parameter: &str, rate: f64) -> Rate<'_> {
    (parameter, rate, rate)
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub fn measure(part: &Part, measure: Measure, options: &Options) -> Estimate {
    part.measure(&[measure], options).unwrap().remove(0).unwrap()
}

/// The faults found so far. Dropping it fails the test if there are any.
#[derive(Default)]
pub struct Verdict(Vec<String>);

impl Verdict {
    pub fn require(&mut self, holds: bool, fault: impl FnOnce() -> String) {
        if !holds {
            self.0.push(fault());
        }
    }

    pub fn near(&mut self, what: &str, found: f64, wanted: f64, margin: f64) {
        self.require((found - wanted).abs() <= margin, || {
            format!("{what}: found {found:?}, wanted {wanted:?} within {margin:.1e}")
        });
    }

    /// One side of a derivative: near the wanted value, or else missing and warned of.
    pub fn side(&mut self, what: &str, found: Option<f64>, wanted: f64, margin: f64, warnings: &[String]) {
        match found {
            Some(found) => self.near(what, found, wanted, margin),
            None => self.require(wanted.is_nan() && !warnings.is_empty(), || {
                format!("{what}: found none, wanted {wanted:?}; warnings {warnings:?}")
            }),
        }
    }

    /// The true errors are within the stated ones, and those are small beside `scale`.
    pub fn estimate(&mut self, what: &str, found: &Estimate, value: f64, rates: &[Rate<'_>], scale: f64) {
        self.near(what, found.value, value, found.error + ROUNDING * scale);
        self.require(found.within_tolerance && found.error <= USEFUL * scale, || {
            format!("{what}: {found} misses the tolerance")
        });
        for &(name, left, right) in rates {
            let (rate, scale) = (found.derivative(name), scale.max(left.abs()).max(right.abs()));
            let (what, margin) = (format!("{what} by {name}"), rate.error + ROUNDING * scale);
            self.side(&what, rate.right, right, margin, &found.warnings);
            if left != right || rate.is_kink() {
                self.side(&format!("left {what}"), rate.left, left, margin, &found.warnings);
            }
            self.require(left != right || !rate.is_kink(), || format!("{what}: a false kink, {rate}"));
            self.require(rate.error <= USEFUL * scale, || format!("{what}: a stated error of {:e}", rate.error));
        }
    }

    /// Measures a design of about unit size with the default options.
    pub fn expect(&mut self, design: &Design, what: Measure, value: f64, rates: &[Rate<'_>]) -> &mut Self {
        let found = design.measure(what.clone()).unwrap();
        self.estimate(&format!("{what:?}"), &found, value, rates, value.abs().max(1.0));
        self
    }
}

impl Drop for Verdict {
    fn drop(&mut self) {
        assert!(self.0.is_empty() || std::thread::panicking(), "{} faults:\n{}", self.0.len(), self.0.join("\n"));
    }
}
