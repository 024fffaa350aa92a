"""The layer between arrays of data sets and the fitting kernels: chunks, threads, and which kernel takes each fit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support import threads
from hlcore._support.arrays import Floats, aligned_empty
from hlcore.fits.data_sets import DataSets
from hlcore.kernels.machinery.packs import LANES, whole_packs
from hlcore.kernels.statistics.fits.careful import polynomial_fits
from hlcore.kernels.statistics.fits.points import fills_lanes, logarithms, points_shape
from hlcore.kernels.statistics.fits.quick.kernel import MOST_TERMS, kernel_for
from hlcore.kernels.statistics.fits.quick.lanes import Form
from hlcore.kernels.statistics.fits.quick.passes import room_shape
from hlcore.kernels.statistics.fits.tables import COEFFICIENTS, curve_rows, design_rows
from hlcore.kernels.statistics.fits.uncertain_x import DATA_ROWS, uncertain_x_fits

_CHUNK = 2**18  # points copied at a time from strided, partly broadcast or non-float64 arguments
_TOGETHER = 4
_REUSED = 2**22  # floats in the largest block that glibc keeps for the next call
_IN_ROWS: tuple[bool, ...] = (False, False, False)
_NO_SIGMA = np.empty((0, 0))

Tables = tuple[Floats, Floats]


class Model(NamedTuple):
    terms: int
    through_origin: bool
    relative: float  # these two bound the rounding of x
    absolute: float


class Batch:
    """Fits of x, y and any sigma and sigma_x, on their way into the two tables of `tables`."""

    def __init__(
        self, arrays: list[NDArray[Any]], shape: tuple[int, ...], model: Model, *, in_logs: bool = False
    ) -> None:
        self._arguments = [DataSets(array, shape) for array in arrays]
        self._model = model
        self._fits = math.prod(shape[:-1])
        self._count = max(shape[-1], 1)
        self._step = max(_CHUNK // self._count // LANES, 1) * LANES
        self._curves, self._designs = _tables(model, self._fits)
        self._is_quick = len(arrays) < 4 and model.terms <= MOST_TERMS and self._count > 1
        is_long = fills_lanes(self._count)
        self._form = Form(model.terms, model.through_origin, len(arrays) > 2, in_logs, is_long, gaps=is_long)
        # Fresh memory costs as much as the arithmetic, so one design is written once, and the table left untouched.
        may_share = self._is_quick and not is_long and self._fits > LANES
        self._one_design = None
        if may_share and all(argument.is_shared for argument in self._arguments[::2]):
            self._one_design = np.empty((len(self._designs), LANES))
        self._own_designs: list[slice | NDArray[np.intp]] = []
        # Few fits are copied into rows, which spares compiling another kernel.
        self._transposed = _IN_ROWS
        if may_share and self._fits > self._step:
            self._transposed = (*(argument.lies_in_columns() for argument in self._arguments), False)[:3]
        # False if no sigma, and no x or y in logs, is 0 or less. It spares a search that costs a third of a fit.
        self.may_be_outside = False

    def fit(self) -> Tables:
        """Each table is whole packs wide."""
        threads.split(self._fit_chunks, math.ceil(self._fits / self._step), grain=1)
        self._curves[:, self._fits :] = 0.0  # or stale memory would be pickled with a fit
        if self._one_design is not None:
            if not self._own_designs:
                return self._curves, self._one_design
            kept = np.ones(self._designs.shape[1], bool)
            for columns in self._own_designs:
                kept[columns] = False
            np.copyto(self._designs, self._one_design[:, :1], where=kept)
        self._designs[:, self._fits :] = 0.0
        return self._curves, self._designs

    def _fit_chunks(self, first_chunk: int, last_chunk: int) -> int:
        begin, end, step = first_chunk * self._step, min(last_chunk * self._step, self._fits), self._step
        # A call from Python costs a thirtieth of a chunk's time, so chunks that need no copy are taken together.
        pairs = zip(self._arguments, self._transposed, strict=False)
        if end - begin > step and not any(argument.needs_copying(transposed=flag) for argument, flag in pairs):
            step *= _TOGETHER
        if not self._is_quick:
            for start in range(begin, end, step):
                stop = min(start + step, end)
                data = [argument.rows(start, stop) for argument in self._arguments]
                self._fit_carefully(data, (self._curves, self._designs), start, stop - start)
            return 0
        room = aligned_empty(*room_shape(self._form, self._count))
        # Columns are read in whole packs, so the batch's last few fits are copied into rows.
        edge = end - end % LANES if any(self._transposed) else end
        for start in range(begin, edge, step):
            self._fit_quickly(start, min(start + step, edge), self._transposed, room)
        if edge < end:
            self._fit_quickly(edge, end, _IN_ROWS, room)
        return 0

    def _matrices(self, start: int, stop: int, transposed: tuple[bool, ...]) -> list[Floats]:
        pairs = zip(self._arguments, transposed, strict=False)
        return [argument.columns(start, stop) if flag else argument.rows(start, stop) for argument, flag in pairs]

    def _fit_quickly(self, start: int, stop: int, transposed: tuple[bool, ...], room: Floats) -> None:
        """From its first gap on, a chunk takes the kernel that allows them."""
        form = self._form._replace(transposed=transposed) if any(transposed) else self._form
        data = self._matrices(start, stop, transposed)
        arguments = *(*data, _NO_SIGMA)[:3], self._model.relative, self._model.absolute, self._curves
        designs = self._designs if self._one_design is None else self._one_design
        done, declined = kernel_for(form)(*arguments, designs, start, 0, stop - start, room)
        if start + done < stop:
            with_gaps = kernel_for(form._replace(gaps=True))
            declined |= with_gaps(*arguments, self._designs, start, done, stop - start, room)[1]
            self._own_designs.append(slice(start + done, stop))
        if declined:
            for number, matrix in enumerate(data):
                if transposed[number]:
                    data[number] = (matrix if matrix.shape[1] == stop - start else matrix[:, start:stop]).T
            self._redo_declined(data, start, stop)

    def _fit_carefully(self, data: list[Floats], out: Tables, column: int, fits: int) -> None:
        if any((sets <= 0).any() for sets in (data if self._form.in_logs else data[2:3])):
            self.may_be_outside = True
        x, y, sigma = (*(map(_logarithms, data) if self._form.in_logs else data), _NO_SIGMA)[:3]
        points = aligned_empty(*points_shape(self._count, self._model.terms))
        if len(data) == 4:
            room = aligned_empty(DATA_ROWS, points.shape[1])
            uncertain_x_fits(x, y, sigma, data[3], *self._model, *out, column, fits, points, room)
        else:
            polynomial_fits(x, y, sigma, *self._model, *out, column, fits, points)

    def _redo_declined(self, data: list[Floats], start: int, stop: int) -> None:
        """Give the careful kernel the fits that the quick one left as NaN."""
        out = self._curves, self._designs
        declined = np.flatnonzero(np.isnan(self._curves[COEFFICIENTS, start:stop]))
        if len(declined) == stop - start:
            self._fit_carefully(list(map(np.ascontiguousarray, data)), out, start, len(declined))
        elif len(declined):
            data = [np.ascontiguousarray(sets if len(sets) == 1 else sets[declined]) for sets in data]
            again = _tables(self._model, len(declined))
            self._fit_carefully(data, again, 0, len(declined))
            for table, part in zip(out, again, strict=True):
                table[:, start + declined] = part[:, : len(declined)]
        self._own_designs.append(start + declined)


def _logarithms(sets: Floats) -> Floats:
    out = np.empty(sets.shape)
    logarithms(sets.reshape(-1), out.reshape(-1))
    return out


def _tables(model: Model, fits: int) -> Tables:
    width, curves, designs = whole_packs(fits), curve_rows(model.terms), design_rows(model.terms)
    if (curves + designs) * width > _REUSED:
        return aligned_empty(curves, width), aligned_empty(designs, width)
    # Two equal blocks that are freed together go back to the system, and the next call pays for fresh pages.
    both = aligned_empty(curves + designs, width)
    return both[:curves], both[curves:]
