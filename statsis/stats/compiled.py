"""The one way to compile a kernel, and the array types that kernels take."""

from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from importlib import import_module
from typing import Any, TypeAlias, TypeVar, cast

from statsis.libraries import NDArray, np

Flags: TypeAlias = "NDArray[np.bool_]"
Floats: TypeAlias = "NDArray[np.float64]"
Ints: TypeAlias = "NDArray[np.int64]"

Function = TypeVar("Function", bound=Callable[..., Any])

before_compiling: list[Callable[[], None]] = []
"""Each is called once, when a kernel is next found not to be on disk."""


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk.

    No fast-math: NaN marks a missing count, and a replay must give the same bits.
    numba notices only edits to the file that a kernel is in, so after changing a kernel that another
    file's kernel calls, delete the `__pycache__` folders.
    """
    return cast(Function, _Kernel(function))


class _Kernel:
    """Stands in for numba's function, so that a command that calls no kernel does not import numba."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    @cached_property
    def _compiled(self) -> Any:
        self._function.__globals__["np"] = import_module("numpy")  # numba must see the module itself
        return _numba().njit(cache=True, error_model="numpy")(self._function)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when one kernel calls another."""
        return _numba().typeof(self._compiled)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._compiled(*arguments, **named)


@cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class Compiling(event.Listener):
        def on_start(self, _: object) -> None:
            while before_compiling:
                before_compiling.pop(0)()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Compiling())  # type: ignore[no-untyped-call,unused-ignore]
    return numba
