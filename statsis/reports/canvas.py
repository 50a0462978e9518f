"""A picture to draw on with Pillow, in pixels from the top left.

Pillow does not smooth edges. So upright and level lines are put on whole pixels, and whatever is slanted or round is
drawn larger and then shrunk.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from io import BytesIO
from itertools import pairwise

from PIL import Image, ImageDraw, ImageFont

from statsis.reports.installed import file_of

POINT = 200 / 72
"""In pixels."""
LINE_SPACING = 1.2
HATCH_SPACING = 13

Point = tuple[float, float]


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width, height), "white")
        self._draw = ImageDraw.Draw(self.image, "RGBA")  # which blends a colour that is not opaque

    def box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        corners = round(left), round(top), round(right) - 1, round(bottom) - 1
        if corners[0] <= corners[2] and corners[1] <= corners[3]:
            self._draw.rectangle(corners, colour)

    def outline(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        left, top = round(left), round(top)
        self._draw.rectangle((left, top, max(round(right) - 1, left), max(round(bottom) - 1, top)), outline=colour)

    def hatch(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        corners = round(left), round(top), round(right), round(bottom)
        self.image.paste(colour, corners, _hatching(self.image.size).crop(corners))

    def steps(self, points: Sequence[Point], colour: str, width: float, dashes: tuple[float, float] | None) -> None:
        """A line whose pieces are all level or upright. Its width and dashes are in points."""
        thickness = max(round(width * POINT), 1)
        dash, space = (length * POINT for length in dashes or (math.inf, 0))
        travelled = 0.0
        for (x, y), (next_x, next_y) in pairwise(points):
            length = abs(next_x - x) + abs(next_y - y)
            start = -(travelled % (dash + space)) if dashes else 0.0
            while start < length and length:
                shares = max(start, 0) / length, min(start + dash, length) / length
                if shares[0] < shares[1]:
                    left, right = sorted(x + share * (next_x - x) for share in shares)
                    top, bottom = sorted(y + share * (next_y - y) for share in shares)
                    if y == next_y:
                        top = round(y - thickness / 2)
                        self.box(left, top, right, top + thickness, colour)
                    else:  # It is longer by its thickness, to fill the corners.
                        left, top = round(x - thickness / 2), round(top - thickness / 2)
                        self.box(left, top, left + thickness, round(bottom - thickness / 2) + thickness, colour)
                start += dash + space
            travelled += length

    def curve(self, points: Sequence[Point], colour: str, width: float) -> None:
        scale, margin = 3, math.ceil(width * POINT)
        xs, ys = zip(*points, strict=True)
        left, top = math.floor(min(xs)) - margin, math.floor(min(ys)) - margin
        size = math.ceil(max(xs)) + margin - left, math.ceil(max(ys)) + margin - top
        mask = Image.new("L", (scale * size[0], scale * size[1]))
        enlarged = [(scale * (x - left), scale * (y - top)) for x, y in points]
        ImageDraw.Draw(mask).line(enlarged, 255, round(scale * width * POINT))
        self.image.paste(colour, (left, top), mask.reduce(scale))

    def mark(self, centre: Point, shape: str, size: float, edge: str, fill: str) -> None:
        mark = _mark(shape, size, edge, fill)
        self.image.paste(mark, (round(centre[0] - mark.width / 2), round(centre[1] - mark.height / 2)), mark)

    def text(self, x: float, y: float, text: str, size: float, colour: str, align: float = 0.5) -> None:
        """`y` is the middle of its first line. `align` is the share of each line that is to the left of `x`."""
        for at, line in enumerate(text.split("\n")):
            mask = _letters(line, size)
            corner = round(x - align * mask.width), round(y + at * LINE_SPACING * size * POINT - mask.height / 2)
            self.image.paste(colour, corner, mask)

    def upright_text(self, x: float, y: float, text: str, size: float, colour: str) -> None:
        mask = _letters(text, size).transpose(Image.Transpose.ROTATE_90)
        self.image.paste(colour, (round(x - mask.width / 2), round(y - mask.height / 2)), mask)

    def png(self) -> bytes:
        """With a palette, which makes the mail, stored for good, a third of the size."""
        image, file = self.image.quantize(128, Image.Quantize.FASTOCTREE), BytesIO()
        palette, background = image.getpalette() or [], image.tobytes()[0]
        palette[3 * background : 3 * background + 3] = (255, 255, 255)  # It was averaged with the palest greys.
        image.putpalette(palette)
        image.save(file, "png")
        return file.getvalue()


def text_width(text: str, size: float) -> int:
    return max(_letters(line, size).width for line in text.split("\n"))


@cache
def _font(size: float) -> ImageFont.FreeTypeFont:
    """matplotlib's own, as in the charts of `--plot`."""
    return ImageFont.truetype(str(file_of("matplotlib", "mpl-data/fonts/ttf/DejaVuSans.ttf")), round(size * POINT))


@lru_cache(maxsize=500)
def _letters(line: str, size: float) -> Image.Image:
    """A mask. The charts of a bulletin share most of their words."""
    font = _font(size)
    mask = Image.new("L", (math.ceil(font.getlength(line)) + 1, sum(font.getmetrics())))
    ImageDraw.Draw(mask).text((0, 0), line, 255, font)
    return mask


@cache
def _mark(shape: str, size: float, edge: str, fill: str) -> Image.Image:
    """A triangle points up, as it marks a rise. The edge is a point wide."""
    scale, side = 6, 2 * math.ceil((size / 2 + 1.5) * POINT)
    image = Image.new("RGBA", (scale * side, scale * side))
    draw, middle = ImageDraw.Draw(image), scale * side / 2
    for colour, beyond in ((edge, 0.5), (fill, -0.5)):
        half, more = scale * POINT * size / 2, scale * POINT * beyond
        if shape == "triangle":  # The factors move its slanted sides out as far as its base.
            base, across, tip = middle + half + more, half + 1.62 * more, middle - half - 2.24 * more
            draw.polygon([(middle - across, base), (middle + across, base), (middle, tip)], colour)
        else:
            draw.ellipse((middle - half - more,) * 2 + (middle + half + more,) * 2, colour)
    return image.reduce(scale)


@cache
def _hatching(size: tuple[int, int]) -> Image.Image:
    """A mask of slanted lines with soft edges. Each row is the one above it, moved left by a pixel."""
    width, height = size
    row = bytes([110, 255, 255, 255, 110]).ljust(HATCH_SPACING, b"\0") * (width // HATCH_SPACING + 2)
    return Image.frombytes("L", size, b"".join(row[y % HATCH_SPACING :][:width] for y in range(height)))
