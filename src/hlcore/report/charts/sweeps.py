"""The figure of a sweep."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hlcore._support.text import printable
from hlcore.report.charts.drawing import COLOURS, MARKERS
from hlcore.report.outcomes import sweep_figures, sweep_labels
from hlcore.study.planning.result import Sweep

_DASHES = ("-", "--", "-.", ":")


def sweep_figure(sweep: Sweep) -> Figure:
    series = list(sweep_figures(sweep).items())
    panels = [part for part in (series[:2], series[2:]) if part]
    figure = Figure((7.2, 0.7 + 2.8 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for ax, panel in zip(axes, panels, strict=True):
        for number, (name, shares) in enumerate(panel):
            colour, dashes = COLOURS[number % len(COLOURS)], _DASHES[number // len(COLOURS) % len(_DASHES)]
            ax.plot(shares, dashes, marker=MARKERS[number % len(MARKERS)], color=colour, markersize=4, label=name)
        ax.set_ylabel("Spread over the true value")
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", ncols=1 + len(panel) // 15)
        ax.grid(color="0.91", linewidth=0.6)
        ax.spines[["top", "right"]].set_visible(False)
    labels = [printable(label) for label in sweep_labels(sweep)]
    axes[-1].set_xticks(range(len(labels)), labels, parse_math=False, rotation=90 * (sum(map(len, labels)) > 50))
    axes[-1].set_xlabel(sweep.choice)
    return figure
