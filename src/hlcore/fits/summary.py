"""Fits in one line of text, and as a notebook's table."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.text import short, with_u

_SHOWN = 5  # fits in a table


class Summary(NamedTuple):
    """`ok` is the whole batch's. The other arrays have a row for each of its first few fits."""

    ok: NDArray[Any]
    coef: Floats
    u: Floats
    r_squared: Floats
    in_logs: bool
    through_origin: bool

    def text(self) -> str:
        if self.ok.ndim or not self.ok:
            return f"Fit({self._heading()})"
        figures = ", ".join(f"{name} = {cells[0]}" for name, cells in self._rows().items())
        return f"Fit({self._heading()}: {figures}{'; ± standard uncertainty' if '±' in figures else ''})"

    def html(self) -> str:
        """Nothing in it is users' text, so nothing needs escaping."""
        places = list(itertools.islice(np.ndindex(self.ok.shape), _SHOWN))
        header = "".join(f"<th>{f'Fit {list(place)}' if place else 'Value'}</th>" for place in places)
        rows = "".join(
            f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
            for name, cells in self._rows().items()
        )
        notes = [f"The first {_SHOWN} are shown."] if self.ok.size > _SHOWN else []
        notes += ["± is the standard uncertainty."] if "±" in rows else []
        return (
            f"<div><p>{self._heading()}</p><table><thead><tr><th></th>{header}</tr></thead>"
            f"<tbody>{rows}</tbody></table><p><small>{' '.join(notes)}</small></p></div>"
        )

    def _powers(self) -> range:
        return range(self.through_origin, self.coef.shape[1])

    def _heading(self) -> str:
        terms = [f"c{j}" + ("", " x", f" x^{j}")[min(j, 2)] for j in self._powers()]
        terms = terms if len(terms) <= 4 else [*terms[:2], "...", terms[-1]]
        formula = "y = c0 x^c1" if self.in_logs else f"y = {' + '.join(terms)}"
        if self.ok.ndim:
            return f"{formula}, shape {self.ok.shape}, {np.count_nonzero(self.ok)} ok"
        return formula if self.ok else f"{formula}, not ok"

    def _rows(self) -> dict[str, list[str]]:
        rows = {
            f"c{j}": list(map(with_u, self.coef[:_SHOWN, j].tolist(), self.u[:_SHOWN, j].tolist()))
            for j in self._powers()
        }
        return rows | {"R² in logs" if self.in_logs else "R²": [short(value, 6) for value in self.r_squared[:_SHOWN]]}
