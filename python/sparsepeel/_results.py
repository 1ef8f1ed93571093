"""Requests to the engine, and the results and plans that come back."""

import os
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from ._engine import Engine, Job, engine
from ._errors import KINDS, EngineError, SparsepeelError, in_python, snake_case
from ._operators import compressed, describe, engine_options


def ask(call: str, job: Job | None = None, via: Engine | None = None, **fields: Any) -> Any:
    """The value of a call. An exception of the user's function comes back as it was raised."""
    job, via = job or Job(), via or engine()
    answer = via.request({"call": call, **fields}, job)
    if "error" not in answer:
        return answer.get("value")
    described = answer["error"]
    if described.get("callback") in job.failures:
        raise job.failures[described["callback"]]
    error = KINDS.get(described["name"], SparsepeelError)(in_python(described["message"]))
    if isinstance(error, SparsepeelError):
        error.suspect_rows = tuple(described.get("suspectRows", ()))
        error.result = Result(described["result"], via) if "result" in described else None
    raise error


def sparse_array(sent: dict[str, Any], known: dict[str, Any] | None = None) -> Any:
    """A pattern comes as an array of booleans."""
    places = sent if "starts" in sent or known is None else known
    values = sent["values"] if "values" in sent else np.ones(len(places["columns"]), bool)
    if "imag" in sent:
        values = values + 1j * sent["imag"]
    parts = (values, places["columns"].copy(), places["starts"].copy())
    return scipy.sparse.csr_array(parts, shape=tuple(sent["shape"]))


class Held:
    """Something that the engine keeps for as long as this object lives."""

    def _hold(self, fields: dict[str, Any], via: Engine) -> None:
        self._engine, self._handle = via, fields.pop("handle", None)
        if self._handle is not None:
            weakref.finalize(self, via.released.append, self._handle)
        vars(self).update({snake_case(name): value for name, value in fields.items()})

    def _ask(self, call: str, job: Job | None = None, **fields: Any) -> Any:
        if not self._engine.alive:
            raise EngineError("The engine that held this object has ended. Make it again")
        return ask(call, job, self._engine, handle=self._handle, **fields)

    def __repr__(self) -> str:
        shown = ("method", "queries", "check_queries", "evaluations", "accurate", "warnings")
        facts = ", ".join(f"{name}={vars(self)[name]!r}" for name in shown if name in vars(self))
        return f"{type(self).__name__}({facts})"


class Result(Held):
    """`matrix` is a csr_array. The other fields are the library's, in snake case."""

    matrix: Any
    pattern: Any
    queries: int
    check_queries: int
    accurate: bool
    warnings: list[str]

    def __init__(self, fields: dict[str, Any], via: Engine, known: dict[str, Any] | None = None):
        for name in {"matrix", "pattern", "added"} & fields.keys():
            fields[name] = sparse_array(fields[name], known)
        fields["warnings"] = [in_python(text) for text in fields["warnings"]]
        self._has_low_rank = fields.pop("lowRank", False)
        self._hold(fields, via)

    @cached_property
    def standard_errors(self) -> Any:
        B = self.matrix
        return scipy.sparse.csr_array((self._ask("standardErrors"), B.indices, B.indptr), B.shape)

    @cached_property
    def plan(self) -> "Plan":
        """A plan that is right at once for a matrix like this one."""
        return Plan(self._ask("plan"), self._engine)

    @property
    def low_rank(self) -> LinearOperator | None:
        """The low-rank part of a structured approximation, if it has one."""
        def times(transpose: bool) -> Callable[[Any], Any]:
            return lambda x: self._ask("lowRank", x=np.asarray(x, float), transpose=transpose)

        if not self._has_low_rank:
            return None
        return LinearOperator(self.matrix.shape, times(False), times(True), dtype=float)


class Plan(Held):
    """Queries that are fixed in advance, to be run on any number of matrices."""

    queries: int

    def __init__(self, fields: dict[str, Any], via: Engine, origin: Any = None):
        self._places, self._origin = fields.pop("pattern"), origin
        self._hold(fields, via)

    def _ask(self, call: str, job: Job | None = None, **fields: Any) -> Any:
        # After a Ctrl-C, or in another process, the same call makes the same plan.
        if self._origin and not self._engine.alive:
            made = ask(self._origin[0], **self._origin[1])
            self._hold({"handle": made["handle"]}, engine())
        return super()._ask(call, job, **fields)

    @property
    def pattern(self) -> Any:
        return sparse_array(self._places)

    @cached_property
    def lower_bound(self) -> int:
        return self._ask("lowerBound")

    def run(self, A: Any, **options: Any) -> Result:
        """Asks A the queries, and decodes and checks its products."""
        job = Job()
        operator = describe(A, options, job, self._places["shape"])
        options.pop("symmetric", None)
        fields = self._ask("run", job, operator=operator, options=engine_options(options, job))
        return Result(fields, self._engine, self._places)

    def save(self, folder: "str | os.PathLike[str]") -> None:
        self._ask("savePlan", folder=os.path.abspath(folder))


def _plan(call: str, **fields: Any) -> Plan:
    return Plan(ask(call, **fields), engine(), (call, fields))


def plan_recovery(pattern: Any, **options: Any) -> Plan:
    """Plans the recovery of any matrix that has the pattern."""
    return _plan("planRecovery", pattern=compressed(pattern), options=engine_options(options))


def plan_approximation(pattern: Any, **options: Any) -> Plan:
    """Plans the approximation of any matrix on the pattern."""
    return _plan("planApproximation", pattern=compressed(pattern), options=engine_options(options))


def load_plan(folder: "str | os.PathLike[str]") -> Plan:
    """Opens a saved plan."""
    return _plan("loadPlan", folder=os.path.abspath(folder))
