"""What every result says of itself. docs/troubleshooting.md has a row for each code."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

from ._errors import SparsepeelWarning, in_python


class Diagnostic(NamedTuple):
    """One warning. Its code lasts, while its message may be reworded."""

    code: str
    message: str
    rows: tuple[int, ...] | None = None


class Assessed:
    """The fields by which a program can judge the result of any call.

    Attributes
    ----------
    total_queries : int
        All the products of the call, checks included. For a function, its evaluations.
    accurate : bool
        Whether the call has kept its promise, as far as its checks can tell.
    diagnostics : list of Diagnostic
        Reasons to trust the result less than usual. Each is issued as a SparsepeelWarning too.
    warnings : list of str
        Their messages.
    """

    total_queries: int
    accurate: bool
    diagnostics: list[Diagnostic]
    warnings: list[str]

    def _assess(self, fields: dict[str, Any], own: Iterable[Diagnostic] = ()) -> None:
        """Takes those fields out of the engine's answer."""
        self.total_queries, self.accurate = fields.pop("totalQueries"), fields.pop("accurate")
        self.diagnostics = [*own, *map(_in_python, fields.pop("diagnostics"))]
        self.warnings = [each.message for each in self.diagnostics]
        del fields["warnings"]


def _in_python(sent: dict[str, Any]) -> Diagnostic:
    rows = tuple(map(int, sent["rows"])) if "rows" in sent else None
    return Diagnostic(sent["code"], in_python(sent["message"]), rows)


_issued: ContextVar[list[Diagnostic]] = ContextVar("issued")


@contextlib.contextmanager
def collected() -> Iterator[list[Diagnostic]]:
    """The warnings that arise in Python during some work, of which the engine knows nothing."""
    token = _issued.set([])
    try:
        yield _issued.get()
    finally:
        _issued.reset(token)


def warn(*diagnostics: Diagnostic) -> None:
    """The warnings point at the first caller outside this package."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    _issued.get([]).extend(diagnostics)
    for code, message, _ in diagnostics:
        warning = SparsepeelWarning(message)
        warning.code = code
        warnings.warn(warning, stacklevel=level)
