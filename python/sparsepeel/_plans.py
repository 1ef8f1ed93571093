"""Makes plans, and opens saved ones."""

import os
from typing import Any, Literal

from ._engine import Job, engine
from ._held import ask
from ._matrices import compressed
from ._options import Folder, Progress, either_case, engine_options, given_keywords
from ._results import Plan


def _plan(call: str, pattern: Any, options: dict[str, Any]) -> Plan:
    # Only a recovery can use that A is Hermitian. An approximation serves it as any other A.
    if options.pop("hermitian", None) and call == "planRecovery":
        options["symmetric"] = True
    job, places = Job(), compressed(pattern)
    sent = engine_options(options, job)
    fields = ask(call, job, pattern=places, options=sent)
    sent.pop("onProgress", None)
    return Plan(fields, engine(), (call, {"pattern": places, "options": sent}))


@either_case
def plan_recovery(
    pattern: Any,
    *,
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
    symmetric: bool | None = None,
    hermitian: bool | None = None,
    on_progress: Progress | None = None,
) -> Plan:
    """Plans the recovery of any matrix that has the pattern. No product is made.

    The keywords are those of `recover`, but `on_progress` follows the planning. The plan takes
    left queries unless `transpose` is False.
    """
    return _plan("planRecovery", pattern, given_keywords(locals(), "pattern"))


@either_case
def plan_approximation(
    pattern: Any,
    *,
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
    symmetric: bool | None = None,
    hermitian: bool | None = None,
    on_progress: Progress | None = None,
) -> Plan:
    """Plans the approximation of any matrix on the pattern. No product is made.

    The keywords are those of `approximate`, but `on_progress` follows the planning.
    """
    return _plan("planApproximation", pattern, given_keywords(locals(), "pattern"))


def load_plan(folder: Folder) -> Plan:
    """Opens the plan that `Plan.save`, or the library in any language, has written to a folder."""
    plan = Plan(ask("loadPlan", folder=os.path.abspath(folder)), engine())
    # The folder may be gone or changed when the engine ends.
    plan._detach()
    return plan
