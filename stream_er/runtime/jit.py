"""How inner loops are compiled.

Numba's cache does not notice a change to a routine that a kernel in another file calls: delete __pycache__ then.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
"""For kernels: Numba compiles a function anew for each narrow or literal type of argument that it is given."""


def kernel(function: F) -> F:
    """Python calls it. It runs without the GIL, and its machine code is kept on disk."""
    return cast(F, njit(cache=True, nogil=True, error_model="numpy")(function))


def routine(function: F) -> F:
    """Only kernels call it, so it is compiled into them and needs no entry of its own."""
    return register_jitable(error_model="numpy")(function)
