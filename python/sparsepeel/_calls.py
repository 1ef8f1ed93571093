"""A user's function as one of its variables alone, with the other arguments held."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._operators import real_vector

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


@dataclass
class Evaluation:
    """The value of a function, or of a product, at one point. It can go to another process."""

    function: Callable[..., Any]
    is_vectorized: bool = False

    def __call__(self, arguments: Arguments, x: np.ndarray, *vector: np.ndarray) -> np.ndarray:
        if self.is_vectorized:
            return self.at_all(arguments, [x])[0]
        return self.real(arguments.call(self.function, x, *vector))

    def at_all(self, arguments: Arguments, points: list[np.ndarray]) -> list[np.ndarray]:
        """One call of a vectorized function, with a column for each point."""
        values = np.asarray(arguments.call(self.function, np.stack(points, axis=1)))
        if values.shape[-1:] != (len(points),) and len(points) > 1:
            raise ValueError(
                f"With vectorized=True, {len(points)} points must give as many columns, "
                f"but the values have the shape {values.shape}"
            )
        return [self.real(column) for column in values.reshape(-1, len(points)).T]

    @staticmethod
    def real(value: Any) -> np.ndarray:
        if np.iscomplexobj(value):
            raise TypeError("Derivatives cannot take complex values")
        return real_vector(value)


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
