import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.office import statsis
from tests.prefect_server import check_serve
from tests.services import free_port


@pytest.mark.long
def test_the_demo_and_serve_run_from_the_wheel_alone(tmp_path, office, mailbox):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["statsis"]

    first, second = (statsis("demo", cwd=tmp_path, env={"PYTHONPATH": str(site)}) for _ in range(2))
    assert (first.returncode, first.stderr, second.stderr) == (0, "", "")
    assert second.stdout == first.stdout
    assert list(site.rglob("*.nbi")), "the kernels that ran were not the wheel's"
    for outbreak in ("COVID-19, South Korea", "Dengue Fever, Singapore", "Pertussis, South Korea"):
        assert outbreak in first.stdout
    assert "Simulated data" in Path(first.stdout.split("Bulletin: ")[1].strip()).read_text()

    check_serve(office, mailbox, {"PYTHONPATH": str(site)}, free_port())
