"""The templates of the bulletin and the site."""

import os
from pathlib import Path

import jinja2

from statsis import resources
from statsis.detectors.base import number


def environment(overrides: Path | None = None) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*filter(None, [overrides]), resources.path("templates")]),
        autoescape=jinja2.select_autoescape(),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=None if overrides else _compiled_templates(),
    )
    templates.filters["number"] = number
    return templates


def _compiled_templates() -> jinja2.BytecodeCache | None:
    """Kept beside Python's own compiled files, if that folder can be written to.

    Jinja notices a change to a template, but not one to the options above. So the names have this file's time.
    """
    folder, changed = Path(__file__).with_name("__pycache__"), Path(__file__).stat().st_mtime_ns
    if not os.access(folder, os.W_OK):
        return None
    return jinja2.FileSystemBytecodeCache(str(folder), f"template-{changed}-%s.cache")
