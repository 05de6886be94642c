//! What holds a part, what loads it, and what it is made of.

use std::sync::Arc;

use crate::source::{Diagnostic, Source, Span};

/// Something that acts on a part. In 2D the part has unit thickness, and vectors lie in its plane.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// The displacement is zero along each axis that is `true`.
    Fixed([bool; 3]),
    /// A total force, spread evenly over the place.
    Force([f64; 3]),
    /// A force on each unit of area.
    Traction([f64; 3]),
    /// A pressure on the part.
    Pressure(f64),
    /// An acceleration that weighs on the whole part.
    Gravity([f64; 3]),
    /// The whole part turns steadily.
    Spin {
        /// Its angular velocity, in radians per unit of time. In 2D it is along z.
        rate: [f64; 3],
        /// A point of the axis.
        centre: [f64; 3],
    },
    /// The temperature is held.
    Temperature(f64),
    /// A total heat per unit of time enters, spread evenly over the place.
    Power(f64),
    /// The same on each unit of area.
    Flux(f64),
    /// Heat leaves in proportion to the excess over a temperature.
    Convection {
        /// The heat that leaves a unit of area for each degree.
        coefficient: f64,
        /// The temperature of the surroundings.
        ambient: f64,
    },
    /// Heat arises in each unit of the whole part's volume.
    Source(f64),
}

impl Condition {
    /// Fixed along every axis.
    pub const CLAMPED: Self = Self::Fixed([true; 3]);

    pub(crate) fn is_thermal(&self) -> bool {
        matches!(
            self,
            Self::Temperature(_) | Self::Power(_) | Self::Flux(_) | Self::Convection { .. } | Self::Source(_)
        )
    }

    pub(crate) fn is_load(&self) -> bool {
        !self.is_thermal() && !matches!(self, Self::Fixed(_))
    }

    pub(crate) fn is_inside(&self) -> bool {
        matches!(self, Self::Gravity(_) | Self::Spin { .. } | Self::Source(_))
    }
}

/// A part of the boundary. The default is all of it, and each method narrows it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    pub(crate) within: Option<[[f64; 3]; 2]>,
    pub(crate) tag: Option<String>,
    pub(crate) facing: Option<[f64; 3]>,
}

impl Place {
    /// What lies in a closed box, which may be flat or infinite, and stands still. In 2D, z is not used.
    #[must_use]
    pub fn within(self, low: [f64; 3], high: [f64; 3]) -> Self {
        Self { within: Some([low, high]), ..self }
    }

    /// The faces of the solids that were [tagged](crate::Solid::tagged) with this word.
    #[must_use]
    pub fn tagged(self, tag: impl Into<String>) -> Self {
        Self { tag: Some(tag.into()), ..self }
    }

    /// The flat faces whose outward normals are within 5° of a direction.
    #[must_use]
    pub fn facing(self, direction: [f64; 3]) -> Self {
        Self { facing: Some(direction), ..self }
    }
}

/// Where something stands in a study file, if it came from one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin(pub Option<(Arc<Source>, Span)>);

impl Origin {
    pub fn fault(&self, message: impl Into<String>) -> Diagnostic {
        match &self.0 {
            Some((source, span)) => Diagnostic::at(source, *span, message),
            None => Diagnostic::new(message),
        }
    }
}

/// A number, unless it was left out.
pub(crate) type Given = Option<(f64, Origin)>;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub condition: Condition,
    pub place: Place,
    /// The load case that it belongs to, or none for all.
    pub case: Option<String>,
    pub origin: Origin,
}

/// A part's material, supports and loads. They are checked when a study measures something that needs them.
#[derive(Clone, Debug, Default)]
pub struct Physics {
    pub(crate) young: Given,
    pub(crate) poisson: Given,
    pub(crate) conductivity: Given,
    pub(crate) is_plane_strain: bool,
    pub(crate) cell: Given,
    pub(crate) gigabytes: Given,
    pub(crate) entries: Vec<Entry>,
    /// The length of each vector that a file gave.
    pub(crate) lengths: Vec<(usize, Origin)>,
    /// Whether the study gave a density, which a frequency or a weight must not assume.
    pub(crate) has_density: bool,
}

fn given(number: f64) -> Given {
    Some((number, Origin::default()))
}

impl Physics {
    /// Sets Young's modulus and Poisson's ratio, wherever the solid has [none of its own](crate::Solid::elastic).
    #[must_use]
    pub fn elastic(self, young: f64, poisson: f64) -> Self {
        Self { young: given(young), poisson: given(poisson), ..self }
    }

    /// The same for the conductivity of heat.
    #[must_use]
    pub fn conducting(self, conductivity: f64) -> Self {
        Self { conductivity: given(conductivity), ..self }
    }

    /// Takes a 2D part as the section of a long prism. The default is a thin sheet, in plane stress.
    #[must_use]
    pub fn plane_strain(self) -> Self {
        Self { is_plane_strain: true, ..self }
    }

    /// Adds a condition. Gravity, spin and a source act on the whole part, and take the default place.
    #[must_use]
    pub fn with(mut self, condition: Condition, place: Place) -> Self {
        self.entries.push(Entry { condition, place, case: None, origin: Origin::default() });
        self
    }

    /// Adds a load to just one named load case. Every case also has the loads that were added with no name.
    #[must_use]
    pub fn with_in_case(mut self, case: impl Into<String>, load: Condition, place: Place) -> Self {
        self.entries.push(Entry { condition: load, place, case: Some(case.into()), origin: Origin::default() });
        self
    }

    /// Solves on a uniform grid with cells of this side. The default is to refine one until it meets the tolerance.
    #[must_use]
    pub fn grid(self, cell: f64) -> Self {
        Self { cell: given(cell), ..self }
    }

    /// Limits the memory of the equations. The default is 2 GB.
    #[must_use]
    pub fn memory(self, gigabytes: f64) -> Self {
        Self { gigabytes: given(gigabytes), ..self }
    }

    /// The names of the load cases, in lower case and in order.
    pub(crate) fn cases(&self) -> Vec<String> {
        let mut cases: Vec<String> = Vec::new();
        for case in self.entries.iter().filter_map(|entry| Some(entry.case.as_ref()?.to_lowercase())) {
            cases.extend((!cases.contains(&case)).then_some(case));
        }
        cases
    }

    /// The measures that are reported when none is asked for.
    pub(crate) fn default_measures(&self) -> Vec<String> {
        let has = |test: fn(&Condition) -> bool| self.entries.iter().any(|entry| test(&entry.condition));
        let mut names: Vec<String> = self.cases().iter().map(|case| format!("compliance.{case}")).collect();
        if names.is_empty() && has(Condition::is_load) {
            names.push("compliance".into());
        } else if names.is_empty() && self.has_density && has(|own| matches!(own, Condition::Fixed(_))) {
            names.push("frequency.1".into());
        }
        names.extend(has(|own| matches!(own, Condition::Source(_))).then(|| "thermal_compliance".into()));
        names
    }
}
