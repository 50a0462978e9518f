"""Remake the pictures of the README and the tutorial: `python -m docs.images.make`. It needs `chromium`.

real-cases.png is not among them, since its data is not distributed with statsis.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageChops

from tests import tutorial

HERE = Path(__file__).parent
BULLETIN_WIDTH, SITE_WIDTH = 640, 960
TALLER_THAN_ANY_BULLETIN = 3000
TOP_OF_THE_SITE = 775


def screenshot(page: Path, width: int, height: int) -> Image.Image:
    file = page.with_suffix(".png")
    command = ["chromium", "--headless", "--hide-scrollbars", "--virtual-time-budget=5000"]
    if os.geteuid() == 0:  # Chromium's sandbox does not start as root
        command.append("--no-sandbox")
    command += [f"--window-size={width},{height}", f"--screenshot={file}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return without_blank_foot(Image.open(file).convert("RGB"))


def without_blank_foot(picture: Image.Image) -> Image.Image:
    last_row = picture.crop((0, picture.height - 1, picture.width, picture.height))
    drawn = ImageChops.difference(picture, last_row.resize(picture.size)).getbbox()
    assert drawn, "the page is blank"
    return picture.crop((0, 0, picture.width, min(drawn[3] + 16, picture.height)))


def save(picture: Image.Image, name: str) -> None:
    picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(HERE / name, optimize=True)
    print(f"Wrote {name}")


def save_bulletin(page: Path, name: str) -> None:
    save(screenshot(page, BULLETIN_WIDTH, TALLER_THAN_ANY_BULLETIN), name)


def make_tutorial_pictures(folder: Path) -> None:
    if differences := tutorial.differences(tutorial.STEPS_WITHOUT_SERVE, folder):
        sys.exit("The tutorial does not show what these commands print:\n\n" + "\n".join(differences))
    save(Image.open(folder / "alarms.png"), "tutorial-alarms.png")
    save_bulletin(folder / "reports/bulletin-2024-04-21-0001.html", "tutorial-bulletin.png")
    save_bulletin(folder / "reports/bulletin-2024-07-07-0004.html", "tutorial-all-clear.png")
    series_pages = sorted((folder / "reports/site/series").glob("*.html"))
    ashby = next(page for page in series_pages if "Ashby" in page.read_text("utf-8"))
    save(screenshot(ashby, SITE_WIDTH, TOP_OF_THE_SITE), "tutorial-site.png")


def make_readme_picture(folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "statsis", "demo", "--folder", folder], check=True, capture_output=True)
    save_bulletin(max((folder / "reports").glob("bulletin-*.html")), "bulletin.png")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        make_tutorial_pictures(Path(temporary) / "practice")
        make_readme_picture(Path(temporary) / "demo")
