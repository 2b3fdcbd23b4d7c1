"""oneMKL's SpMV on a SciPy matrix, inspected and optimised beforehand as Intel advises."""

import ctypes
import sys
from pathlib import Path

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

# From mkl_spblas.h.
NON_TRANSPOSE = 10
GENERAL = 20
ZERO_BASED = 0


class Description(ctypes.Structure):
    _fields_ = [("kind", ctypes.c_int), ("mode", ctypes.c_int), ("diag", ctypes.c_int)]


def address(array: NDArray[np.generic]) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class Product:
    def __init__(self, matrix: scipy.sparse.csr_array) -> None:
        self.library = ctypes.CDLL(
            str(min(Path(sys.prefix, "lib").glob("libmkl_rt.so*")))
        )
        self.arrays = [
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        ]
        self.handle = ctypes.c_void_p()
        self.description = Description(GENERAL, 0, 0)
        offsets, columns, values = self.arrays
        pointers = map(address, [offsets, offsets[1:], columns, values])
        self.call(
            "d_create_csr",
            ctypes.byref(self.handle),
            ZERO_BASED,
            *matrix.shape,
            *pointers,
        )
        self.call("set_mv_hint", self.handle, NON_TRANSPOSE, self.description, 1000)
        self.call("optimize", self.handle)

    def call(self, name: str, *arguments: object) -> None:
        status = getattr(self.library, f"mkl_sparse_{name}")(*arguments)
        if status != 0:
            raise RuntimeError(f"mkl_sparse_{name} gave status {status}")

    def __call__(
        self, x: NDArray[np.float64], y: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        one, zero = ctypes.c_double(1), ctypes.c_double(0)
        self.call(
            "d_mv",
            NON_TRANSPOSE,
            one,
            self.handle,
            self.description,
            address(x),
            zero,
            address(y),
        )
        return y
