"""The one way to compile a kernel, and the array types that kernels take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk.

    No fast-math: NaN marks a missing count, and a replay must give the same bits.
    numba notices only edits to the file that a kernel is in, so after changing a kernel that another
    file's kernel calls, delete the `__pycache__` folders.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
