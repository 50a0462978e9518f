"""Outbreak early warning: pull case counts, decide, keep every decision, send a bulletin."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from statsis.errors import InputError
    from statsis.tabular import detect
    from statsis.tabular_nowcast import nowcast

__all__ = ["InputError", "detect", "nowcast"]
_MODULES = {"InputError": "errors", "detect": "tabular", "nowcast": "tabular_nowcast"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without pandas and numba."""
    if name not in __all__:
        raise AttributeError(f"module 'statsis' has no attribute {name!r}")
    return getattr(import_module(f"statsis.{_MODULES[name]}"), name)
