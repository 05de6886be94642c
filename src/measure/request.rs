//! What can be asked of a part, and why a request can fail.

use std::fmt;
use std::sync::Arc;

use shapegrad_primitives::Real;

use crate::design::{BuildError, UnknownParameter};

/// The Hessians of the usual measures by as many parameters take half a gigabyte.
const MOST_FOR_HESSIAN: usize = 1000;

/// A coordinate axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Axis {
    X,
    Y,
    Z,
}

/// A number that describes a solid. A 2D solid is a thin sheet in the plane z = 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Measure {
    /// The volume of a 3D solid.
    Volume,
    /// The surface area of a 3D solid, or the area of a 2D one.
    Area,
    /// The length of the boundary of a 2D solid.
    Perimeter,
    /// The volume, or in 2D the area, times the density.
    Mass,
    /// A coordinate of the centre of mass.
    Centroid(Axis),
    /// An entry of the inertia tensor about the centroid. Off the diagonal it is `-∫ρxy`.
    Inertia(Axis, Axis),
    /// An entry of the inertia tensor about the origin.
    InertiaAboutOrigin(Axis, Axis),
    /// The first, second or third principal moment of inertia, in ascending order from 1.
    Principal(usize),
    /// The least coordinate of any point of the solid.
    Low(Axis),
    /// The greatest coordinate of any point of the solid.
    High(Axis),
    /// The greatest coordinate less the least.
    Size(Axis),
    /// The curvature of a spline at a supporting point, in the plane of its profile. It is positive where the region inside
    /// the spline is convex.
    Curvature {
        /// The spline's number, from 0 in the order of the solid's tree.
        spline: usize,
        /// The point's number, from 0.
        point: usize,
    },
    /// The greatest [curvature](Self::Curvature) along the whole of a spline.
    GreatestCurvature {
        /// The spline's number.
        spline: usize,
    },
    /// The least [curvature](Self::Curvature) along the whole of a spline.
    LeastCurvature {
        /// The spline's number.
        spline: usize,
    },
    /// The integral of a function over the solid.
    Integral(Integrand),
    /// The integral of a function over the solid's boundary.
    SurfaceIntegral(Integrand),
}

impl Measure {
    pub(super) fn check(&self, dimension: usize) -> Result<(), MeasureError> {
        let fault = match (self, dimension) {
            (Self::Volume, 2) => "a 2D solid has no volume: ask for its area",
            (Self::Perimeter, 3) => "a 3D solid has no perimeter: ask for its area",
            (Self::Principal(0 | 4..), _) => "the principal moments are numbered 1, 2 and 3",
            _ => return Ok(()),
        };
        Err(MeasureError::Request(fault.into()))
    }
}

type Function = dyn Fn([Real; 3], &[Real]) -> Real + Send + Sync;

/// A function of position, and of any of the design's parameters.
///
/// Unless it is declared a [polynomial](Self::polynomial), it is only ever called at points of the solid.
#[derive(Clone)]
pub struct Integrand {
    pub(crate) parameters: Vec<String>,
    pub(crate) function: Arc<Function>,
    pub(crate) degree: Option<usize>,
}

impl Integrand {
    /// A function of `[x, y, z]` and of the named parameters.
    pub fn new<const N: usize>(
        parameters: [&str; N],
        function: impl Fn([Real; 3], [Real; N]) -> Real + Send + Sync + 'static,
    ) -> Self {
        Self::with_parameters(parameters, move |point, values| function(point, std::array::from_fn(|i| values[i])))
    }

    /// As [`new`](Self::new), for a list of parameters whose length is only known at run time.
    pub fn with_parameters(
        parameters: impl IntoIterator<Item = impl Into<String>>,
        function: impl Fn([Real; 3], &[Real]) -> Real + Send + Sync + 'static,
    ) -> Self {
        Self {
            parameters: parameters.into_iter().map(Into::into).collect(),
            function: Arc::new(function),
            degree: None,
        }
    }

    /// Promises that it is a polynomial in x, y and z of at most this total degree. Its volume integral is then taken on
    /// the boundary, which is many times faster.
    #[must_use]
    pub fn polynomial(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }
}

impl fmt::Debug for Integrand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrand")
            .field("parameters", &self.parameters)
            .field("degree", &self.degree)
            .finish_non_exhaustive()
    }
}

/// How to measure. Start from the default and change what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The error asked for in values and derivatives, relative to each quantity's natural scale: `∫|f|` for an
    /// integral, the part's size for a centroid. The default is 1e-9.
    pub tolerance: f64,
    /// The mass of a unit of volume, or in 2D of area, wherever no [material](crate::Solid::material) sets it. The default is 1.
    pub density: f64,
    /// The parameters to take derivatives by. The default, `None`, means all; an empty list gives values alone.
    pub with_respect_to: Option<Vec<String>>,
    /// A direction in parameter space, with one entry for each parameter that derivatives are taken by. At a kink, the
    /// result is then the whole gradient of the smooth piece that this direction leads into, with left and right
    /// derivatives equal. Elsewhere it changes nothing.
    pub heading: Option<Vec<f64>>,
    /// Whether to take [second derivatives](super::Estimate::second_derivative) too. The default is not to.
    pub hessian: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { tolerance: 1e-9, density: 1.0, with_respect_to: None, heading: None, hessian: false }
    }
}

impl Options {
    /// Sets the [`tolerance`](#structfield.tolerance).
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the [`density`](#structfield.density).
    #[must_use]
    pub fn density(self, density: f64) -> Self {
        Self { density, ..self }
    }

    /// Takes derivatives by these parameters only.
    #[must_use]
    pub fn with_respect_to(self, parameters: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { with_respect_to: Some(parameters.into_iter().map(Into::into).collect()), ..self }
    }

    /// Takes second derivatives too.
    #[must_use]
    pub fn with_hessian(self) -> Self {
        Self { hessian: true, ..self }
    }

    /// Takes no derivatives.
    #[must_use]
    pub fn values_only(self) -> Self {
        Self { with_respect_to: Some(Vec::new()), hessian: false, ..self }
    }

    /// The names of the parameters, among these, that derivatives are taken by.
    pub(crate) fn names(&self, parameters: &[crate::Parameter]) -> Arc<[String]> {
        self.with_respect_to
            .as_deref()
            .map_or_else(|| parameters.iter().map(|own| own.name.clone()).collect(), Arc::from)
    }

    pub(super) fn check(&self, parameters: usize) -> Result<(), MeasureError> {
        let fault = if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            format!("the tolerance must be between 0 and 1, not {}", self.tolerance)
        } else if !(self.density > 0.0 && self.density.is_finite()) {
            format!("the density must be a positive number, not {}", self.density)
        } else if self
            .heading
            .as_ref()
            .is_some_and(|heading| heading.len() != parameters || heading.iter().any(|x| !x.is_finite()))
        {
            format!("the heading must have {parameters} finite entries, one for each derivative")
        } else if self.hessian && parameters > MOST_FOR_HESSIAN {
            format!("second derivatives are taken by at most {MOST_FOR_HESSIAN} parameters, not {parameters}")
        } else {
            return Ok(());
        };
        Err(MeasureError::Request(fault))
    }
}

/// A measure that has no value for this solid, such as the centroid of nothing.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{reason}")]
pub struct Undefined {
    reason: String,
}

impl Undefined {
    pub(crate) fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into() }
    }
}

/// Why a measurement was not made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MeasureError {
    /// The design gave no part.
    #[error(transparent)]
    Build(#[from] BuildError),
    /// The options or an integrand name a parameter that the design lacks.
    #[error(transparent)]
    UnknownParameter(#[from] UnknownParameter),
    /// An option is out of range, or a measure does not apply in the part's dimension.
    #[error("{0}")]
    Request(String),
    /// The one measure that was asked for has no value.
    #[error(transparent)]
    Undefined(#[from] Undefined),
}
