"""A user's function as one of its variables alone, with the other arguments held."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._diagnostics import Diagnostic, warn
from ._operators import real_vector

Vectors = list[np.ndarray]

# The complex step subtracts nothing, so it can be far below the size of any variable.
COMPLEX_STEP = 1e-100


def point_of(x: Any) -> np.ndarray:
    if np.iscomplexobj(x):
        raise TypeError("Derivatives cannot take complex variables")
    if np.ndim(x) != 1:
        raise ValueError(f"x must be a vector, but its shape is {np.shape(x)}")
    return np.array(x, float)


@dataclass
class Arguments:
    """The arguments of one call, but for the variables: one vector, or several scalars."""

    before: tuple[Any, ...] = ()
    after: tuple[Any, ...] = ()
    keywords: dict[str, Any] | None = None
    are_scalars: bool = False

    def call(self, function: Callable[..., Any], x: np.ndarray, *vector: np.ndarray) -> Any:
        """The vector of a product comes right after the variables."""
        variables = list(x) if self.are_scalars else [x]
        return function(*self.before, *variables, *vector, *self.after, **self.keywords or {})


def split(
    args: tuple[Any, ...], keywords: dict[str, Any], argnums: int | slice | None
) -> tuple[Any, Arguments]:
    """The variables among the arguments of a call, and the others."""
    if isinstance(argnums, slice):
        places = range(len(args))[argnums]
        if not places or places.step != 1 or any(np.ndim(args[k]) for k in places):
            raise TypeError(f"argnums={argnums} must pick neighbouring scalars among the arguments")
        x = [args[k] for k in places]
        return x, Arguments(args[:places.start], args[places.stop:], keywords, True)
    if argnums is None:
        argnums = next((k for k, arg in enumerate(args) if np.ndim(arg) > 0), None)
        if argnums is None:
            raise TypeError("One of the arguments must be the vector of the variables")
    if not -len(args) <= argnums < len(args):
        raise TypeError(f"argnums is {argnums}, but the call has {len(args)} arguments")
    k = argnums % len(args)
    is_scalar = np.ndim(args[k]) == 0
    rest = Arguments(args[:k], args[k + 1:], keywords, is_scalar)
    return [args[k]] if is_scalar else args[k], rest


def _columns(values: Any, count: int) -> list[np.ndarray]:
    values = np.asarray(values)
    if values.shape[-1:] != (count,) and count > 1:
        raise ValueError(
            f"With vectorized=True, {count} points must give as many columns, "
            f"but the values have the shape {values.shape}"
        )
    return [Evaluation.real(column) for column in values.reshape(-1, count).T]


@dataclass
class Evaluation:
    """The value of a function at one point. It can go to another process."""

    function: Callable[..., Any]
    is_vectorized: bool = False

    def __call__(self, arguments: Arguments, x: np.ndarray) -> np.ndarray:
        return self.at_all(arguments, [x])[0]

    def at_all(self, arguments: Arguments, points: list[np.ndarray]) -> list[np.ndarray]:
        """The values at the points of a round."""
        if not self.is_vectorized:
            return [self.real(arguments.call(self.function, x)) for x in points]
        return _columns(arguments.call(self.function, np.stack(points, axis=1)), len(points))

    @staticmethod
    def real(value: Any) -> np.ndarray:
        if np.iscomplexobj(value):
            raise TypeError("Derivatives cannot take complex values")
        return real_vector(value)


@dataclass
class LinearMap:
    """A user's jvp, vjp or hvp. It can go to another process."""

    function: Callable[..., Any]
    is_vectorized: bool = False
    has_been_tried: bool = False

    def __call__(self, arguments: Arguments, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self.at_all(arguments, x, [v])[0]

    def at_all(self, arguments: Arguments, x: np.ndarray, vectors: Vectors) -> Vectors:
        """The products with the vectors of a round."""
        if self.is_vectorized and not self.has_been_tried:
            return self._try_together(arguments, x, vectors)
        return (self._together if self.is_vectorized else self._one_by_one)(arguments, x, vectors)

    def _one_by_one(self, arguments: Arguments, x: np.ndarray, vectors: Vectors) -> Vectors:
        return [Evaluation.real(arguments.call(self.function, x.copy(), v)) for v in vectors]

    def _together(self, arguments: Arguments, x: np.ndarray, vectors: Vectors) -> Vectors:
        block = np.stack(vectors, axis=1)
        return _columns(arguments.call(self.function, x.copy(), block), len(vectors))

    def _try_together(self, arguments: Arguments, x: np.ndarray, vectors: Vectors) -> Vectors:
        """Only f need be vectorized. A product that is not fails on a block, or mixes its columns.

        A column of zeros shows the mixing. A square block could pass by broadcasting.
        """
        is_square = len(vectors) + 1 in (len(x), len(vectors[0]))
        zeros = [np.zeros_like(vectors[0])] * (1 + is_square)
        try:
            products = self._together(arguments, x, vectors + zeros)
            fault = "it mixes the columns" if (abs(products[-1]) > 0).any() else ""
        except (ValueError, TypeError, IndexError, RuntimeError) as error:
            fault = f"{type(error).__name__}: {error}"
        if fault:
            products = self._one_by_one(arguments, x, vectors)
            message = f"A product takes no block of vectors ({fault}), so it gets them one by one"
            warn(Diagnostic("unbatched", message))
        self.is_vectorized, self.has_been_tried = not fault, True
        return products[:len(vectors)]


@dataclass
class ComplexStep:
    """Jv as the imaginary part of f(x + ihv)/h, which is exact if f is analytic."""

    function: Callable[..., Any]
    is_vectorized: bool = False

    def __call__(self, arguments: Arguments, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        moved = (x + 1j * COMPLEX_STEP * v).reshape((-1, 1) if self.is_vectorized else -1)
        value = np.asarray(arguments.call(self.function, moved))
        if value.dtype != complex:
            raise TypeError(
                'With scheme="complex", f must carry double complex numbers through, '
                f"but it has returned {value.dtype}"
            )
        return real_vector(value.imag / COMPLEX_STEP)

    def at_all(self, arguments: Arguments, x: np.ndarray, vectors: Vectors) -> Vectors:
        return [self(arguments, x, v) for v in vectors]
