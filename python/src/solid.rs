//! Solids, for a design that is written in Python.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use shapegrad::Join;

use crate::number::{Number, Real};

/// A solid in 2D or 3D. `a | b`, `a & b` and `a - b` are the union, the intersection and the difference.
///
/// Methods give a new solid. Vectors have two numbers or three, and angles are in degrees.
#[pyclass(frozen, from_py_object, module = "shapegrad")]
#[derive(Clone)]
pub struct Solid(pub shapegrad::Solid);

fn padded(vector: &[Number], fill: f64) -> PyResult<[Number; 3]> {
    match *vector {
        [x, y] => Ok([x, y, Number(fill.into())]),
        [x, y, z] => Ok([x, y, z]),
        _ => Err(PyValueError::new_err(format!("a vector has 2 or 3 numbers, not {}", vector.len()))),
    }
}

#[pymethods]
impl Solid {
    fn __or__(&self, other: Self) -> Self {
        Self(self.0.clone() | other.0)
    }

    fn __and__(&self, other: Self) -> Self {
        Self(self.0.clone() & other.0)
    }

    fn __sub__(&self, other: Self) -> Self {
        Self(self.0.clone() - other.0)
    }

    fn __repr__(&self) -> String {
        self.0.dimension().map_or("<empty Solid>".to_owned(), |dimension| format!("<{dimension}D Solid>"))
    }

    /// The union of any number of solids.
    #[staticmethod]
    fn union(solids: &Bound<'_, PyAny>) -> PyResult<Self> {
        let all = solids.try_iter()?.map(|own| Ok(own?.extract::<Self>()?.0)).collect::<PyResult<Vec<_>>>()?;
        Ok(Self(shapegrad::Solid::union(all)))
    }

    /// A union whose seams are rounded. A right-angled seam gets a fillet of this radius.
    #[staticmethod]
    fn blend(solids: Vec<Self>, radius: Number) -> Self {
        Self(shapegrad::Solid::blend(solids.into_iter().map(|own| own.0), radius))
    }

    /// Moves it.
    fn translate(&self, offset: Vec<Number>) -> PyResult<Self> {
        Ok(Self(self.0.clone().translate(padded(&offset, 0.0)?)))
    }

    /// Turns it about an axis through the origin, which is z by default. A 2D solid is projected back on its plane, as in OpenSCAD.
    #[pyo3(signature = (degrees, axis = None))]
    fn rotate(&self, degrees: Number, axis: Option<[Number; 3]>) -> Self {
        Self(axis.map_or_else(|| self.0.clone().rotate_z(degrees), |axis| self.0.clone().rotate_about(axis, degrees)))
    }

    /// Reflects it in the plane through the origin that has this normal.
    fn mirror(&self, normal: Vec<Number>) -> PyResult<Self> {
        Ok(Self(self.0.clone().mirror(padded(&normal, 0.0)?)))
    }

    /// Stretches it along the axes.
    fn scale(&self, factors: Vec<Number>) -> PyResult<Self> {
        Ok(Self(self.0.clone().scale(padded(&factors, 1.0)?)))
    }

    /// Maps each point x to `rows @ x + shift`.
    fn transform(&self, rows: [[Number; 3]; 3], shift: [Number; 3]) -> Self {
        Self(self.0.clone().transform(rows, shift))
    }

    /// Sweeps a 2D solid from z = 0 up to a height.
    fn extrude(&self, height: Number) -> Self {
        Self(self.0.clone().extrude(height))
    }

    /// Sweeps a 2D solid about its y axis, which becomes z. The default is a whole turn. What lies at negative x is left out.
    #[pyo3(signature = (degrees = None))]
    fn revolve(&self, degrees: Option<Number>) -> Self {
        Self(degrees.map_or_else(|| self.0.clone().revolve(), |degrees| self.0.clone().revolve_by(degrees)))
    }

    /// Grows a 2D solid by a distance, with round corners.
    fn offset(&self, distance: Number) -> Self {
        Self(self.0.clone().offset(distance, Join::Round))
    }

    /// Its convex hull.
    fn hull(&self) -> Self {
        Self(self.0.clone().hull())
    }

    /// Its Minkowski sum with another.
    fn minkowski(&self, other: Self) -> Self {
        Self(self.0.clone().minkowski(other.0))
    }

    /// Gives it a density.
    fn material(&self, density: Number) -> Self {
        Self(self.0.clone().material(density))
    }
}

/// A box from the origin to this corner. Like every primitive, it is empty if a size is not positive.
#[pyfunction]
pub fn cuboid(size: [Number; 3]) -> Solid {
    Solid(shapegrad::cuboid(size))
}

/// A ball about the origin.
#[pyfunction]
pub fn sphere(radius: Number) -> Solid {
    Solid(shapegrad::sphere(radius))
}

/// A cylinder about z, from z = 0 up.
#[pyfunction]
pub fn cylinder(radius: Number, height: Number) -> Solid {
    Solid(shapegrad::cylinder(radius, height))
}

/// A cone about z, with these radii at z = 0 and at its height.
#[pyfunction]
pub fn cone(bottom: Number, top: Number, height: Number) -> Solid {
    Solid(shapegrad::cone(bottom, top, height))
}

/// A ring about z.
#[pyfunction]
pub fn torus(major: Number, minor: Number) -> Solid {
    Solid(shapegrad::torus(major, minor))
}

/// The side of a plane that its normal points away from.
#[pyfunction]
pub fn half_space(normal: [Number; 3], offset: Number) -> Solid {
    Solid(shapegrad::half_space(normal, offset))
}

/// A solid with flat faces, each of which lists its corners.
#[pyfunction]
pub fn polyhedron(points: Vec<[Number; 3]>, faces: Vec<Vec<usize>>) -> Solid {
    Solid(shapegrad::polyhedron(points, faces))
}

/// A rectangle from the origin to this corner.
#[pyfunction]
pub fn rectangle(size: [Number; 2]) -> Solid {
    Solid(shapegrad::rectangle(size))
}

/// A disc about the origin.
#[pyfunction]
pub fn disc(radius: Number) -> Solid {
    Solid(shapegrad::disc(radius))
}

/// The side of a line that its normal points away from.
#[pyfunction]
pub fn half_plane(normal: [Number; 2], offset: Number) -> Solid {
    Solid(shapegrad::half_plane(normal, offset))
}

/// The region inside some corners.
#[pyfunction]
pub fn polygon(corners: Vec<[Number; 2]>) -> Solid {
    Solid(shapegrad::polygon(corners))
}

/// The region inside the closed cubic spline through some points.
#[pyfunction]
pub fn spline(points: Vec<[Number; 2]>) -> Solid {
    Solid(shapegrad::spline(points))
}

/// The points of a box at which `formula(x, y)` or `formula(x, y, z)` is not negative. The formula must not branch on those.
#[pyfunction]
pub fn implicit(formula: &Bound<'_, PyAny>, low: Vec<Number>, high: Vec<Number>) -> PyResult<Solid> {
    let mut outcome = Ok(());
    let mut at = |point: &[shapegrad::Real]| {
        let arguments = pyo3::types::PyTuple::new(formula.py(), point.iter().map(|&own| Real(own)));
        let value = arguments.and_then(|own| formula.call1(own)).and_then(|own| own.extract::<Number>());
        value.map(|own| own.0).map_err(|error| outcome = Err(error)).unwrap_or_default()
    };
    let solid = match (&low[..], &high[..]) {
        (&[a, b], &[c, d]) => shapegrad::implicit([a, b], [c, d], |point| at(&point)),
        (&[a, b, c], &[d, e, f]) => shapegrad::implicit([a, b, c], [d, e, f], |point| at(&point)),
        _ => return Err(PyValueError::new_err("the corners of the box must both have 2 numbers, or both 3")),
    };
    outcome.map(|()| Solid(solid))
}
