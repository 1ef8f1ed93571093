"""Nonlinear systems for the tests and the benchmark of derivatives in solvers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.optimize._numdiff import approx_derivative, group_columns


@dataclass
class System:
    f: Any
    start: np.ndarray
    # For a system that is integrated: the end time, and the pattern of all its branches.
    end: float = 0
    pattern: Any = None


class Counted:
    def __init__(self, f):
        self.f, self.calls = f, 0

    def __call__(self, *args):
        self.calls += 1
        return self.f(*args)


def wave(n):
    return 0.5 + 0.3 * np.sin(np.arange(n))


def along_path(x, t):
    """The point of call t, for a solver that creeps along."""
    return x + 0.01 * t * np.cos(0.37 * np.arange(len(x)) + 1)


def exact_jacobian(f, x):
    """By complex steps, a column at a time."""
    columns = [sparse.csr_array(f(x + 1e-40j * (np.arange(len(x)) == j)).imag[None] * 1e40)
               for j in range(len(x))]
    return sparse.csr_array(sparse.vstack(columns).T)


def pattern_of(f, x):
    """The entries at two points that have nothing special."""
    one, other = (abs(exact_jacobian(f, x * (1 + 0.1 * np.cos(k * np.arange(len(x)) + 1)) + 1e-30))
                  for k in (1, 2))
    return sparse.csr_array((one + other) != 0)


def row_error(B, A):
    """The worst error of a row, against that row's own norm."""
    gap, size = (np.sqrt(sparse.csr_array(M).power(2).sum(axis=1)) for M in (B - A, A))
    return np.max(np.ravel(gap) / np.maximum(np.ravel(size), 1e-300))


def second_difference(n, periodic=False):
    corners = sparse.eye(n, k=n - 1) + sparse.eye(n, k=1 - n) if periodic else 0
    return sparse.csr_array(sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)) + corners)


def laplacian(*sides):
    L = second_difference(sides[0])
    for side in sides[1:]:
        L = sparse.kronsum(L, second_difference(side))
    return sparse.csr_array(L)


def band(n, offsets, periodic=False):
    rows = np.tile(np.arange(n), len(offsets))
    columns = rows + np.repeat(offsets, n)
    kept = periodic | ((columns >= 0) & (columns < n))
    return sparse.csr_array((np.ones(kept.sum()), (rows[kept], columns[kept] % n)), shape=(n, n))


def bratu(*sides):
    L = laplacian(*sides)
    return System(lambda u: L @ u + np.exp(u) / 100, wave(L.shape[0]))


def brusselator(side=30):
    L = laplacian(side, side)

    def f(both):
        u, v = np.split(both, 2)
        return np.concatenate([L @ u + 1 + u * u * v - 4 * u, L @ v + 3 * u - u * u * v])

    return System(f, wave(2 * side * side))


def van_der_pol_control(nodes=200, step=0.05):
    """The defects of the trapezoidal rule, in the positions, velocities and controls."""
    def f(x):
        position, velocity, control = np.split(x, 3)
        force = (1 - position**2) * velocity - position + control
        return np.concatenate([
            state[1:] - state[:-1] - step * (rate[1:] + rate[:-1]) / 2
            for state, rate in ((position, velocity), (velocity, force))
        ])

    return System(f, wave(3 * nodes))


def diode_network(n=1000):
    """Three branches a node, of which every tenth is a diode, and a resistor to the ground."""
    k = np.arange(3 * n)
    ends = [sparse.csr_array((np.ones(3 * n), (k, node % n)), shape=(3 * n, n))
            for node in (k, k * k + 7 * k + 1)]
    incidence = ends[0] - ends[1]

    def f(v):
        drop = incidence @ v
        return v + incidence.T @ np.where(k % 10 == 0, np.exp(drop) - 1, drop)

    return System(f, wave(n))


def mass_constraint(n=500):
    D = second_difference(n, periodic=True)
    return System(lambda x: np.append(D @ x[:n] + x[:n]**3 + x[n], x[:n].sum() - 1), wave(n + 1))


def chebyshev_allen_cahn(n=100):
    nodes = np.cos(np.linspace(0, np.pi, n))
    weights = (-1.0) ** np.arange(n) * np.where(np.arange(n) % (n - 1) == 0, 2, 1)
    D = weights[:, None] / weights / (np.subtract.outer(nodes, nodes) + np.eye(n))
    D -= np.diag(D.sum(axis=1))
    diffusion = 1e-4 * D @ D
    return System(lambda u: diffusion @ u + u - u**3, wave(n))


def smooth_systems():
    L, D = laplacian(40, 40), second_difference(600, periodic=True)

    def convection(u):
        return u * (np.roll(u, -1) - np.roll(u, 1))

    return {
        "Bratu 2-D": bratu(40, 40),
        "Bratu 3-D": bratu(12, 12, 12),
        "Brusselator": brusselator(),
        "Cahn–Hilliard": System(lambda u: L @ (u**3 - u - L @ u), wave(1600)),
        "Swift–Hohenberg": System(lambda u: -0.7 * u - L @ (2 * u + L @ u) - u**3, wave(1600)),
        "Burgers": System(lambda u: D @ u - convection(u), wave(600)),
        "Kuramoto–Sivashinsky": System(lambda u: -D @ (u + D @ u) - convection(u), wave(600)),
        "Van der Pol control": van_der_pol_control(),
        "diode network": diode_network(),
    }


def dense_systems():
    return {"mass constraint": mass_constraint(), "Chebyshev Allen–Cahn": chebyshev_allen_cahn()}


def minmod(a, b):
    return (np.sign(a) + np.sign(b)) / 2 * np.minimum(abs(a), abs(b))


def van_leer(a, b):
    return (np.sign(a) + np.sign(b)) * abs(a * b) / (abs(a) + abs(b) + 1e-300)


def advection(limiter, profile, n=200):
    def f(u):
        behind = u - np.roll(u, 1)
        flux = u + limiter(behind, np.roll(behind, -1)) / 2
        return n * (np.roll(flux, 1) - flux)

    centres = (np.arange(n) + 0.5) / n - 0.3
    return System(f, profile(centres), 0.3, band(n, [-2, -1, 0, 1], periodic=True))


def weirs(level):
    over = 10 * np.clip(-np.diff(level), 0, None) ** 1.5
    return -np.diff(np.concatenate([[1], over, [level[-1] / 2]]))


def rough_systems():
    D, s = second_difference(200), np.linspace(-0.5, 0.5, 200)

    def bump(s):
        return np.exp(-100 * s * s)

    return {
        "minmod": advection(minmod, bump),
        "minmod, square": advection(minmod, lambda s: (abs(s) < 0.1).astype(float)),
        "van Leer": advection(van_leer, bump),
        "weirs": System(weirs, np.zeros(60), 50, band(60, [-1, 0, 1])),
        "porous medium": System(lambda u: 4e4 * (D @ np.clip(u, 0, None) ** 3),
                                np.clip(1 - 100 * s * s, 0, None), 0.01, band(200, [-1, 0, 1])),
    }


def reaction_network(species=60, seed=0):
    """Reactions A + B → C + D and back, at concentrations from 1e-12 to 1."""
    random = np.random.default_rng(seed)
    a, b, c, d = random.integers(species, size=(4, 2 * species))
    forward, backward = 10 ** random.uniform(0, 4, (2, 2 * species))
    parts = [sparse.csr_array((np.ones(len(k)), (k, np.arange(len(k)))), (species, len(k)))
             for k in (a, b, c, d)]
    change = parts[2] + parts[3] - parts[0] - parts[1]

    def f(y):
        return change @ (forward * y[a] * y[b] - backward * y[c] * y[d])

    return System(f, 10 ** random.uniform(-12, 0, species), 10, pattern_of(f, wave(species)))


class SwingUp:
    """A cart and pole, collocated by the Hermite–Simpson rule, as a problem for cyipopt."""

    def __init__(self, nodes=101, duration=2.0):
        self.nodes, self.step = nodes, duration / (nodes - 1)
        self.start = np.outer([1, np.pi, 0, 0, 0], np.linspace(0, 1, nodes)).ravel()
        self.lower, self.upper = (np.repeat(sign * np.array([2, 1e2, 1e2, 1e2, 20]), nodes)
                                  for sign in (-1, 1))
        for side in (self.lower, self.upper):
            side.reshape(5, nodes)[:4, [0, -1]] = [[0, 1], [0, np.pi], [0, 0], [0, 0]]
        self.places = pattern_of(self.constraints, wave(5 * nodes)).nonzero()
        self.iterations = 0

    @staticmethod
    def rates(z):
        _, angle, speed, spin, force = z
        s, c = np.sin(angle), np.cos(angle)
        inertia = 1 + 0.3 * s * s
        return np.array([
            speed,
            spin,
            (0.15 * s * spin**2 + force + 0.3 * 9.81 * c * s) / inertia,
            -(0.15 * c * s * spin**2 + force * c + 1.3 * 9.81 * s) / (0.5 * inertia),
        ])

    def objective(self, x):
        return self.step * np.sum(x[-self.nodes:] ** 2)

    def gradient(self, x):
        return np.concatenate([np.zeros(4 * self.nodes), 2 * self.step * x[-self.nodes:]])

    def constraints(self, x):
        z = x.reshape(5, -1)
        rates = self.rates(z)
        middle = (z[:, 1:] + z[:, :-1]) / 2
        middle[:4] -= self.step / 8 * np.diff(rates)
        mean = (rates[:, 1:] + 4 * self.rates(middle) + rates[:, :-1]) / 6
        return (np.diff(z[:4]) - self.step * mean).ravel()

    def jacobian(self, x):
        """By complex steps. Variables of one kind can share one if their nodes are two apart."""
        colors = 2 * (np.arange(len(x)) // self.nodes) + np.arange(len(x)) % self.nodes % 2
        slopes = np.array([self.constraints(x + 1e-40j * (colors == c)).imag for c in range(10)])
        return 1e40 * slopes[colors[self.places[1]], self.places[0]]

    def jacobianstructure(self):
        return self.places

    def lagrangian_gradient(self, x, multipliers, weight):
        rows, columns = self.places
        pulled = np.bincount(columns, self.jacobian(x) * multipliers[rows], len(x))
        return weight * self.gradient(x) + pulled

    def intermediate(self, _mode, iteration, *_):
        self.iterations = iteration

    def solve(self, hessian, pattern):
        """Runs Ipopt with a Hessian of the Lagrangian, and returns its report."""
        import cyipopt

        rows, columns = sparse.tril(pattern).nonzero()
        self.hessianstructure = lambda: (rows, columns)
        self.hessian = lambda *args: np.ravel(sparse.csr_array(hessian(*args))[rows, columns])
        zeros = np.zeros(4 * (self.nodes - 1))
        bounds = (self.lower, self.upper, zeros, zeros)
        problem = cyipopt.Problem(len(self.start), len(zeros), self, *bounds)
        problem.add_option("print_level", 0)
        problem.add_option("sb", "yes")
        return problem.solve(self.start)[1]

    def exact_hessian(self, pattern, x, *args):
        """By central differences of fourth order, which are good to about 1e-9 here."""
        sparsity = (pattern, group_columns(pattern))
        near, far = (
            approx_derivative(
                self.lagrangian_gradient, x, "3-point", abs_step=step, sparsity=sparsity, args=args
            )
            for step in (1e-3, 2e-3)
        )
        return (4 * near - far) / 3


class TrapezoidalSwingUp(SwingUp):
    """The same by the trapezoidal rule, whose Hessian couples no two nodes."""

    def constraints(self, x):
        z = x.reshape(5, -1)
        rates = self.rates(z)
        return (np.diff(z[:4]) - self.step * (rates[:, 1:] + rates[:, :-1]) / 2).ravel()


class Watched:
    """A swing-up's Hessian, with its worst row error and the right rows that it flags."""

    def __init__(self, problem, pattern, hessian):
        self.problem, self.pattern, self.hessian = problem, pattern, hessian
        self.worst, self.flagged = 0.0, 0

    def __call__(self, *args):
        H, exact = self.hessian(*args), self.problem.exact_hessian(self.pattern, *args).toarray()
        norms = np.linalg.norm(exact, axis=1)
        errors = np.linalg.norm(H.toarray() - exact, axis=1) / np.where(norms > 0, norms, 1)
        self.worst = max(self.worst, errors.max())
        self.flagged += int((errors[list(getattr(self.hessian, "suspect_rows", []))] <= 1e-5).sum())
        return H
