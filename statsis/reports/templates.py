"""The templates of the bulletin and the site."""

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
    )
    templates.filters["number"] = number
    return templates
