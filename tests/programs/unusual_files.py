"""Writes valid but unusual files with SciPy and h5py, and prints what the matrices hold."""

import json
import os
import sys

import h5py
import numpy as np
from scipy import io, sparse

os.chdir(sys.argv[1])
DENSE = np.array([[1.5, 0, 0, 2], [0, 0, 3, 0], [0, 4, 0, 0], [5, 0, 0, 6]])
expected = {}


def note(name, matrix):
    cells = (matrix.toarray() if sparse.issparse(matrix) else matrix).astype(complex)
    expected[name] = [[[cell.real, cell.imag] for cell in row] for row in cells]


for kind in ["csr", "csc", "bsr"]:
    for dtype in ["f8", "c16"]:
        matrix = sparse.coo_array(DENSE.astype(dtype))
        matrix = matrix.tobsr((2, 2)) if kind == "bsr" else matrix.asformat(kind)
        matrix.data = np.concatenate([matrix.data, matrix.data[:2]])
        matrix.indices = np.append(matrix.indices, [-1, 999]).astype("i4")
        name = f"spare_{kind}_{dtype}.npz"
        sparse.save_npz(name, matrix)
        assert len(np.load(name)["data"]) > matrix.indptr[-1]
        note(name, sparse.load_npz(name))

for kind in [sparse.csr_array, sparse.csc_array]:
    repeats = kind(([4.0, 1, 2, 7], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    sparse.save_npz(f"repeats_{repeats.format}.npz", repeats)

MATRICES = {
    "general": DENSE,
    "symmetric": DENSE + DENSE.T,
    "skew": DENSE - DENSE.T,
    "hermitian": DENSE + DENSE.T + 1j * (DENSE - DENSE.T),
    "empty": 0 * DENSE,
    **{
        dtype: DENSE.astype(dtype)
        for dtype in ["f4", "i1", "u1", "u4", "u8", "i8", "?"]
    },
}
for label, dense in MATRICES.items():
    for form, matrix in [("array", dense), ("coordinate", sparse.coo_array(dense))]:
        name = f"{label.replace('?', 'bool')}_{form}.mtx"
        io.mmwrite(name, matrix, comment="two\nlines")
        note(name, io.mmread(name))
io.mmwrite("pattern.mtx", sparse.coo_array(DENSE), field="pattern")
note("pattern.mtx", io.mmread("pattern.mtx"))
io.savemat("a.mat", {"a": DENSE})

VALUES = np.arange(1.0, 5)
with h5py.File("other.h5", "w") as file:
    file["values"] = VALUES
with h5py.File("stored.h5", "w") as file:
    file["group/values"] = VALUES
    file.create_dataset("lzf", data=np.zeros(999), compression="lzf")
    file.create_dataset("gzip", data=VALUES, compression="gzip", shuffle=True)
    file.create_dataset("external", data=VALUES, external=[("raw.bin", 0, 32)])
    blosc = file.create_dataset(
        "blosc", (4,), "f8", chunks=(4,), compression=32001, allow_unknown_filter=True
    )
    blosc.id.write_direct_chunk((0,), b"packed")
    for name, source in {
        "of_own": (".", "group/values"),
        "of_other": ("other.h5", "values"),
        "of_absent_file": ("gone.h5", "values"),
        "of_absent_dataset": (".", "group/gone"),
        "of_virtual": (".", "of_absent_file"),
        "of_itself": (".", "of_itself"),
    }.items():
        layout = h5py.VirtualLayout((4,), "f8")
        layout[:] = h5py.VirtualSource(*source, shape=(4,))
        file.create_virtual_dataset(name, layout)

print(json.dumps(expected))
