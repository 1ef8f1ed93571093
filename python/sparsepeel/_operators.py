"""Matrices, operators and functions, as the engine takes them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._engine import Job
from ._matrices import as_matrix
from ._options import engine_options

Functions = dict[str, Callable[..., Any]]

FORMS = ("matvec", "rmatvec", "matmat", "rmatmat")
# The relative error of a number in single precision.
SINGLE_NOISE = 2.0**-23


def real_vector(value: Any) -> np.ndarray:
    """A copy of what a user's function has returned, which may be a buffer that it uses again."""
    y = np.asarray(value)
    if y.dtype.kind == "c":
        raise TypeError("The values are complex. For a matrix, say so with dtype=complex")
    if y.dtype.kind not in "fiub":
        raise TypeError(f"A product must hold numbers, but its dtype is {y.dtype}")
    return np.array(y, np.float32 if y.dtype == np.float32 else float, order="C").reshape(-1)


@dataclass
class Product:
    """A user's function, with its values as a frame takes them. It can go to another process."""

    function: Callable[..., Any]
    is_complex: bool = False
    is_block: bool = False
    takes_single: bool = False

    def __call__(self, *args: Any) -> Any:
        if self.is_block:
            args = (args[0].reshape(-1, args[1]),)
        if self.takes_single:
            args = (args[0].astype(np.float32),)
        y = np.asarray(self.function(*args))
        if self.is_block and y.ndim == 2 and y.shape[1] != args[0].shape[1]:
            raise ValueError(f"{args[0].shape[1]} queries gave products of shape {y.shape}")
        if self.is_complex:
            return {"real": real_vector(y.real), "imag": real_vector(y.imag)}
        return real_vector(y)


@dataclass
class Derivative:
    """The Jacobian or the Hessian of a function at a point, for `recover` and its like."""

    functions: Functions
    x: np.ndarray
    options: dict[str, Any]


@dataclass
class _Adjoint:
    """Y → AᴴY, with no copy of A."""

    A: Any

    def __call__(self, Y: np.ndarray) -> Any:
        return (self.A.T @ Y.conj()).conj()


def _parts(A: LinearOperator) -> list[LinearOperator]:
    """The operators from which SciPy has built a sum, a product, a multiple or a transpose."""
    if type(A).__module__ != LinearOperator.__module__:
        return []
    return [part for part in getattr(A, "args", ()) if isinstance(part, LinearOperator)]


def _forms(A: LinearOperator) -> set[str]:
    """The products that an operator makes by itself. SciPy tells only by failing, at a product."""
    kind = type(A).__name__ if type(A).__module__ == LinearOperator.__module__ else ""
    if kind == "_CustomLinearOperator":
        return {form for form in FORMS if getattr(A, f"_CustomLinearOperator__{form}_impl")}
    if kind in ("_AdjointLinearOperator", "_TransposedLinearOperator"):
        return {form[1:] if form[0] == "r" else f"r{form}" for form in _forms(_parts(A)[0])}
    if parts := [_forms(part) for part in _parts(A)]:
        # A part that has blocks alone is best served by blocks, which SciPy can make of vectors.
        mixed = {
            f"{side}matmat" for side in ("", "r")
            if all({f"{side}matvec", f"{side}matmat"} & part for part in parts)
            and any(f"{side}matvec" not in part for part in parts)
        }
        return set.intersection(*parts) | mixed

    def is_own(name: str) -> bool:
        return getattr(type(A), name) is not getattr(LinearOperator, name)

    forms = {form for form in FORMS if is_own(f"_{form}") or is_own(form)}
    if is_own("_adjoint") and not forms & {"rmatvec", "rmatmat"}:
        forms |= {f"r{form}" for form in forms}
    return forms


def _holds_matrices(A: LinearOperator) -> bool:
    """Whether SciPy multiplies with stored matrices alone, and so in the precision of the query."""
    if type(A).__module__ != LinearOperator.__module__:
        return False
    parts = _parts(A)
    return all(map(_holds_matrices, parts)) if parts else "Custom" not in type(A).__name__


def _functions_of(A: Any) -> tuple[Functions, Any, Any, bool]:
    """The products of A, its shape, its dtype, and whether it computes in that dtype."""
    if isinstance(A, LinearOperator):
        functions = {form: getattr(A, form) for form in _forms(A)}
        return functions, A.shape, A.dtype, not _holds_matrices(A)
    functions = {form: getattr(A, form) for form in FORMS if callable(getattr(A, form, None))}
    if functions or callable(A):
        shape, dtype = getattr(A, "shape", None), getattr(A, "dtype", None)
        return functions or {"matvec": A}, shape, dtype, True
    matrix = as_matrix(A, "A must be a matrix, a LinearOperator or a function")
    return {"matmat": matrix.dot, "rmatmat": _Adjoint(matrix)}, matrix.shape, matrix.dtype, False


def _describe_derivative(A: Derivative, job: Job, facts: dict[str, Any]) -> dict[str, Any]:
    if facts:
        raise TypeError(
            f"A derivative takes no {', '.join(facts)} here. Give jacobian() its `jvp`, `vjp`, "
            "`rows` or `precision`"
        )
    job.functions |= {name: Product(function) for name, function in A.functions.items()}
    rest = engine_options(A.options)
    return {
        "derivative": "jacobian",
        "functions": list(A.functions),
        "x": A.x,
        "rows": rest.pop("rows", None),
        "options": rest,
    }


def describe(A: Any, options: dict[str, Any], job: Job, shape: Any = None) -> dict[str, Any]:
    """The operator for the engine. The options that describe it are taken out of `options`."""
    facts = {name: options.pop(name) for name in (*FORMS, "shape", "dtype") if name in options}
    hermitian = options.pop("hermitian", None)
    if isinstance(A, Derivative):
        options |= {"symmetric": True} if hermitian else {}
        return _describe_derivative(A, job, facts)
    functions, own_shape, dtype, is_rounded = _functions_of(A)
    if own_shape is not None and tuple(facts.get("shape", own_shape)) != tuple(own_shape):
        raise ValueError(f"shape is {facts['shape']}, but A has the shape {own_shape}")
    shape = facts.get("shape", shape if own_shape is None else own_shape)
    if shape is None:
        raise TypeError("A plain function needs shape=(m, n)")

    for vector, block in (("matvec", "matmat"), ("rmatvec", "rmatmat")):
        if vector in facts and block not in facts:
            functions.pop(block, None)
        functions |= {form: facts[form] for form in (vector, block) if form in facts}
        # The engine prefers blocks, but an executor has more to share out with single products.
        if "executor" in options and block in functions:
            if vector in functions and block not in facts and "block_size" not in options:
                del functions[block]
            else:
                options.setdefault("block_size", 1)

    dtype = np.dtype(facts.get("dtype", dtype))
    is_complex = dtype.kind == "c"
    if dtype == np.float16:
        raise TypeError("Half precision is too coarse for recovery. Use float32, or give `noise`")
    is_single = dtype in (np.float32, np.complex64) and (is_rounded or "dtype" in facts)
    takes_single = dtype == np.float32 and "dtype" in facts
    job.functions |= {
        form: Product(function, is_complex, form.endswith("mat"), takes_single)
        for form, function in functions.items()
    }
    fields: dict[str, Any] = {"shape": list(shape), "functions": list(functions)}
    if is_single:
        fields["noise"] = SINGLE_NOISE
    if is_complex:
        fields |= {"complex": True, "hermitian": hermitian}
    elif hermitian:
        options["symmetric"] = True
    return fields
