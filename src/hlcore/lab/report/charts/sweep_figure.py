"""The figure of a sweep: the spread of the results against the choice that was varied."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hlcore._support.arrays import Floats
from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import AXIS, LEFT, RIGHT, TEXT, WIDTH, Entry
from hlcore.lab.report.outcomes import sweep_figures
from hlcore.lab.study.run.planning.simulation import Sweep
from hlcore.moody.lettering import columns, drawable, font_for, set_words

_PANEL, _TITLE = 2.0, 0.38  # inches
_AXIS_LETTERS = 60  # that fit along it
_ANSWER = "answer"

Lines = dict[str, Floats]


def sweep_figure(sweep: Sweep) -> Figure:
    """The choice with the most values runs along the axis. Each combination of any others is a line."""
    choices = {name: list(map(str, values)) for name, values in sweep.choices.items()}
    along = max(choices, key=lambda name: len(set(choices[name])))
    values = choices.pop(along)
    spreads = {name: 100 * np.array(shares) for name, shares in sweep_figures(sweep).items()}
    ticks = list(dict.fromkeys(values)) if choices else values
    panels = (
        _by_combination(spreads, choices, [ticks.index(each) for each in values]) if choices else _by_result(spreads)
    )

    height = AXIS + len(panels) * (_PANEL + _TITLE)
    figure = Figure((WIDTH, height))
    names = list(dict.fromkeys(name for lines in panels.values() for name in lines))
    entries: dict[str, Entry] = {}
    for place, (title, lines) in enumerate(panels.items()):
        top = _TITLE + place * (_PANEL + _TITLE)
        ax = drawing.add_axes(figure, LEFT, height - top - _PANEL, RIGHT, top, TEXT, next(iter(figure.axes), None))
        set_words(ax.set_title("", loc="left", size=TEXT, color=drawing.INK, y=1.0), title)
        for name, shares in lines.items():
            colour, marker = drawing.look(names.index(name))
            (line,) = ax.plot(shares, marker=marker, color=colour, markersize=4, linewidth=1.3, clip_on=False)
            entries[name] = line, drawable(name, 60, f"line {names.index(name) + 1}")
        # A coefficient whose truth is near zero would flatten the others.
        if not (is_log := drawing.spans_decades(np.concatenate(list(lines.values())), 30)):
            ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        drawing.rule(ax, "y", 5, is_log)
        is_last = place == len(panels) - 1
        ax.tick_params(labelbottom=is_last)
        drawing.name_axes(ax, drawable(along, 60, "choice") * is_last, "Spread (% of truth)", TEXT + 1)
    _name_values(figure.axes[-1], ticks)
    drawing.add_legend(figure, list(entries.values()), TEXT - 0.5)
    return figure


def _by_result(spreads: Lines) -> dict[str, Lines]:
    """The first two results are those of the runs."""
    leading = [name for name in spreads if name == _ANSWER] + list(spreads)[:2]
    panels = {
        "The answer, and single runs" if _ANSWER in spreads else "Single runs": {
            name: spreads[name] for name in leading
        },
        "Fitted results": {name: shares for name, shares in spreads.items() if name not in leading},
    }
    return {title: lines for title, lines in panels.items() if lines}


def _by_combination(spreads: Lines, others: dict[str, list[str]], places: list[int]) -> dict[str, Lines]:
    names = [
        ", ".join(f"{choice} = {value}" for choice, value in zip(others, values, strict=True))
        for values in zip(*others.values(), strict=True)
    ]
    panels = {}
    for title, result in (("The answer", _ANSWER), (next(iter(spreads)),) * 2):
        if result in spreads:
            panels[title] = {name: np.full(max(places) + 1, np.nan) for name in names}
            for name, place, share in zip(names, places, spreads[result], strict=True):
                panels[title][name][place] = share
    return panels


def _name_values(ax: Axes, values: list[str]) -> None:
    """Of more than fit, every so many."""
    shown = [drawable(value, 24, f"value {number}") for number, value in enumerate(values, start=1)]
    step = -(-len(shown) * (max(map(columns, shown)) + 1) // _AXIS_LETTERS)
    font = font_for("".join(shown), size=TEXT - 1)
    ax.set_xticks(range(0, len(shown), step), shown[::step], font=font, parse_math=False, usetex=False)
    ax.set_xlim(-0.4, len(shown) - 0.6)
