"""The wheel, installed beside the lowest version of everything that it names."""

import json
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests import tutorial
from tests.office import statsis
from tests.prefect_server import check_serve
from tests.services import free_port

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]


def uv(*arguments):
    done = subprocess.run([sys.executable, "-m", "uv", *map(str, arguments)], capture_output=True, text=True)
    if "error sending request" in done.stderr:
        pytest.skip("no package index can be reached")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.install
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the lowest versions go with the lowest Python, 3.11")
def test_the_demo_and_serve_run_from_the_wheel_on_the_lowest_versions(tmp_path, office, mailbox):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name.split("/")[0] for name in archive.namelist() if ".dist-info" not in name} == {"statsis"}

    python = tmp_path / "lowest" / "bin" / "python"
    uv("venv", "--python", sys.executable, tmp_path / "lowest")
    uv("pip", "install", "--python", python, "--resolution", "lowest-direct", wheel, *REQUIRED)
    listed = json.loads(uv("pip", "list", "--python", python, "--format", "json"))
    installed = {canonicalize_name(package["name"]): Version(package["version"]) for package in listed}
    for required in map(Requirement, REQUIRED):
        (bound,) = [Version(part.version) for part in required.specifier if part.operator == ">="]
        assert installed[canonicalize_name(required.name)] == bound, f"{required} does not go with the others"

    first, second = (statsis("demo", cwd=tmp_path, python=python) for _ in range(2))
    assert (first.returncode, first.stderr, second.stderr) == (0, "", "")
    assert second.stdout == first.stdout
    assert list((tmp_path / "lowest").rglob("statsis/**/*.nbi")), "the kernels that ran were not the wheel's"
    for outbreak in ("COVID-19, South Korea", "Dengue Fever, Singapore", "Pertussis, South Korea"):
        assert outbreak in first.stdout
    assert "Simulated data" in Path(first.stdout.split("Bulletin: ")[1].strip()).read_text()

    assert tutorial.differences(tutorial.STEPS_WITHOUT_SERVE, tmp_path / "practice", python) == []
    check_serve(office, mailbox, free_port(), python)
