"""The Python peers: peers.py TASK FOLDER. Saves the answer there, and prints the seconds."""

import sys
import time

import numpy as np

task, folder = sys.argv[1:]


def load(name):
    return np.load(f"{folder}/{name}.npy")


def best(work, repeats=5):
    """The answer of some work, and its least time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return answer, min(times)


def batched():
    Z, Y, index = load("Z"), load("Y"), load("index").astype(np.intp)

    def solve(size):
        x = np.empty(index.shape)
        for start in range(0, len(index), size):
            G, y = Z[index[start : start + size]], Y[start : start + size, :, None]
            Gt = G.transpose(0, 2, 1)
            square = G.shape[1] == G.shape[2]
            x[start : start + size] = np.linalg.solve(*((Gt, y) if square else (G @ Gt, G @ y)))[..., 0]
        return x

    # Batches that fit the cache are much faster than one large one, so NumPy gets its best size.
    return min((best(lambda: solve(size)) for size in [32, 256, 4096]), key=lambda r: r[1])


def lstsq():
    Z, Y, index = load("Z"), load("Y"), load("index").astype(np.intp)
    return best(lambda: np.array([np.linalg.lstsq(Z[j].T, y, rcond=None)[0] for j, y in zip(index, Y)]), 1)


def gaussian():
    values, seconds = best(lambda: np.random.default_rng(0).standard_normal(20_000_000))
    return [values.mean(), values.var()], seconds


def coreness():
    import igraph

    edges = load("edges").astype(int)
    graph = igraph.Graph(edges=edges.tolist())
    cores, seconds = best(graph.coreness)
    return [max(cores)], seconds


def mmread():
    import scipy.io

    A, seconds = best(lambda: scipy.io.mmread(f"{folder}/A.mtx"), 1)
    return A.tocsr().data, seconds


answer, seconds = {f.__name__: f for f in [batched, lstsq, gaussian, coreness, mmread]}[task]()
np.save(f"{folder}/answer.npy", np.ascontiguousarray(answer, float))
print(seconds)
