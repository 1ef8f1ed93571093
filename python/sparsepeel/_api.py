"""The four ways from products to a matrix."""

from typing import Any, Literal

from numpy.typing import ArrayLike, DTypeLike

from . import bases
from ._engine import Engine, Job, engine
from ._held import ask
from ._matrices import compressed
from ._operators import describe
from ._options import Folder, Multiply, Progress, either_case, engine_options, given_keywords
from ._results import Result, announced, finished


def _solve(call: str, A: Any, pattern: Any, options: dict[str, Any]) -> Result:
    job = Job()
    operator = describe(A, options, job, pattern and pattern["shape"])

    def request(job: Job, sent: dict[str, Any]) -> tuple[dict[str, Any], Engine]:
        via = engine()
        return ask(call, job, via, Result, operator=operator, pattern=pattern, options=sent), via

    return finished(request, job, engine_options(options, job), pattern)


@either_case
def recover(
    A: Any,
    pattern: Any,
    *,
    known: Any = None,
    mend: bool | None = None,
    tolerance: float | None = None,
    accuracy: Literal["rows", "matrix", "entries"] | None = None,
    method: str | None = None,
    effort: Literal["low", "medium", "high"] | None = None,
    vectors: Literal["auto", "colors", "gaussian"] | None = None,
    like: Any = None,
    transpose: bool | str | None = None,
    noise: float | None = None,
    check: bool | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    cache_limit: int | None = None,
    shape: tuple[int, int] | None = None,
    rmatvec: Multiply | None = None,
    matmat: Multiply | None = None,
    rmatmat: Multiply | None = None,
    dtype: DTypeLike | None = None,
    hermitian: bool | None = None,
    symmetric: bool | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    block_size: int | None = None,
    on_progress: Progress | None = None,
    on_planning: Progress | None = None,
    checkpoint: Folder | None = None,
    workers: int | None = None,
) -> Result:
    """The matrix behind A, which has the pattern, from as few products as the planner can find.

    Parameters
    ----------
    A : LinearOperator, matrix, function, or what `jacobian(f, x)` returns
    pattern : sparse or dense matrix
        The stored entries of a sparse one, or the non-zero ones of a dense one.
    known : sparse matrix
        Entries whose values are known. Only the others are asked for.
    mend : bool, default False
        Finds and adds the entries that the pattern lacks, instead of raising an error.
    tolerance : float, default 1e-9, or 1000 times the noise
        The relative error of the whole matrix.
    accuracy : default "rows"
        "rows" also holds each row to 1e-5 of its own norm. "entries" reads each entry alone.
    method, effort, vectors : default "auto", "medium" and "auto"
        How the plan is made. The methods by name are "paper", "coloring", "star", "acyclic" and
        "bicoloring".
    like : sparse matrix
        One with about the sizes to come. The plan will be right for it.
    transpose : bool or "only"
        Whether left queries are asked. By default they are, if A has an adjoint.
    noise : float
        The relative error of a product, where it is more than rounding.
    check : bool, default True
        Spends one more product on a check of the result.
    seed : int, default 0
    memory_limit, cache_limit : bytes
    shape, rmatvec, matmat, rmatmat, dtype
        As for a LinearOperator. They add to what A has, and take the place of its own.
    symmetric, hermitian : bool
        What is known of A. About half the products then do.
    executor : concurrent.futures executor or Dask client
        Makes the products of a round in parallel.
    concurrency, block_size : int
        The most calls that are under way at once, and the most columns in one block.
    on_progress, on_planning : function of done and total
    checkpoint : folder
        Keeps each product, so that a run that was cut off can go on.
    workers : int
        The engine's threads for decoding.

    Raises
    ------
    PatternMismatchError, TransposeMismatchError, OperatorError

    Examples
    --------
    >>> import scipy.sparse
    >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (100, 100))
    >>> recover(A.dot, A).queries
    3
    """
    return _solve("recover", A, compressed(pattern), given_keywords(locals(), "A", "pattern"))


@either_case
def discover(
    A: Any,
    *,
    hint: Any = None,
    max_queries: int | None = None,
    tolerance: float | None = None,
    transpose: bool | None = None,
    noise: float | None = None,
    seed: int | None = None,
    shape: tuple[int, int] | None = None,
    rmatvec: Multiply | None = None,
    matmat: Multiply | None = None,
    rmatmat: Multiply | None = None,
    dtype: DTypeLike | None = None,
    hermitian: bool | None = None,
    symmetric: bool | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    block_size: int | None = None,
    on_progress: Progress | None = None,
    checkpoint: Folder | None = None,
) -> Result:
    """The sparse matrix behind A, with no pattern given, for about twice the products of `recover`.

    Parameters
    ----------
    hint : sparse or dense matrix
        A rough pattern, which saves products.
    max_queries : int, default 10000
        Beyond so many products, it raises NotSparseError.

    A and the other keywords are as for `recover`. A plain function needs `shape`.
    """
    return _solve("discover", A, None, given_keywords(locals(), "A"))


@either_case
def approximate(
    A: Any,
    pattern: Any,
    *,
    tolerance: float | None = None,
    max_queries: int | None = None,
    accuracy: Literal["matrix", "entries"] | None = None,
    scaling: ArrayLike | None = None,
    budget: int | None = None,
    epsilon: float | None = None,
    delta: float | Literal["mean"] | None = None,
    method: str | None = None,
    graph: Any = None,
    max_iterations: int | None = None,
    transpose: bool | str | None = None,
    noise: float | None = None,
    check: bool | None = None,
    seed: int | None = None,
    memory_limit: float | None = None,
    cache_limit: int | None = None,
    shape: tuple[int, int] | None = None,
    rmatvec: Multiply | None = None,
    matmat: Multiply | None = None,
    rmatmat: Multiply | None = None,
    dtype: DTypeLike | None = None,
    hermitian: bool | None = None,
    symmetric: bool | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    block_size: int | None = None,
    on_progress: Progress | None = None,
    checkpoint: Folder | None = None,
    workers: int | None = None,
) -> Result:
    """The entries of any A on the pattern, such as the diagonal of an inverse.

    Parameters
    ----------
    tolerance, max_queries : float and int
        Goes on until the estimated relative error is below the tolerance, with at most so many
        products, 1000 by default.
    budget : int
        The products to spend, in place of a tolerance.
    epsilon, delta : float, default 0.1
        With neither of those: the error is at most 1 + epsilon times the least possible, with
        probability 1 - delta.
    accuracy : default "matrix"
        "entries" holds each entry to the sizes of its own row and column, as variances need.
    scaling : vector
        For "entries": the D that evens out the rows of D·A·D, such as the root of the diagonal
        of the matrix that A is the inverse of. Without it, a few products find one.
    method : str
        "structured" uses decay and low rank, and is the default with a tolerance or "entries".
    graph : sparse matrix
        The graph along which the entries decay.
    max_iterations : int
        The limit of the method "joint".

    A and the other keywords are as for `recover`.
    """
    return _solve("approximate", A, compressed(pattern), given_keywords(locals(), "A", "pattern"))


@either_case
def fit(
    A: Any,
    basis: Any,
    *,
    budget: int,
    seed: int | None = None,
    noise: float | None = None,
    shape: tuple[int, int] | None = None,
    rmatvec: Multiply | None = None,
    matmat: Multiply | None = None,
    rmatmat: Multiply | None = None,
    dtype: DTypeLike | None = None,
    hermitian: bool | None = None,
    symmetric: bool | None = None,
    executor: Any = None,
    concurrency: float | None = None,
    block_size: int | None = None,
    on_progress: Progress | None = None,
) -> Result:
    """The combination of some known matrices that is nearest to A.

    Parameters
    ----------
    basis : one of `sparsepeel.bases`, or a list of those and of sparse matrices
    budget : int
        The number of products.

    A and the other keywords are as for `recover`. The result has `coefficients`, their
    `standard_errors`, and `matrix`.
    """
    options, job, via = given_keywords(locals(), "A", "basis"), Job(), engine()
    parts, own_shape = bases._for_engine(basis)
    operator = describe(A, options, job, own_shape)
    operator |= {name: options.pop(name) for name in ("symmetric", "noise") if name in options}
    sent = engine_options(options, job)
    fields = ask("fit", job, via, Result, operator=operator, basis=parts, options=sent)
    return announced(Result(fields, via))
