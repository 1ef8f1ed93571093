"""Systems of other kinds than those that the tracker was built on. Each is followed by a solver."""

import numpy as np
import scipy.sparse as sparse
from systems import System, band, laplacian, pattern_of, second_difference, wave


def smooth(f, start, end):
    return System(f, start, end, pattern_of(f, abs(start) + wave(len(start))))


def oscillators(n=150):
    """Phases that pull on each other along a ring with shortcuts."""
    k = np.arange(2 * n)
    ends = [sparse.csr_array((np.ones(2 * n), (k, node % n)), (2 * n, n))
            for node in (k, np.where(k < n, k + 1, 7 * k + 3))]
    links = ends[0] - ends[1]
    return smooth(lambda p: wave(n) - 40 * links.T @ np.sin(links @ p), np.cos(np.arange(n)), 5)


def flame(n=100):
    """Temperature in kelvin and fuel as a fraction, with Arrhenius's law."""
    D = second_difference(n)

    def f(y):
        heat, fuel = np.split(y, 2)
        burning = 1e6 * fuel * np.exp(-1.2e4 / heat)
        return np.concatenate([50 * D @ (heat - 300) + 1500 * burning, 50 * D @ fuel - burning])

    return smooth(f, np.concatenate([300 + 1200 * (np.arange(n) < 10), np.ones(n)]), 2)


def nerve(n=150):
    D = second_difference(n)

    def f(y):
        v, w = np.split(y, 2)
        return np.concatenate([30 * D @ v + 50 * (v * (1 - v) * (v - 0.1) - w), 0.5 * (v - 2 * w)])

    return smooth(f, np.concatenate([np.arange(n) < 10, np.zeros(n)]), 4)


def enzymes(n=80):
    """A chain of saturating reactions, in moles per litre."""
    def f(c):
        rate = 1e-5 * wave(n) * c / (2e-7 + c)
        return np.concatenate([[1e-6], rate[:-1]]) - rate

    return smooth(f, np.full(n, 1e-8), 20)


def rectifiers(n=60):
    """A ladder of real diodes, whose current grows tenfold in 60 mV."""
    def f(v):
        current = 1e-9 * (np.exp((np.concatenate([[0.8], v[:-1]]) - v) / 0.026) - 1)
        return 1e3 * (current - np.concatenate([current[1:], [0]])) - v

    return smooth(f, np.linspace(0.3, 0, n), 3)


def gas_in_a_plate(side=16):
    L = laplacian(side, side)
    return smooth(lambda u: 200 * L @ u**4 + 1, wave(side * side), 1)


def global_feedback(n=200):
    """One controller reads the mean, and acts on all."""
    D = second_difference(n)

    def f(y):
        u, control = y[:n], y[n]
        return np.append(400 * D @ u - u**3 + control, 30 * (0.5 - u.mean()))

    return smooth(f, np.append(wave(n), 0), 3)


def obstacle(n=120):
    D, floor = second_difference(n), 0.3 * np.sin(np.linspace(0, 9, n)) - 0.5
    return System(lambda u: 2e3 * D @ u - 5 + 1e4 * np.maximum(floor - u, 0),
                  np.zeros(n), 1, band(n, [-1, 0, 1]))


def traffic(n=150):
    def f(density):
        demand, supply = (bound(density, 0.5) for bound in (np.minimum, np.maximum))
        flux = np.minimum(demand * (1 - demand), np.roll(supply * (1 - supply), -1))
        return n * (np.roll(flux, 1) - flux)

    return System(f, 0.5 + 0.4 * np.sin(np.linspace(0, 2 * np.pi, n)), 1, band(n, [-1, 0, 1], True))


def filtered(n=128):
    """A short filter, applied by FFT."""
    spectrum = np.fft.rfft(np.roll(np.pad([1.0, 2, -6, 2, 1], (0, n - 5)), -2))
    return System(lambda u: 100 * np.fft.irfft(spectrum * np.fft.rfft(u)) + u - u**3,
                  wave(n) - 0.5, 10, band(n, range(-2, 3), True))


def single_precision(n=100):
    D = second_difference(n).astype(np.float32)

    def f(u):
        u = u.astype(np.float32)
        return (300 * (D @ u) + 20 * u * (1 - u)).astype(float)

    return System(f, np.exp(-np.arange(n) / 3), 1, band(n, [-1, 0, 1]))


def late_valve(n=200):
    """The last variable is a clock. Late in the run, it changes one constant entry of one row."""
    D = second_difference(n)

    def f(y):
        u, is_open = y[:n], y[n].real > 1.5
        rate = 200 * D @ u + 30 * u * (1 - u)
        rate[77] += 150 * u[78] * is_open
        return np.append(rate, 1)

    return smooth(f, np.append(np.exp(-np.arange(n) / 3), 0), 2)


def further_systems():
    makers = [oscillators, flame, nerve, enzymes, rectifiers, gas_in_a_plate, global_feedback,
              obstacle, traffic, filtered, single_precision, late_valve]
    return {make.__name__.replace("_", " "): make() for make in makers}
