//! The measures that need a field solve, and how hard to work at them.

use super::Origin;

/// A frequency of a higher number would need more vectors than it is worth keeping.
const HIGHEST_MODE: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Compliance,
    MaxStress,
    /// A high norm of the stress, which a search takes in place of the peak.
    StressNorm,
    /// Counted from 0.
    Frequency(usize),
    /// A component, or with none the length.
    Displacement(Option<usize>),
    ThermalCompliance,
    Temperature,
    /// The work of all that heats a part, for which a picture is refined.
    Heat,
}

#[derive(Clone, Debug)]
pub(crate) struct FieldMeasure {
    pub kind: Kind,
    pub case: Option<String>,
    /// The coordinates of a displacement or a temperature.
    pub point: Vec<f64>,
    pub origin: Origin,
}

impl Kind {
    pub fn is_thermal(self) -> bool {
        matches!(self, Self::ThermalCompliance | Self::Temperature | Self::Heat)
    }

    pub fn is_stress(self) -> bool {
        matches!(self, Self::MaxStress | Self::StressNorm)
    }

    pub fn is_at_point(self) -> bool {
        matches!(self, Self::Displacement(_) | Self::Temperature)
    }
}

impl FieldMeasure {
    /// The measure that a name in lower case stands for, such as `max_stress.landing` or `displacement.y`, with no point yet.
    pub fn named(name: &str) -> Option<Result<Self, String>> {
        let mut words: Vec<&str> = name.split('.').collect();
        let axis = ["x", "y", "z"].iter().position(|axis| words[0] == "displacement" && words.last() == Some(axis));
        words.truncate(words.len() - usize::from(axis.is_some()));
        let (kind, case) = match words[..] {
            ["compliance"] | ["compliance", _] => (Kind::Compliance, words.get(1)),
            ["max_stress"] | ["max_stress", _] => (Kind::MaxStress, words.get(1)),
            ["displacement"] | ["displacement", _] => (Kind::Displacement(axis), words.get(1)),
            ["thermal_compliance"] => (Kind::ThermalCompliance, None),
            ["temperature"] => (Kind::Temperature, None),
            ["frequency", number] => match number.parse().ok()? {
                number @ 1..=HIGHEST_MODE => (Kind::Frequency(number - 1), None),
                _ => return Some(Err(format!("frequencies are numbered from 1 to the limit of {HIGHEST_MODE}"))),
            },
            _ => return None,
        };
        Some(Ok(Self { kind, case: case.map(ToString::to_string), point: Vec::new(), origin: Origin::default() }))
    }
}

/// How to solve. The default is to refine, or to use the study's grid, and to give errors that hold.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effort {
    /// The study's own tolerance, if it has one.
    pub tolerance: Option<f64>,
    /// The side of the cells of a uniform grid.
    pub cell: Option<f64>,
    /// Whether the errors on that grid may leave out the grid's own, which takes a second solve to find.
    pub is_discrete: bool,
    /// If set, each load case's peak of stress is replaced by its norm times this factor.
    pub stress_factors: Option<Vec<f64>>,
}

impl Effort {
    /// The relative error that is asked of a measure.
    pub fn tolerance(&self, is_stress: bool, dimension: usize) -> f64 {
        self.tolerance.unwrap_or(if is_stress || dimension == 3 { 1e-2 } else { 1e-3 })
    }
}
