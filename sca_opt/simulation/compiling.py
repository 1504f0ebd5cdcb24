"""Compile a function with Numba, and keep the result on disk where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    def compile_(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # Neither the installation nor the home folder can be written to.
            return cast(Function, njit(nogil=True, **options)(function))

    return compile_
