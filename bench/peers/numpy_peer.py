"""Runs NumPy and SciPy statements for the benchmark. Each line of input is one JSON request."""

import json
import sys
import timeit
from typing import TypedDict

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_info


class Array(TypedDict):
    path: str
    dtype: str
    shape: list[int]
    order: str


def load(array: Array) -> object:
    values = np.fromfile(array["path"], dtype=array["dtype"]).reshape(array["shape"])
    return np.asfortranarray(values) if array["order"] == "F" else values


def describe() -> str:
    kernels = sorted(
        {str(library.get("architecture")) for library in threadpool_info()}
    )
    return f"NumPy {np.__version__}, SciPy {scipy.__version__}, OpenBLAS kernel {', '.join(kernels)}"


def main() -> None:
    names: dict[str, object] = {}
    for line in sys.stdin:
        request = json.loads(line)
        reply: object = None
        if "arrays" in request:
            names = {name: load(array) for name, array in request["arrays"].items()}
            names |= {"np": np, "linalg": scipy.linalg}
        elif "statements" in request:
            exec(request["statements"], names)  # noqa: S102 - the benchmark's own set-up
        elif "calls" in request:
            timer = timeit.Timer(request["statement"], globals=names)
            timer.timeit(1)
            reply = timer.timeit(request["calls"])
        elif "answer" in request:
            names["result"] = eval(request["statement"], names)
            np.asarray(eval(request["answer"], names), dtype=np.float64).tofile(
                request["path"]
            )
        else:
            reply = describe()
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
