"""Modules that feeds written for earlier releases import, and where they are now."""

import sys
from importlib import import_module
from types import ModuleType

MOVED: dict[str, tuple[str, dict[str, str]]] = {
    # The old module: the new one, and each renamed member.
    "statsis.feeds.assemble": ("statsis.reading.assemble", {}),
    "statsis.feeds.cells": ("statsis.reading.cells", {}),
    "statsis.feeds.sheet": ("statsis.reading.sheet", {"Source": "InputFile"}),
}


def install() -> None:
    for old_name, (new_name, renamed) in MOVED.items():
        members = vars(import_module(new_name))
        module = sys.modules[old_name] = ModuleType(old_name)
        vars(module).update({name: member for name, member in members.items() if not name.startswith("_")})
        vars(module).update({old: members[new] for old, new in renamed.items()})
        package, _, attribute = old_name.rpartition(".")
        setattr(sys.modules[package], attribute, module)
