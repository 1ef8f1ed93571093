"""Matrices, operators and options, as the engine takes them."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from ._engine import Job

Functions = dict[str, Callable[..., Any]]

# With an executor, a whole round is under way at once, up to so many products.
CONCURRENCY = 256


@dataclass
class Product:
    """A user's function, with its values as a frame takes them. It can go to another process."""

    function: Callable[..., Any]
    is_complex: bool = False
    is_block: bool = False

    def __call__(self, *args: Any) -> Any:
        if self.is_block:
            args = (args[0].reshape(-1, args[1]),)
        y = np.asarray(self.function(*args))
        if y.dtype.kind not in "fciub":
            raise TypeError(f"A product must hold numbers, but its dtype is {y.dtype}")
        if self.is_block and y.ndim == 2 and y.shape[1] != args[0].shape[1]:
            raise ValueError(f"{args[0].shape[1]} queries gave products of shape {y.shape}")
        y = y.reshape(-1) if y.dtype != np.int32 else y.reshape(-1).astype(float)
        if self.is_complex:
            return {"real": y.real, "imag": y.imag}
        if np.iscomplexobj(y):
            raise TypeError("The values are complex. For a matrix, say so with dtype=complex")
        return y


@dataclass
class Derivative:
    """The Jacobian or the Hessian of a function at a point, for `recover` and its like."""

    kind: str
    functions: Functions
    x: np.ndarray
    options: dict[str, Any]


def camel_case(name: str) -> str:
    return re.sub("_([a-z])", lambda match: match[1].upper(), name)


def compressed(given: Any, with_values: bool = False) -> dict[str, Any]:
    """A pattern: the stored entries of a sparse matrix, or the non-zero ones of a dense one."""
    given = getattr(given, "pattern", given)
    if not scipy.sparse.issparse(given) and np.ndim(given) != 2:
        raise TypeError(f"A pattern must be a sparse or a dense matrix, not {type(given).__name__}")
    A = scipy.sparse.csr_array(given if scipy.sparse.issparse(given) else np.asarray(given))
    if not A.has_canonical_format:
        A = A.copy()
        A.sum_duplicates()
    sizes = np.abs(A.data) if np.iscomplexobj(A.data) else A.data
    return {
        "shape": A.shape,
        "starts": A.indptr.astype(np.int32, copy=False),
        "columns": A.indices.astype(np.int32, copy=False),
        "values": sizes.astype(float) if with_values else None,
    }


def engine_options(options: dict[str, Any], job: Job | None = None) -> dict[str, Any]:
    sent = {camel_case(name): value for name, value in options.items() if value is not None}
    for name in {"hint", "graph", "like"} & sent.keys():
        sent[name] = compressed(sent[name], name == "like")
    if "checkpoint" in sent:
        sent["checkpoint"] = os.path.abspath(sent["checkpoint"])
    if "bounds" in sent and hasattr(sent["bounds"], "lb"):
        sent["bounds"] = [np.squeeze(sent["bounds"].lb), np.squeeze(sent["bounds"].ub)]
    if job and "onProgress" in sent:
        report = sent["onProgress"]
        job.functions["onProgress"] = lambda done, total: (report(done, total), None)[1]
        sent["onProgress"] = True
    if job and (executor := sent.pop("executor", None)):
        # A Dask client has an executor of the usual kind.
        is_dask = hasattr(executor, "get_executor")
        job.executor = executor.get_executor(pure=False) if is_dask else executor
        sent.setdefault("concurrency", CONCURRENCY)
    return sent


def has_adjoint(A: LinearOperator) -> bool:
    """SciPy tells only by failing, and that could cost a product."""
    given = [getattr(A, f"_CustomLinearOperator__rmat{kind}_impl", 0) for kind in ("vec", "mat")]
    if given != [0, 0]:
        return given != [None, None]
    parts = [part for part in getattr(A, "args", ()) if isinstance(part, LinearOperator)]
    own = (getattr(type(A), name) is not getattr(LinearOperator, name)
           for name in ("_rmatvec", "_rmatmat", "_adjoint"))
    return any(own) and all(has_adjoint(part) for part in parts)


def has_blocks(A: LinearOperator) -> bool:
    """SciPy's stand-in for a block form gives a user's matvec columns, which it may not expect."""
    return hasattr(A, "A") or bool(getattr(A, "_CustomLinearOperator__matmat_impl", None))


def describe(A: Any, options: dict[str, Any], job: Job, shape: Any = None) -> dict[str, Any]:
    """The operator for the engine. The options that describe it are taken out of `options`."""
    if isinstance(A, Derivative):
        job.functions |= {name: Product(function) for name, function in A.functions.items()}
        rest = engine_options(A.options)
        return {
            "derivative": A.kind,
            "functions": list(A.functions),
            "x": A.x,
            "rows": rest.pop("rows", None),
            "options": rest,
        }
    shape, rmatvec = options.pop("shape", shape), options.pop("rmatvec", None)
    dtype = options.pop("dtype", None)
    if callable(A) and not hasattr(A, "shape"):
        if shape is None:
            raise TypeError("A plain function needs shape=(m, n)")
        functions = {"matvec": A, "rmatvec": rmatvec}
    else:
        is_matrix = scipy.sparse.issparse(A) or not hasattr(A, "matvec")
        A = np.asarray(A) if is_matrix and not scipy.sparse.issparse(A) else A
        if is_matrix and (len(A.shape) != 2 or A.dtype.kind not in "fciub"):
            raise TypeError("A must be a matrix, a LinearOperator or a function")
        A = scipy.sparse.linalg.aslinearoperator(A)
        shape, dtype = A.shape, dtype or A.dtype
        if has_blocks(A) and options.get("executor") is None:
            functions = {"matmat": A.matmat, "rmatmat": A.rmatmat if has_adjoint(A) else None}
        else:
            functions = {"matvec": A.matvec, "rmatvec": A.rmatvec if has_adjoint(A) else None}
    is_complex = np.dtype(dtype).kind == "c"
    hermitian = options.pop("hermitian", None)
    if hermitian and not is_complex:
        options["symmetric"] = True
    given = {name: function for name, function in functions.items() if function}
    job.functions |= {
        name: Product(function, is_complex, name.endswith("mat"))
        for name, function in given.items()
    }
    fields: dict[str, Any] = {"shape": list(shape), "functions": list(given)}
    if is_complex:
        fields |= {"complex": True, "hermitian": hermitian}
    return fields
