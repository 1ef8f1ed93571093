"""Families of matrices, for `fit`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ._matrices import compressed, valued

__all__ = ["Basis", "laplacian", "stencil", "toeplitz"]


@dataclass
class Basis:
    """Sparse matrices of one shape, by the name and the arguments of what builds them."""

    name: str
    shape: tuple[int, int]
    arguments: list[Any]


def toeplitz(n: int, diagonals: int | None = None) -> Basis:
    """One coefficient for each diagonal, from the lowest: all, or an odd number of central ones."""
    return Basis("toeplitz", (n, n), [n, 2 * n - 1 if diagonals is None else diagonals])


def stencil(
    sizes: Sequence[int], offsets: Sequence[Sequence[int]], *, periodic: bool = False
) -> Basis:
    """One coefficient for each offset, on a box whose first coordinate runs fastest."""
    box, steps = [int(size) for size in sizes], [[int(k) for k in offset] for offset in offsets]
    return Basis("stencil", (math.prod(box),) * 2, [box, steps, {"periodic": periodic}])


def laplacian(graph: Any) -> Basis:
    """One coefficient for each edge i < j of a graph, by rising i and then j."""
    places = compressed(graph)
    return Basis("laplacian", places["shape"], [places])


def _for_engine(basis: Any) -> tuple[list[dict[str, Any]], Any]:
    """The parts of a basis, and their shape."""
    parts = [
        vars(part) if isinstance(part, Basis) else valued(part, "A matrix of a basis")
        for part in (basis if isinstance(basis, (list, tuple)) else [basis])
    ]
    if not parts:
        raise ValueError("The basis is empty")
    return parts, parts[0]["shape"]
