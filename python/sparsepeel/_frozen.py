"""A derivative whose plan is fixed, so that its framework can compile and transform it."""

import itertools
from typing import Any

import numpy as np

from ._held import ask
from ._matrices import valued

# The share of a row's terms by which the check may miss, in doubles and in single precision.
TOLERANCE, TOLERANCE_IF_SINGLE = 1e-8, 3e-5
# Peeling in single precision has spent some of that already.
PEELED_IF_SINGLE = 3e-4
# It may also miss by so many roundings of the largest row, since a row's terms may have cancelled.
ROUNDINGS = 16


class Frozen:
    """A sparse derivative as a pure function: call it with the arguments of f.

    Attributes
    ----------
    pattern : csr_array
        Its entries, in the order of `values`.
    queries : int
        The products of a call. `checked` takes one more.
    method : str
        "coloring" or "peeling".
    """

    def __init__(self, signature: Any, point: Any, ways: dict[str, str], A: Any, seed: Any):
        """The tables are rehearsed on A, the derivative at the point."""
        self._signature, self._shapes = signature, point.shapes
        self._is_single = point.least_precise == np.float32
        self.pattern = A.astype(bool)
        self.pattern.data[:] = True
        transpose = "jvp" not in ways and "only" or "vjp" in ways or signature.is_symmetric
        options = dict(symmetric=signature.is_symmetric, transpose=transpose, seed=seed)
        options["isSingle"] = bool(self._is_single)
        tables = ask("freeze", matrix=valued(A, "The derivative"), options=options)
        (m, n), queries = A.shape, tables["queries"]
        right, left = queries["right"].reshape(n, -1), queries["left"].reshape(m, -1)
        self._queries = {"jvp": right.T.copy(), "vjp": left.T.copy()}
        self._ways = {side: point.way_for(way, self._queries[side]) for side, way in ways.items()}
        self._order, self._steps = tables["order"], []
        for step in tables["steps"]:
            groups, lines, gathered, found = step["shape"]
            sources = step["sources"].reshape(groups, lines, gathered)
            self._steps.append((sources, step["weights"].reshape(groups, gathered, found)))
        self.queries = right.shape[1] + left.shape[1]
        self.method = "peeling" if self._steps else "coloring"
        self._rows = np.repeat(np.arange(m, dtype=np.int32), np.diff(A.indptr))
        # No entry of the check is near zero, and no two are alike.
        side, random = "jvp" if "jvp" in ways else "vjp", np.random.default_rng(seed)
        length = n if side == "jvp" else m
        self._check = side, random.uniform(0.5, 1.5, length) * random.choice([-1, 1], length)

    def _arguments(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        point = self._signature.bind(args, keywords)
        if point.shapes != self._shapes:
            raise ValueError(
                f"This derivative was frozen for arguments of the shapes {self._shapes}, but these "
                f"have {point.shapes}. Call freeze() again for them"
            )
        if self._steps and point.least_precise == np.float32 and not self._is_single:
            raise TypeError("This was frozen for float64. Call freeze() again for float32")
        return point

    def _decode(self, point: Any, products: list[Any]) -> Any:
        if not products:
            return point.table(np.zeros(0))
        parts = [each.T.reshape(-1) for each in products]
        sizes = [sources[..., 0].size * weights.shape[2] for sources, weights in self._steps]
        pool = point.join([*parts, point.zeros(sum(sizes), parts[0])])
        starts = itertools.accumulate(sizes, initial=sum(map(len, parts)))
        for start, (sources, weights) in zip(starts, self._steps):
            found = point.combine(point.take(pool, sources), point.table(weights, pool))
            pool = point.put(pool, start, found.reshape(-1))
        return point.take(pool, self._order)

    def _evaluate(self, point: Any, is_checked: bool) -> tuple[Any, Any]:
        """The entries, and the product of the check."""
        products, check = [], None
        with point.precisely():
            for side, queries in self._queries.items():
                has_check = is_checked and side == self._check[0]
                if len(vectors := np.vstack([queries, self._check[1]]) if has_check else queries):
                    found = point.products(self._ways[side], point.flat, point.table(vectors))[1]
                    if found.shape[1] != self.pattern.shape[side == "vjp"]:
                        raise ValueError("The function's value has another size than when frozen")
                    products.append(found[:len(queries)])
                    check = found[-1] if has_check else check
            return self._decode(point, products), check

    def values(self, *args: Any, **keywords: Any) -> Any:
        """The entries, row by row, as a plain array."""
        return self._evaluate(self._arguments(args, keywords), False)[0]

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        point = self._arguments(args, keywords)
        return point.sparse(self._evaluate(point, False)[0], self.pattern)

    def checked(self, *args: Any, **keywords: Any) -> tuple[Any, Any]:
        """The matrix, and a boolean array that says whether one more product agrees with it."""
        point = self._arguments(args, keywords)
        values, product = self._evaluate(point, True)
        side, query = self._check
        lines, others = (self._rows, self.pattern.indices)[::1 if side == "jvp" else -1]
        terms = values * point.table(query[others], values)
        total, size = (point.sum_by(each, lines, len(product)) for each in (terms, abs(terms)))
        is_single = self._is_single or point.least_precise == np.float32
        single = PEELED_IF_SINGLE if self._steps else TOLERANCE_IF_SINGLE
        share = single if is_single else TOLERANCE
        floor = ROUNDINGS * 2.0 ** (-23 if is_single else -52) * size.max()
        agrees = (abs(product - total) <= share * size + floor).all()
        return point.sparse(values, self.pattern), agrees

    def __repr__(self) -> str:
        facts = f"shape={self.pattern.shape}, method={self.method!r}, queries={self.queries}"
        return f"Frozen({facts})"
