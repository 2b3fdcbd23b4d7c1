"""Prints as JSON what SciPy reads in Matrix Market files, or NumPy in a model's labels."""

import json
import sys
from itertools import pairwise

import numpy as np
from scipy import io, sparse


def cells(path):
    A = io.mmread(path)
    A = A.toarray() if sparse.issparse(A) else A
    return [[[cell.real, cell.imag] for cell in row] for row in A.astype(complex)]


def labels(path):
    """As docs/interchange.md has it."""
    file = np.load(path)
    text, offsets = file["labels_0_utf8"].tobytes(), file["labels_0_offsets"]
    return [text[a:b].decode("utf-8", "surrogatepass") for a, b in pairwise(offsets)]


print(json.dumps([(labels if p.endswith(".npz") else cells)(p) for p in sys.argv[1:]]))
