"""Functions that are written once for JAX and for PyTorch, for the tests and the benchmark.

Each builder takes `jax.numpy` or `torch`, a size and a dtype. It returns the function, its argument
as NumPy arrays, and whether the function is a scalar cost.
"""

import numpy as np


def field(xp, n, dtype):
    """Reaction and diffusion on a square, with two free parameters and two integral constraints."""
    side = round(np.sqrt(n))

    def f(x):
        u, rate, source = x[:-2].reshape(side, side), x[-2], x[-1]
        spread = sum(xp.roll(u, step, axis) for step in (1, -1) for axis in (0, 1)) - 4 * u
        balance = spread + rate * xp.exp(u) + source * u
        return xp.concatenate([balance.reshape(-1), xp.stack([u.mean() - 1, (u * u).mean() - 2])])

    return f, np.random.default_rng(0).uniform(0.5, 1.5, side * side + 2).astype(dtype), False


def chain(xp, n, dtype):
    """Rosenbrock's chain, all of whose links share one more variable."""
    def cost(x):
        links = 100 * (x[2:] - x[1:-1] ** 2) ** 2 + (1 - x[1:-1]) ** 2
        return links.sum() + x[0] ** 2 * (x[1:] ** 2).sum()

    return cost, np.random.default_rng(1).normal(size=n).astype(dtype), True


def bundle(xp, n, dtype):
    """Bundle adjustment: each point is seen by three cameras, with a pose and a focal length."""
    rng, cameras = np.random.default_rng(2), max(4, n // 100)
    points = (n - 7 * cameras) // 3
    seen = np.repeat(np.arange(points), 3)
    by = np.concatenate([rng.choice(cameras, 3, replace=False) for _ in range(points)])

    def f(x):
        camera, point = x[:7 * cameras].reshape(-1, 7)[by], x[7 * cameras:].reshape(-1, 3)[seen]
        turn = camera[:, :3]
        once = xp.linalg.cross(turn, point)
        moved = point + once + xp.linalg.cross(turn, once) / 2 + camera[:, 3:6]
        return camera[:, 6:] * moved[:, :2] / moved[:, 2:]

    poses = rng.normal(size=(cameras, 7)) * [0.1, 0.1, 0.1, 1, 1, 1, 20] + [0, 0, 0, 0, 0, 10, 500]
    return f, np.concatenate([poses.ravel(), rng.normal(size=3 * points)]).astype(dtype), False


def network(xp, n, dtype):
    """Two layers of 3×3 convolutions on an image, with two hidden channels."""
    side, rng = round(np.sqrt(n)), np.random.default_rng(3)
    first, second = rng.normal(size=(2, 2, 3, 3)).tolist()

    def convolved(u, weights):
        size = len(u) - 2
        return sum(weights[a][b] * u[a:a + size, b:b + size] for a in range(3) for b in range(3))

    def f(image):
        return sum(convolved(xp.tanh(convolved(image, w)), v) for w, v in zip(first, second))

    return f, (0.3 * rng.normal(size=(side, side))).astype(dtype), False


def branches(xp, n, dtype):
    """An upwind flux, and a root that is undefined in the branch which is not taken."""
    def f(u):
        flux = xp.where(u > 0, u * xp.roll(u, 1), u * xp.roll(u, -1))
        return xp.concatenate([flux + xp.where(u > -1.5, xp.sqrt(u + 1.5), u), (u * u).sum()[None]])

    return f, np.random.default_rng(4).normal(size=n).astype(dtype), False


def tree(xp, n, dtype):
    """A dict of arrays in, and a tuple out."""
    def f(state):
        gain, position, speed = state["gain"], state["position"], state["speed"]
        return speed * gain[0], xp.sin(position - xp.roll(position, 1, 0)) - gain[1] * speed**2

    rng = np.random.default_rng(5)
    shapes = {"gain": (2,), "position": (n // 4, 2), "speed": (n // 4, 2)}
    return f, {name: rng.normal(size=shape).astype(dtype) for name, shape in shapes.items()}, False


def bricks(xp, n, dtype):
    """A cube of hexahedra, each with an energy in the stretches of its four long diagonals."""
    side = round((n / 3) ** (1 / 3))
    ends = [(slice(None, -1), slice(1, None)), (slice(1, None), slice(None, -1))]
    weights = np.random.default_rng(6).uniform(0.5, 1.5, (4, 3)).tolist()

    def cost(x):
        u = x.reshape(side, side, side, 3)
        gaps = [u[:-1, a, c] - u[1:, b, d] for a, b in ends for c, d in ends]
        strain = sum(w * gap[..., k] for gap, row in zip(gaps, weights) for k, w in enumerate(row))
        return (xp.cosh(strain / 4) + xp.sqrt(1 + sum((gap * gap).sum(-1) for gap in gaps))).sum()

    return cost, (0.3 * np.random.default_rng(7).normal(size=3 * side**3)).astype(dtype), True


PROBLEMS = {
    each.__name__: each for each in (field, chain, bundle, network, branches, tree, bricks)
}
