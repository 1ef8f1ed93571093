"""The library's errors. Bad arguments raise ValueError or TypeError."""

import re
from typing import Any


class SparsepeelError(Exception):
    """`result` is what was found all the same, if anything, and `suspect_rows` the bad rows."""

    result: Any = None
    suspect_rows: tuple[int, ...] = ()


class PatternMismatchError(SparsepeelError):
    """The matrix has entries outside the pattern."""


class TransposeMismatchError(SparsepeelError):
    """`rmatvec` is not the adjoint, or a claim of symmetry is false."""


class NotSparseError(SparsepeelError):
    """Discovery has stopped: the matrix is not sparse, or `max_queries` is spent."""


class OperatorError(SparsepeelError):
    """A product holds NaN or has the wrong length, or the operator is not linear."""


class EngineError(SparsepeelError):
    """The engine cannot be started, has died, or does not keep to the protocol."""


class SparsepeelWarning(RuntimeWarning):
    """A reason to trust a result less than usual. `code` is that of its diagnostic."""

    code: str = ""


KINDS: dict[str, type[Exception]] = {
    **{kind.__name__: kind for kind in SparsepeelError.__subclasses__()},
    "ProtocolError": EngineError,
    "RangeError": ValueError,
    "TypeError": TypeError,
}


def snake_case(text: str) -> str:
    """The text with the library's names as Python has them."""
    def parted(name: re.Match[str]) -> str:
        return re.sub("([A-Z])", r"_\1", name[0]).lower()

    return re.sub(r"(?<![\w/.])[a-z]{2,}([A-Z][a-z]+)+(?![\w/])", parted, text)


def in_python(message: str) -> str:
    message = message.replace("undefined (is an `await` missing?)", "None")
    message = message.replace("runComplex()", "Plan.run()")
    message = re.sub(r"`(\w+): ([^`]+)`", r"`\1=\2`", message)
    message = message.replace("=true`", "=True`").replace("=false`", "=False`")
    return snake_case(re.sub(r"\{ (\w+): true \}", r"\1=True", message))
