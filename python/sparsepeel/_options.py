"""Keywords, as the engine takes them."""

import copy
import functools
import os
import re
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ._engine import Job
from ._errors import snake_case
from ._executors import Workers
from ._matrices import compressed, valued

Folder = str | os.PathLike[str]
Multiply = Callable[[np.ndarray], Any]
Progress = Callable[[int, int], object]
Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

# With an executor, a whole round is under way at once, up to so many products.
CONCURRENCY = 256
KEPT_ARRAYS = {"bounds", "typical", "value", "scaling"}


def either_case(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Lets a function take its keywords as the TypeScript library spells them, too."""
    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        return function(*args, **{snake_case(name): value for name, value in keywords.items()})

    return call


def given_keywords(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """Those of a function's arguments that are not None, but for some others."""
    return {
        name: value for name, value in arguments.items() if value is not None and name not in others
    }


def camel_case(name: str) -> str:
    return re.sub("_([a-z])", lambda match: match[1].upper(), name)


def engine_options(options: dict[str, Any], job: Job | None = None) -> dict[str, Any]:
    """The options as plain values. The functions among them, and the executor, go into the job."""
    sent = {camel_case(name): value for name, value in options.items() if value is not None}
    # Trackers and plans keep their options, and the user may change an array later.
    sent |= {name: copy.deepcopy(sent[name]) for name in KEPT_ARRAYS & sent.keys()}
    for name in {"hint", "graph", "like"} & sent.keys():
        sent[name] = compressed(sent[name], name == "like")
    if "known" in sent:
        sent["known"] = valued(sent["known"], "known")
    if "checkpoint" in sent:
        sent["checkpoint"] = os.path.abspath(sent["checkpoint"])
    if "bounds" in sent:
        bounds = sent["bounds"]
        sides = [bounds.lb, bounds.ub] if hasattr(bounds, "lb") else bounds
        if len(sides) != 2:
            raise ValueError("bounds must be (lower, upper) or a Bounds, and not a list of pairs")
        sent["bounds"] = [np.squeeze(np.asarray(side, float)) for side in sides]
    for name in {"onProgress", "onPlanning"} & sent.keys():
        if job is None or not callable(sent[name]):
            raise TypeError(f"{snake_case(name)} must be a function of done and total")
        job.reports[name], sent[name] = sent[name], True
    if job and (executor := sent.pop("executor", None)):
        job.submit = Workers(executor, job.functions).submit
        sent.setdefault("concurrency", CONCURRENCY)
    return sent
