"""Exact shape derivatives of CSG solids and OpenSCAD models, and shape optimisation with them.

>>> import shapegrad as sg
>>> plate = sg.Study.of(lambda x, r: sg.cuboid([40, 20, 2]) - sg.cylinder(r, 2).translate([x, 10, 0]), x=12, r=3)
>>> round(plate.measure("volume")["volume"].derivative("r"), 4)
-37.6991

`Study.open` reads a model or a study file. The modules `scipy`, `openmdao`, `jax` and `dask` each need the extra of their name.
"""
from ._errors import Error, ShapegradWarning
from ._native import (
    VERSION,
    Real,
    Solid,
    cone,
    cuboid,
    cylinder,
    disc,
    half_plane,
    half_space,
    implicit,
    polygon,
    polyhedron,
    rectangle,
    sphere,
    spline,
    torus,
)
from ._results import Boundary, Check, Estimate, Measurement, Optimum, Table
from ._study import Probe, Study

__version__ = VERSION
__all__ = [
    "Boundary",
    "Check",
    "Error",
    "Estimate",
    "Measurement",
    "Optimum",
    "Probe",
    "Real",
    "ShapegradWarning",
    "Solid",
    "Study",
    "Table",
    "cone",
    "cuboid",
    "cylinder",
    "disc",
    "half_plane",
    "half_space",
    "implicit",
    "polygon",
    "polyhedron",
    "rectangle",
    "sphere",
    "spline",
    "torus",
]
