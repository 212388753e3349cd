"""The decorators for compiled code."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from tailset.compiled.kernel_cache import check_before_loading, kernel_folder

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the machine code for later processes."""
    source = Path(function.__code__.co_filename)
    folder = kernel_folder(function.__module__, source, function.__name__)
    # Numba reads this setting when it decorates, so other libraries keep their own folder.
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual_folder
    if not numba.config.DISABLE_JIT:
        check_before_loading(dispatcher)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a function that only kernels call.

    It counts no references, so it can neither allocate nor return an array.
    """
    return cast(F, numba.njit(**_HELPER_OPTIONS)(function))


def inlined(function: F) -> F:
    """A helper that is small, or runs in an inner loop."""
    return cast(F, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def summing(function: F) -> F:
    """A helper whose sums the compiler may regroup, always alike, for vector arithmetic."""
    return cast(F, numba.njit(fastmath={"reassoc"}, **_HELPER_OPTIONS)(function))
