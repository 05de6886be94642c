"""A study as a function that JAX can differentiate."""
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._errors import Error
from ._study import Names, Study

__all__ = ["function"]


def function(study: Study, of: Names, wrt: Names | None = None) -> Callable[[Any], jax.Array]:
    """A function from a vector of the parameters in `wrt`, or of all of them, to one expression or to a vector of several.

    It works under `grad`, `jacfwd`, `jacrev`, `jit` and `vmap`, and has no second derivatives. At a kink its derivatives are the
    right-hand ones. The engine works in double precision, which JAX keeps only with `jax_enable_x64`.
    """
    expressions = [of] if isinstance(of, str) else list(of)
    probe = study.probe(expressions, wrt=wrt)

    def measure(x: Any) -> tuple[Any, Any]:
        found = probe(np.asarray(x))
        rows = [found[own] for own in expressions]
        return np.array([own.value for own in rows], x.dtype), np.array([own.gradient for own in rows], x.dtype)

    def evaluate(x: jax.Array) -> Any:
        if not isinstance(x, jax.core.Tracer):
            # Through a callback, an error would lose its type and its place.
            return tuple(map(jnp.asarray, measure(x)))
        shapes = tuple(jax.ShapeDtypeStruct((len(expressions), *more), x.dtype) for more in ((), x.shape))  # type: ignore[no-untyped-call]
        return jax.pure_callback(measure, shapes, x, vmap_method="sequential")

    @jax.custom_jvp
    def values(x: jax.Array) -> Any:
        return evaluate(x)[0]

    @values.defjvp
    def _(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[Any, Any]:
        found, jacobian = evaluate(primals[0])
        return found, jacobian @ tangents[0]

    def measured(x: Any) -> jax.Array:
        x = jnp.asarray(x, dtype=jnp.result_type(float))
        if x.shape != (len(probe.wrt),):
            raise Error(f"expected a number for each of {probe.wrt}, found an array of shape {x.shape}")
        return jnp.asarray(values(x)[0] if isinstance(of, str) else values(x))

    return measured
