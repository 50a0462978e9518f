"""Find what stands beside the package in a checkout, and inside it in an install."""

from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).resolve().parent


def path(name: Literal["flows", "sql", "templates"]) -> Path:
    return PACKAGE / name if (PACKAGE / name).exists() else PACKAGE.parent / name
