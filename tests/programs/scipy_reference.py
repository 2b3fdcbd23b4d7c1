"""Writes SciPy's answers for each matrix that is named, as Matrix Market files in one folder."""

import sys
from pathlib import Path

import numpy as np
from scipy import io, sparse
from scipy.sparse import linalg

folder, *paths = sys.argv[1:]
for number, path in enumerate(paths):
    A = sparse.csr_array(io.mmread(path)) * 1.0
    rows, cols = A.shape
    X = np.cos(np.arange(3 * cols)).reshape(cols, 3)
    b = np.cos(np.arange(rows)).reshape(rows, 1).astype(A.dtype)
    answers = {"matrix": A, "product": A @ X, "transposed": A.T @ b}
    if Path(path).parent.name == "matrices":
        answers["gram"] = (A.T @ A) @ X
        values = linalg.svds(A, k=3, return_singular_vectors=False, rng=1)
        answers["singular"] = np.sort(values)[::-1, None]
        if rows == cols:
            answers["exponential"] = linalg.expm_multiply(-4 / linalg.norm(A, 1) * A, b)
        if Path(path).stem in [
            "1138_bus",
            "bcsstk13",
            "memplus",
            "west0479",
            "young1c",
        ]:
            answers["solution"] = linalg.spsolve(A, b)[:, None]
        if rows > cols:
            answers["solution"] = np.linalg.lstsq(A.toarray(), b)[0]
    for name, answer in answers.items():
        io.mmwrite(f"{folder}/{number}.{name}.mtx", answer, symmetry="general")
