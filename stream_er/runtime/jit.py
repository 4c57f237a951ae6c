"""How inner loops are compiled.

Numba's cache does not notice a change to a routine that a kernel in another file calls: delete __pycache__ then.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
"""For kernels: Numba compiles a function anew for each narrow or literal type of argument that it is given."""


def kernel(function: F) -> F:
    """Python calls it. It runs without the GIL, and its machine code is kept on disk."""
    return cast(F, njit(cache=can_keep_kernels(), nogil=True, error_model="numpy")(function))


@cache
def can_keep_kernels() -> bool:
    """Not for a user who may write neither to the package's folder nor to a home, such as a service's."""
    try:
        njit(cache=True)(can_keep_kernels.__wrapped__)
    except RuntimeError:
        logging.getLogger(__name__).warning(
            "No folder can keep the compiled code, so every start compiles it again. "
            "Set NUMBA_CACHE_DIR to one that this user may write to."
        )
        return False
    return True


def routine(function: F) -> F:
    """Only kernels call it, so it is compiled into them and needs no entry of its own."""
    return register_jitable(error_model="numpy")(function)
