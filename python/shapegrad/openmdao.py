"""A study as a component of an OpenMDAO model."""
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import openmdao.api as om

from ._errors import Error
from ._results import Measurement
from ._study import Names, Study

__all__ = ["Component"]


def _name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_")


class Component(om.ExplicitComponent):  # type: ignore[misc]
    """Measures of a design, as functions of its parameters, with exact partial derivatives.

    `outputs` are expressions, or a mapping from names to expressions. `inputs` are parameters, and by default all of them. In a name,
    what OpenMDAO does not allow becomes `_`: `size[0]` is `size_0`, and `inertia.zz` is `inertia_zz`. A design that cannot be built
    raises `AnalysisError`, so that a driver or a solver can step back.
    """

    def __init__(self, study: Study, outputs: Names | Mapping[str, str], inputs: Names | None = None, **options: Any) -> None:
        super().__init__(**options)
        expressions = [outputs] if isinstance(outputs, str) else outputs
        named = expressions.items() if isinstance(expressions, Mapping) else [(_name(own), own) for own in expressions]
        self._measures = dict(named)
        self._probe = study.probe(self._measures.values(), wrt=inputs)
        self._starts = {_name(own): study.parameters[own] for own in self._probe.wrt}
        if len(self._measures.keys() | self._starts.keys()) < len(named) + len(self._probe.wrt):
            raise Error("two inputs or outputs have one name; give the outputs as a mapping from names to expressions")
        self._last: tuple[list[float], Measurement] | None = None

    def setup(self) -> None:
        """Declares the inputs, the outputs and the partials."""
        for name, value in self._starts.items():
            self.add_input(name, value)
        for name, expression in self._measures.items():
            self.add_output(name, desc=expression)
        self.declare_partials("*", "*")

    def _measure(self, inputs: Any) -> Measurement:
        point = [float(inputs[name][0]) for name in self._starts]
        if self._last is None or self._last[0] != point:
            try:
                self._last = point, self._probe(point)
            except Error as error:
                raise om.AnalysisError(str(error)) from error
        if np.isnan(self._last[1].vector).any():
            raise om.AnalysisError("; ".join(self._last[1].warnings))
        return self._last[1]

    def compute(self, inputs: Any, outputs: Any) -> None:
        """Sets the outputs."""
        found = self._measure(inputs)
        for name, expression in self._measures.items():
            outputs[name] = found[expression].value

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        """Sets the right-hand derivatives, from the same evaluation."""
        found = self._measure(inputs)
        for name, expression in self._measures.items():
            for parameter, slope in zip(self._starts, found[expression].gradient, strict=True):
                partials[name, parameter] = slope
