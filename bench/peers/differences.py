"""SciPy's sparse differences of a function that another process evaluates, over lines of JSON."""

import json
import sys
from typing import Any

import numpy as np
from scipy.optimize._numdiff import approx_derivative
from scipy.sparse import csr_matrix


def send(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def remote(x: Any) -> Any:
    send(x=x.tolist())
    return np.array(json.loads(sys.stdin.readline()), float)


while line := sys.stdin.readline():
    task = json.loads(line)
    point, value = np.array(task["x"], float), np.array(task["value"], float)
    columns, starts = task["columns"], task["starts"]
    pattern = csr_matrix((np.ones(len(columns)), columns, starts), (len(value), len(point)))
    jacobian = approx_derivative(remote, point, "2-point", f0=value, sparsity=pattern)
    send(values=np.asarray(jacobian[pattern.nonzero()]).ravel().tolist())
