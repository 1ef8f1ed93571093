"""Answers one share of a saved plan's queries: answer_part.py MATRIX.mtx DIR JOB JOBS.

Put your own simulation in place of the two products.
"""

import os
import sys

import numpy as np
import scipy.io
import scipy.sparse

matrix, folder = sys.argv[1:3]
job, jobs = map(int, sys.argv[3:5])
A = scipy.sparse.csr_matrix(scipy.io.mmread(matrix))

for side, multiply in [("right", lambda X: A @ X), ("left", lambda Y: A.T @ Y)]:
    queries = np.load(f"{folder}/{side}.npy", mmap_mode="r")
    count = queries.shape[1]
    start, end = job * count // jobs, (job + 1) * count // jobs
    if start < end:
        # Written under another name first, so that a killed job leaves no half of a file.
        name = f"{side}-products.{start}-{end}.npy"
        np.save(f"{folder}/partial-{name}", multiply(queries[:, start:end]))
        os.replace(f"{folder}/partial-{name}", f"{folder}/{name}")
