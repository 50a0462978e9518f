"""Files that come with other packages."""

from importlib.util import find_spec
from pathlib import Path


def file_of(package: str, path: str) -> Path:
    """Found without importing the package, which may be slow."""
    found = find_spec(package)
    if not (found and found.origin):
        raise ModuleNotFoundError(f"{package} is not installed", name=package)
    return Path(found.origin).parent / path
