"""The libraries that are slow to import. Each is imported when it is first used.

Nearly every command reads the configuration, which knows every feed and detector. With plain imports, `statsis status`
would wait a second for libraries that it never calls. So take these names from here, and use them only inside
functions, and in annotations after `from __future__ import annotations`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["NDArray", "np", "pd", "requests", "special"]


class _OnFirstUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # what looks through a module's names, as doctest does, is no use of the library
            raise AttributeError(name)
        value = getattr(import_module(self._module), name)
        setattr(self, name, value)  # so that the next use costs no more than a module's attribute does
        return value


if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import requests
    from numpy.typing import NDArray
    from scipy import special
else:
    np, pd, requests, special = map(_OnFirstUse, ("numpy", "pandas", "requests", "scipy.special"))
    NDArray = Any
