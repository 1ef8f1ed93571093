"""Requests to the engine, and the objects that have a part in it."""

import contextlib
import html
import weakref
from collections.abc import Callable
from typing import Any

from ._engine import Engine, Job, engine
from ._errors import KINDS, SparsepeelError, in_python, snake_case

# The fields that a summary shows, where an object has them.
SHOWN = (
    "method queries check_queries total_queries evaluations accurate converged measured_error "
    "estimated_pattern_error tolerance epsilon floor warnings"
).split()


def ask(
    call: str,
    job: Job | None = None,
    via: Engine | None = None,
    as_result: Callable[[dict[str, Any], Engine], Any] | None = None,
    **fields: Any,
) -> Any:
    """The value of a call. An exception of the user's function comes back as it was raised.

    An error may carry what was found all the same. `as_result` makes that into an object.
    """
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
        if as_result and "result" in described:
            error.result = as_result(described["result"], via)
    raise error


class Summarized:
    """An object that shows its main facts, as text or as a table in Jupyter."""

    def _facts(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in SHOWN if name in vars(self)}

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={value!r}" for name, value in self._facts().items())
        return f"{type(self).__name__}({facts})"

    def _repr_html_(self) -> str:
        def text(value: Any) -> str:
            if isinstance(value, list):
                return "<br>".join(map(text, value)) or "none"
            return html.escape(f"{value:.2g}" if isinstance(value, float) else str(value))

        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{text(value)}</td></tr>'
            for name, value in self._facts().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"


class Held(Summarized):
    """An object whose engine keeps a part of it. It fetches that part to outlive the engine."""

    _engine: Engine | None = None
    _handle: int | None = None
    _finalizer: Any = None
    # Repeats the request that made it, in this thread's engine. A pickle does not take it along.
    _again: Callable[[], dict[str, Any]] | None = None

    def _hold(self, handle: int | None, via: Engine) -> None:
        self._release()
        self._engine, self._handle = via, handle
        if handle is not None:
            self._finalizer = weakref.finalize(self, via.released.append, handle)
            via.held.add(self)

    def _release(self) -> None:
        """Lets the engine forget its part."""
        if self._finalizer:
            self._finalizer()
        self._handle = self._finalizer = None

    def _take(self, fields: dict[str, Any], via: Engine) -> None:
        self._hold(fields.pop("handle", None), via)
        vars(self).update({snake_case(name): value for name, value in fields.items()})

    @property
    def _is_held(self) -> bool:
        via = self._engine
        return via is not None and self._handle is not None and via.alive and not via.is_retired

    def _ask(self, call: str, job: Job | None = None, **fields: Any) -> Any:
        if not self._is_held:
            self._revive()
        return ask(call, job, self._engine, handle=self._handle, **fields)

    def _revive(self) -> None:
        """Makes the engine's part again, in the engine of this thread."""
        raise NotImplementedError

    def _fetch(self) -> None:
        """Fetches what only the engine has."""

    def _detach(self) -> None:
        # What cannot be fetched raises its error when it is asked for.
        with contextlib.suppress(SparsepeelError, TypeError, OSError):
            if self._is_held or self._again:
                self._fetch()

    def __getstate__(self) -> dict[str, Any]:
        self._detach()
        return vars(self) | dict.fromkeys(["_engine", "_handle", "_finalizer", "_again"])
