"""The figures of a study and of a sweep. None touches pyplot, so they draw on any machine and thread."""

import io
import textwrap

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hlcore._text import printable
from hlcore.report.moody.diagram import plot_moody
from hlcore.report.simulation_tables import sweep_figures
from hlcore.report.tables import coverage_name
from hlcore.report.wording import LABELS, label
from hlcore.study.analysis.comparison import Comparison
from hlcore.study.analysis.result import StudyResult
from hlcore.study.planning.result import Sweep

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#F0E442")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP*X"
_CROWDED = 300  # rows, past which points are small and drawn as pixels
_WIDTH = 7.2


def _tidy(ax: Axes) -> None:
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def _is_drawable(text: str) -> bool:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(character)) for character in text)


def add_title(figure: Figure, title: str) -> Figure:
    """Characters that the font lacks would be drawn as boxes, so such a title is left to the other outputs."""
    text = textwrap.shorten(printable(title), 150, placeholder=" …")
    if _is_drawable(text):
        figure.suptitle(textwrap.fill(text, 75), parse_math=False)
    return figure


def rendered(figure: Figure, image_format: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=image_format, dpi=170, metadata={"Date": None} if image_format == "svg" else None)
    return content.getvalue()


def _arms(result: StudyResult, name: str) -> np.ndarray:
    estimate = result[name]
    arms = np.maximum([estimate.value - estimate.interval[0], estimate.interval[1] - estimate.value], 0)
    return label(name, result.units).per_si * arms


def results_figure(result: StudyResult, x_name: str, y_name: str) -> Figure:
    """The rows with their intervals, the fits on these axes with their bands, and the fits' residuals."""
    fits = [fit for fit in result.fits if (fit.x, fit.y) == (x_name, y_name)]
    figure = Figure((_WIDTH, 5.8 if fits else 4.2), layout="constrained")
    axes = figure.subplots(1 + bool(fits), sharex=True, squeeze=False, height_ratios=[3, 1.2][: 1 + bool(fits)])[:, 0]
    x_label, y_label = label(x_name, result.units), label(y_name, result.units)
    x, y = result[x_name].value, result[y_name].value
    crowded = len(x) > _CROWDED
    size = 1.5 if crowded else 3.5
    axes[0].errorbar(
        *(x * x_label.per_si, y * y_label.per_si, _arms(result, y_name), _arms(result, x_name)),
        fmt="o",
        markersize=size,
        color="0.1",
        ecolor="0.8" if crowded else "0.45",
        elinewidth=0.8,
        zorder=1 if crowded else 3,
        rasterized=crowded,
        label=f"measured, {coverage_name(result.coverage)}" if result[y_name].u.any() else "measured",
    )
    if (x_name, y_name) == ("reynolds", "f"):
        order = np.argsort(x)
        axes[0].plot(x[order], (y - result["above_smooth"].value)[order], ":", color="0.3", label="smooth pipe")
        if "f_colebrook" in result.columns:
            axes[0].plot(x[order], result["f_colebrook"].value[order], "--", color="0.3", label="Colebrook")
    if (x_name, y_name) == ("reynolds", "k") and result.handbook:
        spread = f", {coverage_name(result.coverage)}" * bool(result.handbook.variation)
        _draw_handbook(axes[0], result, "0.35", f"handbook{spread}")
    for number, fit in enumerate(fits):
        colour, used = _COLOURS[number % len(_COLOURS)], x[np.isin(result.row_numbers, fit.rows)]
        along = np.linspace(used.min(), used.max(), 200)
        band = fit.band(along)
        low, high = (end * y_label.per_si for end in band.interval)
        axes[0].fill_between(
            along * x_label.per_si, low, high, color=colour, alpha=0.25 / len(fits) ** 0.5, linewidth=0
        )
        legend = f"fit {fit.number}, {fit.name}" + (", and its band" if band.u.any() and not number else "")
        dashes = _DASHES[number % len(_DASHES)]
        axes[0].plot(
            along * x_label.per_si, band.value * y_label.per_si, dashes, color=colour, linewidth=1.4, label=legend
        )
        marker = _MARKERS[number % len(_MARKERS)]
        axes[1].plot(
            used * x_label.per_si,
            fit.residuals * y_label.per_si,
            marker,
            color=colour,
            markersize=size,
            rasterized=crowded,
        )
    if fits:
        axes[1].axhline(0, color="0.3", linewidth=0.8)
        axes[1].set_ylabel("Residual")
    if (x > 0).all() and x.max() > 30 * x.min():
        axes[0].set_xscale("log")
        if (y > 0).all() and y.max() > 10 * y.min():
            axes[0].set_yscale("log")
    axes[0].set_ylabel(str(y_label))
    axes[-1].set_xlabel(str(x_label))
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    for ax in axes:
        _tidy(ax)
    return figure


def _draw_handbook(ax: Axes, result: StudyResult, colour: str, legend: str | None = None) -> None:
    order = np.argsort(result["reynolds"].value)
    re, book = result["reynolds"].value[order], result["k_handbook"][order]
    if re[0] == re[-1]:  # a band needs some width
        re, book = re[0] * np.array([0.98, 1.02]), book[np.array([0, -1])]
    ax.fill_between(re, *book.interval, color=colour, alpha=0.12, linewidth=0)
    ax.plot(re, book.value, "--", color=colour, linewidth=1.2, label=legend)


def comparison_figure(comparison: Comparison) -> Figure:
    """Each specimen's rows, its answer with its band, and any handbook's K. Fittings and pipes have a panel each."""
    results = {name: result._whole() for name, result in comparison.specimens.items()}
    losses = list(dict.fromkeys(result.loss for result in results.values()))
    figure = Figure((_WIDTH, 1 + 3.4 * len(losses) + 0.07 * len(results)), layout="constrained")
    axes = dict(zip(losses, figure.subplots(len(losses), squeeze=False)[:, 0], strict=True))
    handles, names = [], []
    for number, (name, result) in enumerate(results.items()):
        ax, colour, re = axes[result.loss], _COLOURS[number % len(_COLOURS)], result["reynolds"].value
        marker, crowded = _MARKERS[(number + number // len(_COLOURS)) % len(_MARKERS)], len(re) > _CROWDED
        points = re, result[result.loss].value, _arms(result, result.loss), _arms(result, "reynolds")
        size = 1.5 if crowded else 4
        handles.append(ax.errorbar(*points, fmt=marker, color=colour, ms=size, elinewidth=0.8, rasterized=crowded))
        text = textwrap.fill(printable(name), 26, max_lines=2, placeholder="…")
        names.append(text if _is_drawable(text.replace("\n", "")) else f"specimen {number + 1}")
        band = result.answer.band(along := np.geomspace(*result.answer.re_range, 100))
        ax.plot(along, band.value, color=colour, linewidth=1.2)
        ax.fill_between(along, *band.interval, color=colour, alpha=0.2, linewidth=0)
        if result.handbook:
            _draw_handbook(ax, result, colour)
    for loss, ax in axes.items():
        rows = [result for result in results.values() if result.loss == loss]
        x, y = (np.concatenate([result[name].value for result in rows]) for name in ("reynolds", loss))
        ax.set_xscale("log" if x.max() > 30 * x.min() else "linear")
        ax.set_yscale("log" if 0 < 20 * y.min() < y.max() else "linear")
        ax.set(xlabel="Re", ylabel=LABELS[loss].name)
        _tidy(ax)
    key = f"Bars and bands: {coverage_name(comparison.coverage)}s. Solid: the answer."
    key += " Dashed: the handbook." * any(result.handbook for result in results.values())
    # The names are set afterwards, since a legend would drop one that starts with an underscore.
    style = {"frameon": False, "fontsize": "small", "title_fontsize": "small"}
    legend = figure.legend(handles, ["name"] * len(names), loc="outside lower center", ncols=3, title=key, **style)
    for entry, text in zip(legend.get_texts(), names, strict=True):
        entry.set(text=text, parse_math=False)
    return figure


def moody_figure(result: StudyResult) -> Figure:
    figure = Figure((_WIDTH, 4.8), layout="constrained")
    plot_moody(ax=figure.subplots(), points=result)
    return figure


def budget_figure(result: StudyResult) -> Figure:
    figure = Figure((_WIDTH, 3.2), layout="constrained")
    ax, re = figure.subplots(), result["reynolds"].value
    order = np.argsort(re)
    for number, (source, share) in enumerate(result[result.loss].budget.items()):
        colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)] * (len(re) <= 60)
        ax.plot(re[order], share[order], color=colour, marker=marker, markersize=3.5, linewidth=1.2, label=source)
    ax.set(xlabel="Re", ylabel=f"Share of the variance of {LABELS[result.loss].name}")
    ax.set_xscale("log" if re.max() > 30 * re.min() else "linear")
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    _tidy(ax)
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    series = list(sweep_figures(sweep).items())
    panels = [part for part in (series[:2], series[2:]) if part]
    figure = Figure((_WIDTH, 1 + 2.8 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for ax, panel in zip(axes, panels, strict=True):
        for number, (name, shares) in enumerate(panel):
            colour, dashes = _COLOURS[number % len(_COLOURS)], _DASHES[number // len(_COLOURS) % len(_DASHES)]
            ax.plot(shares, dashes, marker=_MARKERS[number % len(_MARKERS)], color=colour, markersize=4, label=name)
        ax.set_ylabel("Spread over the true value")
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", ncols=1 + len(panel) // 15)
        _tidy(ax)
    labels = [printable(str(value)) for value in sweep.values]
    axes[-1].set_xticks(range(len(labels)), labels, parse_math=False, rotation=45 * (len(labels) > 8))
    axes[-1].set_xlabel(sweep.choice)
    return figure
