"""A whole matrix whose entries decay with distance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._diagnostics import Assessed, warn
from ._engine import Job
from ._held import Summarized, ask
from ._operators import describe
from ._options import Folder, Multiply, Progress, either_case, engine_options, given_keywords

# What the engine reckons with, for each entry of the matrix.
BYTES_PER_ENTRY = 120


class Decay(NamedTuple):
    """The root mean square of the entries at each distance. `semilogy(*decay)` draws it."""

    distances: np.ndarray
    sizes: np.ndarray


class Reconstruction(Summarized, Assessed):
    """What `reconstruct` has found.

    Attributes
    ----------
    matrix, standard_errors : ndarray
        The symmetric matrix, and the standard error of each entry.
    estimated_error : float
        An estimate of the error in the Frobenius norm.
    queries : int
        All the products that were made, checks included.
    decay : (distances, sizes)
    total_queries, accurate, diagnostics, warnings
        As in every result.
    """

    matrix: np.ndarray
    standard_errors: np.ndarray
    estimated_error: float
    queries: int
    decay: Decay

    def __init__(self, fields: dict[str, Any], n: int):
        self.matrix = fields["matrix"].reshape(n, n)
        self.standard_errors = fields["standardErrors"].reshape(n, n)
        self.estimated_error, self.queries = float(fields["estimatedError"]), fields["queries"]
        self.decay = Decay(**fields["decay"])
        self._assess(fields)

    def _facts(self) -> dict[str, Any]:
        facts = {"shape": self.matrix.shape, "estimated_error": self.estimated_error}
        return facts | super()._facts()


def _dense(name: str, given: Any) -> dict[str, Any] | None:
    """An array for the engine. A vector is one column."""
    if given is None:
        return None
    if np.iscomplexobj(given) or np.ndim(given) not in (1, 2):
        raise ValueError(f"{name} must be a real array of one or two dimensions")
    values = np.array(given, float).reshape(len(given), -1)
    return {"values": values, "shape": values.shape}


def _table(distance: Any, n: int) -> np.ndarray:
    """All the distances. Only those with i ≤ j are read."""
    if not callable(distance):
        if np.shape(distance) != (n, n):
            raise ValueError(f"distance must be {n}×{n}, but its shape is {np.shape(distance)}")
        return distance
    table = np.zeros((n, n))
    for i in range(n):
        table[i, i:] = [distance(i, j) for j in range(i, n)]
    return table


@either_case
def reconstruct(
    A: Any,
    *,
    budget: int,
    positions: ArrayLike | None = None,
    distance: Callable[[int, int], float] | ArrayLike | None = None,
    graph: Any = None,
    known_products: tuple[ArrayLike, ArrayLike | None] | None = None,
    soft_modes: int | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    shape: tuple[int, int] | None = None,
    matmat: Multiply | None = None,
    dtype: DTypeLike | None = None,
    symmetric: bool | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    block_size: int | None = None,
    on_progress: Progress | None = None,
    checkpoint: Folder | None = None,
) -> Reconstruction:
    """The whole of a symmetric matrix whose entries decay with distance, from few products.

    Parameters
    ----------
    budget : int
        All the products, checks included. With n or more, the matrix is read column by column.
    positions : array
        A row of coordinates for each index, or for each run of them, as for the three of an atom.
    distance : function of (i, j), or n×n array
        In place of positions, as for a periodic cell.
    graph : sparse matrix
        In place of positions: its hops are the distances.
    known_products : (vectors, products)
        Products that cost nothing, with a column for each. None stands for products of zero.
    soft_modes : int, default 0
        How many products go to the lowest eigenvectors. A twelfth of the budget suits vibrations.

    A and the other keywords are as for `recover`. Give `symmetric=True`, unless A is a `hessian`.
    """
    options, job = given_keywords(locals(), "A", "positions", "distance", "known_products"), Job()
    if known_products is not None and (
        not isinstance(known_products, (tuple, list)) or len(known_products) != 2
    ):
        raise TypeError("known_products must be a pair (vectors, products). None stands for zeros")
    vectors, products = known_products or (None, None)
    operator = describe(A, options, job)
    n = len(operator["x"]) if "x" in operator else operator["shape"][1]
    limit = 2**33 if memory_limit is None else memory_limit
    # The engine refuses a size past the limit, before it looks at any distance.
    fits = BYTES_PER_ENTRY * n * n <= limit
    table = _table(distance, n) if distance is not None and fits else None
    arrays = dict(positions=positions, distances=table, vectors=vectors, products=products)
    sent = {name: _dense(name, array) for name, array in arrays.items()}
    sent["options"] = engine_options(options, job)
    fields = ask("reconstruct", job, None, None, operator=operator, **sent)
    result = Reconstruction(fields, n)
    warn(*result.diagnostics)
    return result
