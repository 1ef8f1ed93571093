"""Finds out which ways of differentiating a function work, and give its derivative."""

from typing import Any, NamedTuple

import numpy as np

from ._diagnostics import Diagnostic, warn

# A product is wrong if it misses a difference by this share, beyond the difference's own error.
WRONG = 0.02
# A value may be off by so many of its roundings.
ROUNDINGS = 8


class Difference(NamedTuple):
    """The slope of a function along a direction, and a bound on the norm of its error."""

    slope: np.ndarray
    error: float

    def refutes(self, product: np.ndarray) -> bool:
        known = np.isfinite(self.slope) & np.isfinite(product)
        size = np.linalg.norm(self.slope[known])
        return bool(np.linalg.norm((product - self.slope)[known]) > WRONG * size + self.error > 0)


def _differenced(precision: float, value: np.ndarray, moved: Any) -> Difference:
    """At a kink or in noise, the two sides differ, and refute nothing."""
    step = precision ** (1 / 3)
    ahead, behind = (moved[0] - value.astype(float)) / step, (value.astype(float) - moved[1]) / step
    rounding = max(precision, float(np.finfo(value.dtype).eps)) * np.abs(value)
    error = np.abs(ahead - behind) + ROUNDINGS * rounding / step
    return Difference((ahead + behind) / 2, _norm(error[np.isfinite(error)]))


class Modes:
    """The way that each side takes. Every way that is tried costs one product."""

    def __init__(self, point: Any, ways: dict[str, list[str]]):
        self.ways: dict[str, str] = {}
        self.spent, self._precision = 0, float(np.finfo(point.least_precise).eps)
        self._random = np.random.default_rng(0)
        # A move in proportion to x keeps its signs, and suits tiny variables.
        signs = np.where(point.x == 0, 1e-3, point.x * self._random.choice([-1, 1], len(point.x)))
        self._direction = signs * self._random.uniform(0.5, 1.5, len(signs))
        self._difference: Difference | None = None
        self._faults: dict[str, Exception] = {}
        doubts = {side: self._choose(point, side, names) for side, names in ways.items()}
        self.lacking = {side: f"{type(e).__name__}: {str(e).splitlines()[0]}"
                        for side, e in self._faults.items() if side not in self.ways and str(e)}
        if not self.ways:
            raise next(iter(self._faults.values()))
        if len(self.ways) == 2 and self._disagree(point):
            # What the framework's own gradients give is the reference.
            del self.ways["jvp"]
            self.lacking["jvp"] = "it gives other derivatives than reverse mode"
        if any(doubts[side] for side in self.ways):
            warn(Diagnostic("not-derivative", (
                "The framework's derivative does not agree with a difference of the function. "
                "Unless you stop a gradient on purpose, a custom rule or an iteration is at fault"
            )))
        self._faults, self._difference = {}, None

    def _moved(self, point: Any, way: str, vector: np.ndarray) -> list[np.ndarray]:
        """The function a step ahead and a step behind."""
        move = self._precision ** (1 / 3) * self._direction
        values = [point.run(way, x, vector)[0] for x in (point.x + move, point.x - move)]
        self.spent += 2
        return values

    def _choose(self, point: Any, side: str, names: list[str]) -> bool:
        """Takes the first way that works and is not refuted. Says whether all were refuted."""
        for way in names:
            try:
                vector = self._direction[None] if side == "jvp" else self._weights(point)[None]
                # The difference comes first, since a compiler may change a function that has run.
                moved = None if self._difference else self._moved(point, way, vector)
                value, (product,) = point.run(way, point.x, vector)
            except Exception as fault:  # It is raised if no way works, and else named.
                self._faults.setdefault(side, fault)
                continue
            self.ways[side], self.spent = way, self.spent + 1
            self._difference = self._difference or _differenced(self._precision, value, moved)
            if side == "jvp":
                self._right, found = product, self._difference
            else:
                self._left, product = (vector[0], product), product @ self._direction[:, None]
                slope, error = self._difference
                found = Difference(np.nan_to_num(slope)[None] @ vector[0], error * _norm(vector))
            if not found.refutes(product):
                return False
        return side in self.ways

    def _weights(self, point: Any) -> np.ndarray:
        """A left query. Along the slope, no term of the test cancels another."""
        slope = self._difference.slope if self._difference else np.zeros(len(point.value()))
        slope = np.nan_to_num(slope, posinf=0, neginf=0)
        weights = slope / _norm(slope) if slope.any() else np.ones(len(slope))
        return weights * self._random.uniform(0.5, 1.5, len(weights))

    def _disagree(self, point: Any) -> bool:
        weights, left = self._left
        terms = np.concatenate([weights * self._right, -left * self._direction])
        return bool(abs(terms.sum()) > np.finfo(point.least_precise).eps ** 0.5 * abs(terms).sum())


def _norm(vector: Any) -> float:
    return float(np.linalg.norm(vector))
