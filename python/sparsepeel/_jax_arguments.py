"""The arguments of a JAX function as one flat vector, and its products. All of it can be traced."""

import math
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._framework import Function, Signature, check_types, places_of

# Arguments of these types are compiled in, since they may set a shape or choose a branch.
STATIC = (bool, int, str, np.integer, np.bool_, FunctionType, type(jnp.tanh), type(jnp.add))
STATIC_RULES = (jax.custom_jvp, jax.custom_vjp)
NUMERIC = (float, complex, np.inexact, np.ndarray, jax.Array)
# A way that ends so takes its products one after another, and not as one batch.
IN_TURN = ", in turn"


def flat_function(signature: Signature, layout: Any, numbers: list[Any]) -> Function:
    """f from a flat vector to a flat vector, or for a cost to a number."""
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
        outputs = list(map(jnp.ravel, jax.tree.leaves(signature.function(*args, **keywords))))
        check_types({each.dtype.name for each in outputs}, "The function's values")
        value = jnp.concatenate(outputs)
        if signature.is_cost and value.size != 1:
            raise TypeError(f"A Hessian needs a scalar cost, but it has {value.size} values")
        return value[0] if signature.is_cost else value

    return flat


def products(way: str, f: Function, x: Any, vectors: Any) -> tuple[Any, Any]:
    """The value, and a row for each vector. A way is a mode, which may be over a gradient's."""
    mode, *inner = way.removesuffix(IN_TURN).split(" over ")
    if inner:
        f = jax.grad(f) if inner == ["reverse"] else jax.jacfwd(f)
    if mode == "forward" and way.endswith(IN_TURN):
        value, push = jax.linearize(f, x)
        return value, jax.lax.map(push, vectors)
    if mode == "forward":
        value, found = jax.vmap(lambda v: jax.jvp(f, (x,), (v,)), 1, (None, 1))(vectors.T)
        return value, found.T
    value, pull = jax.vjp(f, x)
    if way.endswith(IN_TURN):
        return value, jax.lax.map(pull, vectors.astype(value.dtype))[0]
    return value, jax.vmap(pull, 1, 1)(vectors.astype(value.dtype).T)[0].T


class JaxSignature(Signature):
    def ways(self) -> dict[str, list[str]]:
        if self.is_cost:
            return {"jvp": ["forward over reverse", "reverse over reverse", "forward over forward"]}
        if self.is_symmetric:
            return {"jvp": ["forward", "reverse"]}
        return {"jvp": ["forward"], "vjp": ["reverse"]}

    def bind(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> "Arguments":
        return Arguments(self, args, keywords)


class Arguments:
    """The arguments of one call, and the operations on arrays that a frozen derivative needs."""

    def __init__(self, signature: Signature, args: tuple[Any, ...], keywords: dict[str, Any]):
        self.signature, places = signature, places_of(signature.argnums, args)
        self.leaves, variables = jax.tree.flatten([args[k] for k in places])
        rest = [None if k in places else arg for k, arg in enumerate(args)]
        others, structure = jax.tree.flatten((rest, keywords))
        shapes = tuple((np.shape(leaf), jnp.result_type(leaf)) for leaf in self.leaves)
        check_types({dtype.name for _, dtype in shapes}, "The variables")
        self.dtype = np.result_type(*[dtype for _, dtype in shapes])
        self.least_precise = min((dtype for _, dtype in shapes), key=lambda dtype: dtype.itemsize)
        self.numbers = [leaf if isinstance(leaf, NUMERIC) else None for leaf in others]
        constants = tuple(None if isinstance(c, NUMERIC) else (type(c), c) for c in others)
        self.layout = (places, (variables, shapes), (structure, constants))
        # Any other object may change in place, which compiled code would miss.
        self.is_plain = all(isinstance(leaf, NUMERIC + STATIC + STATIC_RULES) for leaf in others)
        arrays = [np.shape(each) for each in self.numbers if np.ndim(each)]
        self.shapes = [shape for shape, _ in shapes] + arrays

    @property
    def flat(self) -> Any:
        return jnp.concatenate([jnp.ravel(leaf).astype(self.dtype) for leaf in self.leaves])

    def products(self, way: str, x: Any, vectors: Any) -> tuple[Any, Any]:
        return products(way, flat_function(self.signature, self.layout, self.numbers), x, vectors)

    @staticmethod
    def precisely() -> Any:
        """A GPU would otherwise round the factors of a float32 product to ten bits."""
        return jax.default_matmul_precision("float32")

    def table(self, values: np.ndarray, like: Any = None) -> Any:
        return jnp.asarray(values, self.dtype if like is None else like.dtype)

    @staticmethod
    def zeros(count: int, like: Any) -> Any:
        return jnp.zeros(count, like.dtype)

    @staticmethod
    def take(pool: Any, places: np.ndarray) -> Any:
        return pool.at[places].get(mode="promise_in_bounds")

    @staticmethod
    def put(pool: Any, start: int, numbers: Any) -> Any:
        return jax.lax.dynamic_update_slice(pool, numbers, (start,))

    join, combine = staticmethod(jnp.concatenate), staticmethod(jnp.matmul)

    @staticmethod
    def sum_by(terms: Any, lines: np.ndarray, count: int) -> Any:
        return jax.ops.segment_sum(terms, lines, count)

    @staticmethod
    def sparse(values: Any, pattern: Any) -> Any:
        from jax.experimental.sparse import BCOO

        entries = pattern.tocoo()
        parts = (values, jnp.asarray(np.stack([entries.row, entries.col], axis=1)))
        return BCOO(parts, shape=pattern.shape, indices_sorted=True, unique_indices=True)
