"""Sparse Jacobians and Hessians of JAX functions."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._diagnostics import Diagnostic, warn
from ._framework import FrameworkTracker, Function, check_types, places_of
from ._tracker import Tracker

__all__ = ["hessian", "jacobian"]

# A round is padded to one of these sizes, or cut into the larger, so that little is compiled.
BATCH_SIZES = (4, 16)
# Arguments of these types are compiled in, since they may set a shape or choose a branch.
STATIC = (bool, int, str, FunctionType)
NUMERIC = (float, complex, np.generic, np.ndarray, jax.Array)
NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)


def _flat_function(f: Function, is_cost: bool, layout: Any, numbers: list[Any]) -> Function:
    """f, or its gradient, from a flat vector to a flat vector."""
    places, (variables, shapes), (others, constants) = layout

    def flat(x: Any) -> Any:
        ends = np.cumsum([math.prod(shape) for shape, _ in shapes])
        leaves = [
            piece.reshape(shape).astype(dtype)
            for piece, (shape, dtype) in zip(jnp.split(x, ends[:-1]), shapes)
        ]
        args, keywords = others.unflatten(
            [number if fixed is None else fixed[1] for number, fixed in zip(numbers, constants)]
        )
        for place, tree in zip(places, variables.unflatten(leaves)):
            args[place] = tree
        outputs = [jnp.ravel(each) for each in jax.tree.leaves(f(*args, **keywords))]
        check_types({each.dtype.name for each in outputs}, "The function's values")
        return jnp.concatenate(outputs)

    def cost(x: Any) -> Any:
        if (value := flat(x)).size != 1:
            raise TypeError(f"A Hessian needs a scalar cost, but it has {value.size} values")
        return value[0]

    return jax.grad(cost) if is_cost else flat


def _products(
    f: Function, is_cost: bool, side: str, layout: Any, numbers: list[Any], x: Any, vectors: Any
) -> Any:
    flat = _flat_function(f, is_cost, layout, numbers)
    if side == "jvp":
        return jax.vmap(lambda v: jax.jvp(flat, (x,), (v,))[1])(vectors)
    value, pull = jax.vjp(flat, x)
    return jax.vmap(pull)(vectors.astype(value.dtype))[0]


class _Point:
    """The arguments of one call."""

    def __init__(self, owner: "_JaxTracker", args: tuple[Any, ...], keywords: dict[str, Any]):
        self.owner, places = owner, places_of(owner._variables, args)
        leaves, variables = jax.tree.flatten([args[k] for k in places])
        rest = [None if k in places else arg for k, arg in enumerate(args)]
        others, structure = jax.tree.flatten((rest, keywords))
        if any(isinstance(leaf, jax.core.Tracer) for leaf in [*leaves, *others, jnp.zeros(())]):
            raise TypeError(
                "A sparse derivative cannot be taken inside jit, grad or vmap: the pattern and the "
                "number of products depend on the values. Call it outside, where it compiles its "
                "products by itself"
            )
        shapes = tuple((np.shape(leaf), jnp.result_type(leaf)) for leaf in leaves)
        check_types({dtype.name for _, dtype in shapes}, "The variables")
        self.dtype = np.result_type(*[dtype for _, dtype in shapes])
        self.least_precise = min((dtype for _, dtype in shapes), key=lambda dtype: dtype.itemsize)
        self.x = np.concatenate([np.ravel(np.asarray(leaf, float)) for leaf in leaves])
        self.numbers = [leaf if isinstance(leaf, NUMERIC) else None for leaf in others]
        constants = tuple(None if isinstance(c, NUMERIC) else (type(c), c) for c in others)
        self.layout = (places, (variables, shapes), (structure, constants))
        # Any other object may change in place, which compiled code would miss.
        self.is_plain = all(isinstance(leaf, NUMERIC + STATIC) for leaf in others)

    def value(self) -> Any:
        f, is_cost = self.owner._function, self.owner._is_cost
        return _flat_function(f, is_cost, self.layout, self.numbers)(jnp.array(self.x, self.dtype))

    def _batch(self, side: str, x: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        owner, count = self.owner, len(vectors)
        padded = np.zeros((next(k for k in BATCH_SIZES if k >= count), vectors.shape[1]), x.dtype)
        padded[:count] = vectors
        arguments = (side, self.layout, self.numbers, x, padded)
        fault = "an argument is not an array, a number or a string" if not self.is_plain else ""
        if not fault and not owner._needs_values:
            try:
                return np.asarray(owner._compiled(*arguments))[:count]
            except NEEDS_VALUES as error:
                fault = type(error).__name__
        products = _products(owner._function, owner._is_cost, *arguments)
        if not owner._needs_values:
            owner._needs_values = True
            message = f"The function cannot be compiled ({fault}), so its products are slower"
            warn(Diagnostic("uncompiled", message))
        return np.asarray(products)[:count]

    def products(self, side: str, x: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        x, most = x.astype(self.dtype), BATCH_SIZES[-1]
        batches = [self._batch(side, x, vectors[k:k + most]) for k in range(0, len(vectors), most)]
        is_single = self.least_precise == np.float32 or batches[0].dtype == np.float32
        return np.concatenate(batches, dtype=np.float32 if is_single else float)

    def native(self, matrix: Any) -> Any:
        from jax.experimental.sparse import BCOO

        entries = matrix.tocoo()
        parts = (entries.data.astype(self.dtype), np.stack([entries.row, entries.col], axis=1))
        return BCOO(
            jax.device_put(parts), shape=matrix.shape, indices_sorted=True, unique_indices=True
        )


class _JaxTracker(FrameworkTracker):
    _needs_values = False

    @cached_property
    def _compiled(self) -> Callable[..., Any]:
        return jax.jit(partial(_products, self._function, self._is_cost), static_argnums=(0, 1))

    def _point(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> _Point:
        return _Point(self, args, keywords)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in super().__getstate__().items() if name != "_compiled"}


def jacobian(f: Function, **options: Any) -> Tracker:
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


def hessian(cost: Function, **options: Any) -> Tracker:
    """The sparse Hessian of a scalar cost. All else is as for `jacobian`."""
    return _JaxTracker(cost, True, **options)
