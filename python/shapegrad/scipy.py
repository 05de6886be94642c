"""A study as a problem for `scipy.optimize.minimize`, with exact Jacobians."""
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.optimize

from ._results import Array
from ._study import Study

__all__ = ["Problem", "minimize"]


class Problem:
    """The objective, the constraints and the bounds of a study. `scipy.optimize.minimize(**problem.arguments)` solves it.

    One evaluation at a point serves all the functions and their Jacobians. At a kink those are right-hand derivatives. A maximum is
    sought as the minimum of the negative, and with no objective it is the change in the variables that is least.

    SciPy's tolerances are absolute. So unless `scaled` is false, each function is divided by how much it changes across the bounds,
    as its gradient at the start tells.
    """

    def __init__(self, study: Study, *, scaled: bool = True) -> None:
        variables = study._engine.variables()
        self.names = [own[0] for own in variables]
        """The variables, in the order of x."""
        start, lower, upper = np.array([own[1:] for own in variables]).T
        self.x0: Array = start.clip(lower, upper)
        self.bounds = scipy.optimize.Bounds(lower, upper)
        self._probe = study.probe(wrt=self.names)
        self._evaluate = lru_cache(maxsize=4)(self._measure)
        roles = np.array(list(self._probe.expressions.values()))
        self._widths = np.where(np.isfinite(upper - lower) & (upper > lower), upper - lower, np.abs(self.x0) + (self.x0 == 0))
        values, jacobian = self._evaluate(self.x0.tobytes())
        swings = np.abs(np.nan_to_num(jacobian) * self._widths).max(axis=1)
        sizes = np.where(swings > 0, swings, np.abs(values) + (values == 0)) if scaled else 1.0
        self._factors = np.where(np.isin(roles, ["max", "<="]), -1.0, 1.0) / sizes
        self._has_objective = bool(roles[0] in ("min", "max"))
        groups = {"eq": np.flatnonzero(roles == "=="), "ineq": np.flatnonzero(np.isin(roles, ["<=", ">="]))}
        self.constraints: list[dict[str, Any]] = [
            {"type": kind, "fun": partial(self._values, rows), "jac": partial(self._jacobian, rows)}
            for kind, rows in groups.items()
            if rows.size
        ]

    def _measure(self, point: bytes) -> tuple[Array, Array]:
        found = self._probe(np.frombuffer(point))
        return found.vector, found.jacobian

    def _values(self, rows: Any, x: Array) -> Array:
        return np.asarray((self._evaluate(np.asarray(x, dtype=float).tobytes())[0] * self._factors)[rows])

    def _jacobian(self, rows: Any, x: Array) -> Array:
        return np.asarray((self._evaluate(np.asarray(x, dtype=float).tobytes())[1] * self._factors[:, None])[rows])

    def fun(self, x: Array) -> float:
        """What SciPy is to make least."""
        return float(self._values(0, x) if self._has_objective else 0.5 * np.sum(((x - self.x0) / self._widths) ** 2))

    def jac(self, x: Array) -> Array:
        """Its gradient."""
        return self._jacobian(0, x) if self._has_objective else (x - self.x0) / self._widths**2

    def objective(self, x: Array) -> float:
        """The objective as the study has it, with no scale or change of sign."""
        return self.fun(x) / float(self._factors[0] if self._has_objective else 1.0)

    @property
    def evaluations(self) -> int:
        """How often the design has been measured."""
        return self._evaluate.cache_info().misses

    @property
    def arguments(self) -> dict[str, Any]:
        """`fun`, `x0`, `jac`, `bounds` and `constraints`."""
        return {"fun": self.fun, "x0": self.x0, "jac": self.jac, "bounds": self.bounds, "constraints": self.constraints}


def minimize(study: Study, method: str = "SLSQP", tol: float = 1e-9, **settings: Any) -> Any:
    """Solves a study by `scipy.optimize.minimize`, whose result gets two more fields: `parameters` by name, and the true `objective`."""
    problem = Problem(study)
    result = scipy.optimize.minimize(**problem.arguments, method=method, tol=tol, **settings)
    result.parameters, result.objective = dict(zip(problem.names, result.x.tolist(), strict=True)), problem.objective(result.x)
    return result
