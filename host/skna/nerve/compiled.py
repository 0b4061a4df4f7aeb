"""Compile a loop with numba, which importing this loads."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(function: _F, **options: Any) -> _F:
    """It releases the GIL, and its code is kept on disk."""
    try:
        return cast(_F, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # numba found no folder that it may write to, so each process compiles anew
        return cast(_F, numba.njit(nogil=True, **options)(function))


def inlined(function: _F) -> _F:
    """It is compiled into each caller, where a constant argument becomes part of its code."""
    return compiled(function, inline="always")


def compiled_sums(function: _F) -> _F:
    """Its sums may be taken in any order, and so several terms at a time."""
    return compiled(function, fastmath={"reassoc", "contract"})
