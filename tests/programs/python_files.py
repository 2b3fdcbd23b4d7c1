"""Writes files as NumPy, SciPy and h5py do, or prints as JSON what they read in ours."""

import io
import json
import sys
import zipfile

import h5py
import numpy as np
from scipy import sparse

TYPES = ["f8", "f4", "f2", "c16", "c8", "b1"]
TYPES += [f"{kind}{width}" for kind in "iu" for width in (1, 2, 4, 8)]


def described(array):
    array = np.asarray(array)
    if array.dtype.kind in "USO":
        cells = [
            cell.decode() if isinstance(cell, bytes) else str(cell)
            for cell in array.flat
        ]
        return {"type": "text", "shape": array.shape, "cells": cells}
    cells = [[cell.real, cell.imag] for cell in array.astype(complex).flat]
    return {"type": array.dtype.str[1:], "shape": array.shape, "cells": cells}


def sample(shape, code):
    cells = np.arange(int(np.prod(shape))).reshape(shape) * 7 % 11
    if code[0] in "fc":
        cells = cells / 4
    if code[0] in "fci":
        cells = cells * (-1) ** np.arange(cells.size).reshape(shape)
    return np.asarray(cells * (1 - 2j) if code[0] == "c" else cells).astype(code)


def dense_samples():
    for code in TYPES:
        for shape in [(), (5,), (3, 4), (0, 3)] + [(2, 3, 4)] * (code[0] != "c"):
            for layout in ["C<", "F<", "C>"]:
                array = sample(shape, code).astype(layout[1] + code, order=layout[0])
                yield (
                    f"{code}-{len(shape)}-{array.size}-{ord(layout[1])}{layout[0]}",
                    array,
                )
    yield "text", np.array(["", "é😀", "<script>"])
    yield "bytes", np.array([b"csr", b"a"])


class Pipe(io.RawIOBase):
    """Without seeking, zipfile puts the sizes after the data."""

    def __init__(self, file):
        self.write = file.write


def write(folder):
    dense = dict(dense_samples())
    for name, array in dense.items():
        np.save(f"{folder}/{name}.npy", array)
    np.savez(f"{folder}/stored.npz", **dense)
    np.savez_compressed(f"{folder}/deflated.npz", **dense)
    with (
        open(f"{folder}/piped.npz", "wb") as file,
        zipfile.ZipFile(Pipe(file), "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.comment = b"a comment"
        for name, array in dense.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, version=(2, 0))
    np.save(f"{folder}/objects.npy", np.array([{}]))
    np.save(f"{folder}/records.npy", np.zeros(2, "f8,i4"))
    np.save(f"{folder}/dates.npy", np.zeros(2, "M8[s]"))
    np.savez(
        f"{folder}/model.npz", weights=[2.0], factor_0=[[1], [3]], factor_1=[[5.0]]
    )

    matrices = {}
    for code in ["f8", "f4", "c16", "i8", "u1", "b1"]:
        A = sparse.coo_array(sample((4, 6), code) * (np.arange(6) % 3 > 0))
        forms = [A, A.tocsr(), A.tocsc(), A.tobsr((2, 3)), A.todia()]
        for form in forms + [sparse.csr_matrix(A)]:
            matrices[f"{code}-{type(form).__name__}"] = form
    matrices["empty"] = sparse.csr_array((3, 2))
    matrices["unsorted"] = sparse.csr_array(([1.0, 2, 3], [2, 0, 2], [0, 3]), (1, 3))
    matrices["line"] = sparse.coo_array(np.array([0, 2.0, 0]))
    matrices["csr-line"] = sparse.csr_array(np.array([0, 2.0, 0]))
    matrices["cube"] = sparse.coo_array(sample((2, 3, 4), "f8"))
    for number, (name, A) in enumerate(matrices.items()):
        sparse.save_npz(f"{folder}/{name}.npz", A, compressed=number % 2 == 0)

    with h5py.File(f"{folder}/all.h5", "w") as file:
        for name, array in dense.items():
            if name.startswith("f2"):
                continue
            data = array.astype(object) if array.dtype.kind == "U" else array
            deflates = array.ndim == 2 and array.size > 0
            file.create_dataset(
                f"dense/{name}", data=data, compression="gzip" if deflates else None
            )
    with h5py.File(f"{folder}/odd.h5", "w") as file:
        file["records"] = np.zeros(2, "f8,i4")
        file["half"] = np.zeros(2, "f2")
        file["outside"] = h5py.ExternalLink("all.h5", "/dense")
        file.create_dataset("lzf", data=np.zeros(999), compression="lzf")
        file.create_dataset("huge", (10**6, 10**6), "f8", chunks=True)
        group = file.create_group("loop")
        group["again"] = group
    return {
        "dense": {name: described(array) for name, array in dense.items()},
        "sparse": {name: described(A.toarray()) for name, A in matrices.items()},
    }


def read(path):
    if path.endswith(".npy"):
        return described(np.load(path))
    if path.endswith(".h5"):
        found = {}
        with h5py.File(path) as file:
            file.visititems(
                lambda name, item: found.update(
                    {name: described(item[()])} if hasattr(item, "dtype") else {}
                )
            )
        return found
    assert zipfile.ZipFile(path).testzip() is None
    found = {name: described(array) for name, array in np.load(path).items()}
    if "format" in found:
        A = sparse.load_npz(path)
        found["scipy"] = {"class": type(A).__name__, **described(A.toarray())}
    return found


action, *paths = sys.argv[1:]
print(json.dumps(write(paths[0]) if action == "write" else [read(p) for p in paths]))
