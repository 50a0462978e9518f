"""A chart as plain shapes, which `png.py` paints for the mail and `figures.py` for `--plot`.

Across, a position is a day's ordinal; upwards it is a count or rate, and NaN is a gap. Sizes are in points.
A shape with a label is in the legend.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from statsis.stats.compiled import Floats

BAR, ALARM, SIGNAL, INK, BOUND, GRID = "#9db2c7", "#b3261e", "#b56a14", "#3c4650", "#5b3f9e", "#e3e8ed"
DASHED, DOTTED = (3.7, 1.6), (1.1, 1.8)
"""The lengths of a dash and of the space after it."""


@dataclass(frozen=True)
class Area:
    """Filled from `low` to `high` in each period, with no space between periods."""

    low: Floats
    high: Floats
    colour: str


@dataclass(frozen=True)
class Bars:
    low: Floats
    high: Floats
    fill: str | None
    edge: str | None = None
    is_hatched: bool = False
    label: str = ""


@dataclass(frozen=True)
class Steps:
    """A line that is level within each period."""

    values: Floats
    colour: str
    width: float = 1
    dashes: tuple[float, float] | None = None
    label: str = ""


@dataclass(frozen=True)
class Curve:
    """A line from the middle of each period to the next."""

    values: Floats
    colour: str
    width: float


@dataclass(frozen=True)
class Marks:
    values: Floats
    shape: Literal["triangle", "circle"]
    size: float
    edge: str
    fill: str
    label: str = ""


Shape = Area | Bars | Steps | Curve | Marks
BAR_SHARE = 0.8
"""Of its period's width."""


@dataclass(frozen=True)
class Zone:
    """An entry in the key beside a chart with zones."""

    name: str
    limit: str
    colour: str


@dataclass(frozen=True)
class Chart:
    borders: Floats
    """Where each period begins, and where the last one ends. Every shape has a value for each period."""
    top: float
    shapes: Sequence[Shape]
    """Each is painted over those before it."""
    dates: Mapping[float, str]
    """The labels under the chart, by position."""
    axis_title: str
    has_whole_numbers: bool
    zones: Sequence[Zone] = ()
    """From the lowest up."""

    @property
    def middles(self) -> Floats:
        return (self.borders[:-1] + self.borders[1:]) / 2

    @property
    def labelled(self) -> dict[str, Bars | Steps | Marks]:
        """The legend: lines, then marks, then bars."""
        shapes = [shape for shape in self.shapes if isinstance(shape, Steps | Marks | Bars) and shape.label]
        return {shape.label: shape for kind in (Steps, Marks, Bars) for shape in shapes if type(shape) is kind}
