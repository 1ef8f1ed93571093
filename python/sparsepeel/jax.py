"""Sparse Jacobians and Hessians of JAX functions."""

from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._diagnostics import Diagnostic, warn
from ._framework import FrameworkTracker, Function
from ._jax_arguments import IN_TURN, Arguments, JaxSignature, flat_function, products

__all__ = ["hessian", "jacobian"]

# A round is padded to one of these sizes, or cut into the larger, so that little is compiled.
BATCH_SIZES = (4, 16)
NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)
# A function needs all the digits of its floats if their last bits change a product by this share.
SENSITIVE = 3e-5
# A batch is slower than its products in turn if its scratch space outgrows a cache of so many
# bytes, and is so many times its results, which must be written either way.
CACHE, BULKY = 2**24, 16


def _run(signature: JaxSignature, way: str, layout: Any, numbers: Any, x: Any, vectors: Any) -> Any:
    """The value and the products. With no vectors, the value alone."""
    flat = flat_function(signature, layout, numbers)
    with Arguments.precisely():
        if vectors is not None:
            return products(way, flat, x, vectors)
        derive = jax.jacfwd if way.endswith("forward") else jax.grad
        return derive(flat)(x) if signature.is_cost else flat(x)


class _Point(Arguments):
    """The arguments of a tracker's call. Its products are compiled, and come back to NumPy."""

    def __init__(self, owner: "_JaxTracker", args: tuple[Any, ...], keywords: dict[str, Any]):
        super().__init__(owner._signature, args, keywords)
        # Under jit, even a new array is traced.
        arrays = [*self.leaves, *self.numbers, jnp.zeros(())]
        if any(isinstance(each, jax.core.Tracer) for each in arrays):
            raise TypeError(
                "A tracker cannot be called inside jit, grad or vmap: the pattern and the number "
                "of products depend on the values. Call its freeze() outside, and the result inside"
            )
        self.owner = owner
        self.x = np.concatenate([np.ravel(np.asarray(leaf, float)) for leaf in self.leaves])
        self._is_sensitive: bool | None = None

    def _needs_digits(self, way: str, x: np.ndarray, vectors: Any) -> bool:
        """Compiling rounds Python floats to single precision, which ruins their differences."""
        nudged, steps = list(self.numbers), iter(range(1, 2 * len(self.numbers), 2))
        for k, number in enumerate(self.numbers):
            if isinstance(number, float) and float(np.float32(number)) != number:
                nudged[k] = number + next(steps) * (-1) ** k * float(np.spacing(np.float32(number)))
        if jax.config.jax_enable_x64 or all(a is b for a, b in zip(nudged, self.numbers)):
            return False
        first, second = (
            jax.tree.leaves(self.owner._compiled(way, self.layout, each, x, vectors))[-1]
            for each in (self.numbers, nudged)
        )
        first, second = np.nan_to_num(first, posinf=0, neginf=0), np.nan_to_num(second)
        return bool(np.linalg.norm(first - second) > SENSITIVE * np.linalg.norm(first))

    def _call(self, way: str, x: np.ndarray, vectors: Any) -> Any:
        owner, arguments = self.owner, (way, self.layout, self.numbers, x, vectors)
        fault = "" if self.is_plain else "an argument is not an array, a number or a string"
        if not fault and not owner._needs_values:
            try:
                if self._is_sensitive is None:
                    self._is_sensitive = self._needs_digits(way, x, vectors)
                if not self._is_sensitive:
                    return owner._compiled(*arguments)
                fault = "it needs more digits of a float than single precision has"
            except NEEDS_VALUES as error:
                fault, owner._needs_values = type(error).__name__, True
        result = _run(owner._signature, way, self.layout, self.numbers, jnp.asarray(x), vectors)
        if fault and not owner._has_warned:
            owner._has_warned = True
            message = f"The function cannot be compiled ({fault}), so its products are slower"
            warn(Diagnostic("uncompiled", message))
        return result

    def value(self) -> Any:
        sides = self.owner._functions
        way = sides["jvp"].way if self.signature.is_cost and sides else ""
        return self._call(way, self.x.astype(self.dtype), None)

    def run(self, way: str, x: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        batches = []
        for first in range(0, len(vectors), BATCH_SIZES[-1]):
            some = vectors[first:first + BATCH_SIZES[-1]]
            size = next(k for k in BATCH_SIZES if k >= len(some))
            padded = np.zeros((size, some.shape[1]), self.dtype)
            padded[:len(some)] = some
            value, batch = self._call(way, x.astype(self.dtype), padded)
            batches.append(np.asarray(batch)[:len(some)])
        if batches[0].dtype == np.float32:
            self.least_precise = batches[0].dtype
        return np.asarray(value), np.concatenate(batches, dtype=self.least_precise)

    def way_for(self, way: str, queries: np.ndarray) -> str:
        """How a frozen derivative takes these products. The compiler counts the bytes."""
        if len(queries) <= BATCH_SIZES[0] or jax.default_backend() != "cpu":
            return way
        if self.owner._needs_values or not self.is_plain:
            return way
        batch = np.zeros((BATCH_SIZES[-1], queries.shape[1]), self.dtype)
        arguments = (way, self.layout, self.numbers, self.x.astype(self.dtype), batch)
        usage = self.owner._compiled.lower(*arguments).compile().memory_analysis()
        if usage is None or usage.temp_size_in_bytes < BULKY * usage.output_size_in_bytes:
            return way
        scratch = usage.temp_size_in_bytes * len(queries) / len(batch)
        return way + IN_TURN if scratch > CACHE else way


class _JaxTracker(FrameworkTracker):
    _SIGNATURE = JaxSignature
    _signature: JaxSignature
    _needs_values = _has_warned = False

    @cached_property
    def _compiled(self) -> Any:
        return jax.jit(partial(_run, self._signature), static_argnums=(0, 1))

    def _point(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> _Point:
        return _Point(self, args, keywords)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in super().__getstate__().items() if name != "_compiled"}


def jacobian(f: Function, **options: Any) -> FrameworkTracker:
    """The sparse Jacobian of f: call it with the arguments of f.

    The variables and the values may be arrays of any shape, or pytrees. They are flattened as by
    `jax.flatten_util.ravel_pytree`. As with `jit`, f must be pure.

    Parameters
    ----------
    argnums : int or tuple of int, default 0
        The arguments that hold the variables.
    format : default "csr"
        "native" gives a BCOO. The others are those of `sparsepeel.jacobian`.
    pattern, symmetric, mend, check, bounds, typical, precision, tolerance, seed, memory_limit
        As for `sparsepeel.jacobian`. In single precision, the default tolerance is 1.2e-4.
    """
    return _JaxTracker(f, False, **options)


def hessian(cost: Function, **options: Any) -> FrameworkTracker:
    """The sparse Hessian of a scalar cost. All else is as for `jacobian`."""
    return _JaxTracker(cost, True, **options)
