"""Patterns and sparse matrices, to the engine and back."""

from typing import Any

import numpy as np
import scipy.sparse


def as_matrix(given: Any, what: str) -> Any:
    """A SciPy sparse matrix or a NumPy array of two dimensions."""
    if type(given).__module__.startswith("jax.experimental.sparse"):
        given = _from_jax(given)
    elif type(given).__module__.startswith("torch") and hasattr(given, "layout"):
        given = _from_torch(given.detach().cpu())
    if scipy.sparse.issparse(given) and given.ndim == 2:
        return given
    # NumPy would walk any other object element by element, which can take hours.
    if isinstance(given, (list, tuple)) or hasattr(given, "__array__"):
        array = np.asarray(given)
        if array.ndim == 2 and array.dtype.kind in "fciub":
            return array
    raise TypeError(f"{what}, not {type(given).__name__}")


def _from_jax(given: Any) -> Any:
    given = given.to_bcoo() if hasattr(given, "to_bcoo") else given
    if getattr(given, "n_sparse", 0) != 2 or given.ndim != 2:
        raise TypeError("A sparse matrix of JAX must be a BCOO or a BCSR with two sparse axes")
    indices, values = np.asarray(given.indices), np.asarray(given.data)
    # JAX pads with indices that are out of range.
    inside = (indices < given.shape).all(axis=1)
    return scipy.sparse.coo_array((values[inside], tuple(indices[inside].T)), shape=given.shape)


def _from_torch(given: Any) -> Any:
    if "sparse" not in str(given.layout):
        return given.numpy()
    entries = given.to_sparse_coo().coalesce()
    parts = (entries.values().numpy(), tuple(entries.indices().numpy()))
    return scipy.sparse.coo_array(parts, shape=tuple(given.shape))


def _stored(A: Any) -> Any:
    """SciPy drops the zeros of the format DIA when it converts it. Those of the others stay."""
    if getattr(A, "format", None) != "dia":
        return A
    columns = np.arange(min(A.data.shape[1], A.shape[1]))
    rows = columns - A.offsets[:, None]
    k, j = np.nonzero((rows >= 0) & (rows < A.shape[0]))
    return scipy.sparse.coo_array((A.data[k, j], (rows[k, j], j)), shape=A.shape)


def compressed(given: Any, with_values: bool = False) -> dict[str, Any]:
    """A pattern: the stored entries of a sparse matrix, or the non-zero ones of a dense one."""
    if type(given).__module__.startswith(f"{__package__}."):
        given = getattr(given, "matrix" if hasattr(given, "matrix") else "pattern", given)
    matrix = as_matrix(given, "A pattern must be a sparse or a dense matrix")
    A = scipy.sparse.csr_array(_stored(matrix))
    if not A.has_canonical_format:
        A = A.copy()
        A.sum_duplicates()
    sizes = np.abs(A.data) if np.iscomplexobj(A.data) else A.data
    return {
        "shape": A.shape,
        "starts": A.indptr.astype(np.int32),
        "columns": A.indices.astype(np.int32),
        "values": sizes.astype(float) if with_values else None,
    }


def valued(given: Any, what: str) -> dict[str, Any]:
    """A matrix with its values."""
    if np.iscomplexobj(given):
        raise TypeError(f"{what} must be real")
    return compressed(given, True)


def sparse_array(sent: dict[str, Any], known: dict[str, Any] | None = None) -> Any:
    """A pattern comes as an array of booleans. Values may come alone, for a `known` pattern."""
    places = sent if "starts" in sent or known is None else known
    values = sent.get("values")
    values = np.ones(len(places["columns"]), bool) if values is None else values
    if "imag" in sent:
        values = values + 1j * sent["imag"]
    parts = (values, places["columns"].copy(), places["starts"].copy())
    return scipy.sparse.csr_array(parts, shape=tuple(places["shape"]))
