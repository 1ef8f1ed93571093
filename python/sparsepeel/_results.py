"""The results and the plans that come back from the engine."""

import os
import tempfile
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ._diagnostics import Assessed, warn
from ._engine import Engine, Job, engine
from ._errors import EngineError
from ._held import Held, ask
from ._matrices import sparse_array
from ._operators import describe
from ._options import Folder, Multiply, Progress, either_case, engine_options, given_keywords


class Result(Held, Assessed):
    """What a call has found. Besides the fields below it has the library's, in snake case.

    Attributes
    ----------
    matrix : csr_array
        The matrix. The result of `sparsity` has `pattern` and `evaluations` instead.
    queries, check_queries : int
        The products that were spent on the matrix, and on checking it.
    total_queries, accurate, diagnostics, warnings
        What the call has cost, whether it has kept its promise, and any reasons for doubt.
    """

    matrix: Any
    queries: int
    check_queries: int
    # Of `recover`, `discover` and a recovery plan.
    expected_error: float
    measured_error: float
    suspect_rows: Any
    added: Any
    rounds: list[dict[str, int]]
    resolution: float
    # Of `approximate`.
    method: str
    epsilon: float
    delta: float | str
    estimated_error: float
    estimated_pattern_error: float
    estimated_best_error: float
    converged: bool
    iterations: int
    structure: dict[str, Any]
    # Of `fit`.
    coefficients: np.ndarray
    # Of `sparsity`.
    pattern: Any
    evaluations: int
    floor: float
    floors: np.ndarray

    def __init__(self, fields: dict[str, Any], via: Engine, known: dict[str, Any] | None = None):
        # The user may change the matrix in place, so its places are kept apart.
        sent = fields.get("matrix", {})
        places = sent if "starts" in sent else known or {}
        self._places = {name: places.get(name) for name in ("shape", "starts", "columns")}
        for name in {"matrix", "pattern", "added"} & fields.keys():
            fields[name] = sparse_array(fields[name], known)
        self._assess(fields)
        self._has_low_rank = fields.pop("lowRank", False)
        self._has_plan = fields.pop("hasPlan", False)
        self._take(fields, via)

    def _revive(self) -> None:
        if not self._again:
            raise EngineError("The engine that held this result has ended. Make it again")
        self._hold(self._again()["handle"], engine())

    def _fetch(self) -> None:
        self.standard_errors, self.low_rank
        if self._has_plan:
            self.plan._detach()

    def _facts(self) -> dict[str, Any]:
        found = self.matrix if "matrix" in vars(self) else self.pattern
        return {"shape": found.shape, "entries": found.nnz, **super()._facts()}

    @cached_property
    def standard_errors(self) -> Any:
        """The standard error of each entry, as a csr_array. For `fit`, of each coefficient."""
        return sparse_array({"values": self._ask("standardErrors")}, self._places)

    @cached_property
    def plan(self) -> "Plan":
        """A plan that is right at once for a matrix like this one."""
        if not self._has_plan:
            raise AttributeError("This result has no plan. Give its matrix to plan_recovery")
        plan = Plan(self._ask("plan"), self._engine or engine())
        if self._again:
            plan._again = partial(_plan_again, self._again)
        return plan

    @cached_property
    def low_rank(self) -> LinearOperator | None:
        """The low-rank part of a structured approximation, if it has one."""
        if not self._has_low_rank:
            return None

        def times(X: np.ndarray, transpose: bool) -> np.ndarray:
            return np.array([self._ask("lowRank", x=x, transpose=transpose) for x in X.T])

        # Two more random vectors than its rank span its range, to rounding.
        shape = (self._places["shape"][1], vars(self)["structure"]["rank"] + 2)
        basis = np.linalg.qr(times(np.random.default_rng(0).normal(size=shape), False).T)[0]
        return aslinearoperator(basis) @ aslinearoperator(times(basis, True))


def _plan_again(again: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    handle = again()["handle"]
    try:
        return ask("plan", handle=handle)
    finally:
        engine().released.append(handle)


def finished(request: Callable[..., Any], job: Job, options: dict[str, Any], known: Any) -> Result:
    """The result of a request, which outlives its engine.

    Standard errors and plans are costly, and seldom wanted, so the engine keeps them. Should it
    end, the same products give the same result again. Where they come in no fixed order, or from a
    checkpoint, all is fetched at once instead.
    """
    is_repeatable = not job.submit and not {"checkpoint", "concurrency"} & options.keys()
    log, names = [], list(job.functions)  # type: ignore[var-annotated]
    job.log = log if is_repeatable else None
    fields, via = request(job, options)
    result = Result(fields, via, known)

    def again() -> dict[str, Any]:
        values = iter(log)
        quiet = {name: each for name, each in options.items() if not name.startswith("on")}
        return request(Job(dict.fromkeys(names, lambda *_: next(values))), quiet)[0]

    if is_repeatable:
        result._again = again
    else:
        result._detach()
    return announced(result)


def announced(result: Result) -> Result:
    """The result, once its doubts have been issued as warnings."""
    # That a method has no proof is no doubt about this result.
    warn(*[each for each in result.diagnostics if each.code != "no-proof"])
    return result


class Plan(Held):
    """Queries that are fixed in advance, to be run on any number of matrices.

    `queries` is their number. The other fields are the library's, in snake case.
    """

    queries: int
    right_queries: int
    left_queries: int
    check_queries: int
    task: str
    method: str
    symmetric: bool
    rounds: int
    # Of a recovery.
    accuracy: str
    vectors: str
    tolerance: float
    expected_error: float
    # Of an approximation.
    epsilon: float
    delta: float | str

    def __init__(self, fields: dict[str, Any], via: Engine, origin: Any = None):
        # The call that makes the same plan again or, where there is none, its saved files.
        self._places, self._origin = fields.pop("pattern"), origin
        self._files: dict[str, bytes] = {}
        self._take(fields, via)

    def _fetch(self) -> None:
        if self._origin or self._files:
            return
        with tempfile.TemporaryDirectory() as parent:
            self.save(folder := Path(parent, "plan"))
            self._files = {file.name: file.read_bytes() for file in folder.glob("*.*")}

    def _revive(self) -> None:
        if self._origin:
            return self._hold(ask(self._origin[0], **self._origin[1])["handle"], engine())
        if not self._files and self._again:
            return self._hold(self._again()["handle"], engine())
        if not self._files:
            raise EngineError("The engine that held this plan has ended. Make it again")
        with tempfile.TemporaryDirectory() as folder:
            for name, content in self._files.items():
                Path(folder, name).write_bytes(content)
            self._hold(ask("loadPlan", folder=folder)["handle"], engine())

    @property
    def pattern(self) -> Any:
        """The pattern, as a csr_array of booleans."""
        return sparse_array(self._places)

    @cached_property
    def lower_bound(self) -> int:
        """No method can recover every matrix with this pattern from fewer products."""
        return self._ask("lowerBound")

    @either_case
    def run(
        self,
        A: Any,
        *,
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
        """Asks A the queries, and decodes and checks its products.

        A may be real or complex. It and the keywords are as for `recover`.
        """
        options, job = given_keywords(locals(), "self", "A"), Job()
        operator = describe(A, options, job, self._places["shape"])
        operator["symmetric"] = options.pop("symmetric", None)
        sent = engine_options(options, job)

        def request(job: Job, options: dict[str, Any]) -> tuple[dict[str, Any], Engine]:
            fields = self._ask("run", job, as_result=Result, operator=operator, options=options)
            return fields, self._engine or engine()

        return finished(request, job, sent, self._places)

    def save(self, folder: Folder) -> None:
        """Writes the plan into a new folder, whole or not at all. `load_plan` opens it."""
        self._ask("savePlan", folder=os.path.abspath(folder))
