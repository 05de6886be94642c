//! The number that a design's function computes with.

use pyo3::basic::CompareOp;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// A number that remembers how it depends on the parameters of a design.
///
/// It mixes with floats in arithmetic and comparisons, and NumPy's functions find its methods. Angles are in radians. It belongs to
/// one call of the design's function.
#[pyclass(frozen, from_py_object, module = "shapegrad")]
#[derive(Clone, Copy)]
pub struct Real(pub shapegrad::Real);

/// A `Real`, or anything that is a float.
#[derive(Clone, Copy)]
pub struct Number(pub shapegrad::Real);

impl FromPyObject<'_, '_> for Number {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match object.cast::<Real>() {
            Ok(real) => Ok(Self(real.get().0)),
            Err(_) => Ok(Self(object.extract::<f64>()?.into())),
        }
    }
}

impl From<Number> for shapegrad::Real {
    fn from(number: Number) -> Self {
        number.0
    }
}

#[pymethods]
impl Real {
    #[new]
    fn new(value: Number) -> Self {
        Self(value.0)
    }

    /// The plain value. What is computed from it has no derivative.
    #[getter]
    fn value(&self) -> f64 {
        self.0.value()
    }

    fn __float__(&self) -> PyResult<f64> {
        let advice =
            "a float would lose its derivatives: use a method such as `x.sqrt()`, a function of NumPy, or `x.value`";
        if self.0.is_constant() { Ok(self.0.value()) } else { Err(PyTypeError::new_err(advice)) }
    }

    fn __int__(&self) -> i64 {
        self.0.discrete() as i64
    }

    fn __floor__(&self) -> i64 {
        self.0.floor().value() as i64
    }

    fn __ceil__(&self) -> i64 {
        self.0.ceil().value() as i64
    }

    fn __round__(&self) -> i64 {
        self.0.round().value() as i64
    }

    fn __bool__(&self) -> bool {
        self.0 != 0.0
    }

    fn __repr__(&self) -> String {
        format!("Real({:?})", self.0)
    }

    fn __richcmp__(&self, other: Number, comparison: CompareOp) -> bool {
        self.0.partial_cmp(&other.0).map_or(matches!(comparison, CompareOp::Ne), |order| comparison.matches(order))
    }

    fn __add__(&self, other: Number) -> Self {
        Self(self.0 + other.0)
    }

    fn __radd__(&self, other: Number) -> Self {
        Self(other.0 + self.0)
    }

    fn __sub__(&self, other: Number) -> Self {
        Self(self.0 - other.0)
    }

    fn __rsub__(&self, other: Number) -> Self {
        Self(other.0 - self.0)
    }

    fn __mul__(&self, other: Number) -> Self {
        Self(self.0 * other.0)
    }

    fn __rmul__(&self, other: Number) -> Self {
        Self(other.0 * self.0)
    }

    fn __truediv__(&self, other: Number) -> Self {
        Self(self.0 / other.0)
    }

    fn __rtruediv__(&self, other: Number) -> Self {
        Self(other.0 / self.0)
    }

    fn __pow__(&self, other: Number, _modulus: Option<i64>) -> Self {
        Self(self.0.powf(other.0))
    }

    fn __rpow__(&self, other: Number, _modulus: Option<i64>) -> Self {
        Self(other.0.powf(self.0))
    }

    fn __neg__(&self) -> Self {
        Self(-self.0)
    }

    fn __pos__(&self) -> Self {
        *self
    }

    fn __abs__(&self) -> Self {
        Self(self.0.abs())
    }

    /// The greater of two numbers. Unlike Python's `max`, it gives both one-sided derivatives at a tie.
    fn max(&self, other: Number) -> Self {
        Self(self.0.max(other.0))
    }

    /// The lesser of two numbers, likewise.
    fn min(&self, other: Number) -> Self {
        Self(self.0.min(other.0))
    }

    /// The length of the vector `(self, other)`.
    fn hypot(&self, other: Number) -> Self {
        Self(self.0.hypot(other.0))
    }

    /// The angle of the point `(x, self)`.
    fn arctan2(&self, x: Number) -> Self {
        Self(self.0.atan2(x.0))
    }

    /// The square root.
    fn sqrt(&self) -> Self {
        Self(self.0.sqrt())
    }

    /// The exponential function.
    fn exp(&self) -> Self {
        Self(self.0.exp())
    }

    /// The natural logarithm.
    fn log(&self) -> Self {
        Self(self.0.ln())
    }

    /// The sine.
    fn sin(&self) -> Self {
        Self(self.0.sin())
    }

    /// The cosine.
    fn cos(&self) -> Self {
        Self(self.0.cos())
    }

    /// The tangent.
    fn tan(&self) -> Self {
        Self(self.0.tan())
    }

    /// The inverse sine.
    fn arcsin(&self) -> Self {
        Self(self.0.asin())
    }

    /// The inverse cosine.
    fn arccos(&self) -> Self {
        Self(self.0.acos())
    }

    /// The inverse tangent.
    fn arctan(&self) -> Self {
        Self(self.0.atan())
    }

    /// Converts degrees to radians.
    fn radians(&self) -> Self {
        Self(self.0.to_radians())
    }

    /// Converts radians to degrees.
    fn degrees(&self) -> Self {
        Self(self.0.to_degrees())
    }
}
