"""How the kernels that allocate nothing are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
"""For kernels: Numba compiles a function anew for each narrow or literal type of argument that it is given."""


def kernel(function: F) -> F:
    """A kernel allocates nothing, and so needs no reference counts, which would cost more than its work.

    Numba's cache does not notice a change to a kernel that one in another file calls: delete __pycache__ then.
    """
    options: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
    return cast(F, njit(cache=True, **options)(function))
