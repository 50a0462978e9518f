"""Plots of the evaluations. Marks are labelled, so they work without colour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from statsis.evaluation import paper
from statsis.reports.figures import save
from statsis.reports.shapes import BAR, INK


@dataclass(frozen=True)
class Shares:
    """One panel: a share for each detector."""

    title: str
    by_detector: Mapping[str, float]


def shares_plot(panels: Sequence[Shares], source: str, path: Path) -> None:
    names = list(dict.fromkeys(name for panel in panels for name in panel.by_detector))
    figure = Figure(figsize=(1.5 + 2.9 * len(panels), 1.1 + 0.26 * len(names)), dpi=130, layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], panels, strict=True):
        shares = panel.by_detector
        bars = axes.barh([names.index(name) for name in shares], list(shares.values()), color=BAR)
        axes.bar_label(bars, [f"{share:.1%}" for share in shares.values()], padding=3, fontsize=8, color=INK)
        axes.set_title(panel.title, loc="left", fontsize=10)
        axes.set_yticks(range(len(names)), names, fontsize=9)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.set_xlim(0, 1.25 * max([0.01, *shares.values()]))
        axes.set_xticks([])
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    figure.supxlabel(source, x=0.995, ha="right", fontsize=8, color=INK, parse_math=False)
    save(figure, path)


def paper_plot(found: Mapping[paper.Row, Mapping[str, paper.Scores]], path: Path) -> None:
    figure = Figure(figsize=(9, 4.6), dpi=130, layout="constrained")
    for column, (axes, name) in enumerate(zip(figure.subplots(1, 2), ("FDR", "TPR"), strict=True)):
        for method, marker in zip(paper.METHODS, "os^vx", strict=True):
            published = [getattr(row.published_scores(method), name.lower()) for row in found]
            here = [getattr(scores[method], name.lower()) for scores in found.values()]
            axes.plot(published, here, marker, fillstyle="none", label=method)
        axes.axline((0.5 * column,) * 2, slope=1, color=BAR, zorder=0)
        axes.set(title=name, xlabel="Published", ylabel="Here")
        axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.legend(frameon=False)
    figure.supxlabel("Simulated data: Tables 1 to 3 of Hwang and Park", x=0.995, ha="right", fontsize=8, color=INK)
    save(figure, path)
