"""The layer between arrays of data sets and the fitting kernels: chunks, threads, and which kernel takes each fit."""

import math

import numpy as np
from numpy.typing import NDArray

from hlcore._support import threads
from hlcore._support.arrays import Floats, aligned_empty
from hlcore._support.fit_arguments import fits_shape, rounding
from hlcore._support.inputs import Reals
from hlcore.fits.data_sets import DataSets
from hlcore.fits.polynomial_solution import PolynomialSolution
from hlcore.kernels.machinery.packs import LANES, whole_packs
from hlcore.kernels.statistics.polyfit.careful import polynomial_fits
from hlcore.kernels.statistics.polyfit.points import fills_lanes, logarithms, points_shape
from hlcore.kernels.statistics.polyfit.quick.kernel import MOST_TERMS, kernel_for
from hlcore.kernels.statistics.polyfit.quick.passes import workspace_shape
from hlcore.kernels.statistics.polyfit.quick.reading import Variant
from hlcore.kernels.statistics.polyfit.tables import COEFFICIENTS, curve_rows, design_rows
from hlcore.kernels.statistics.polyfit.uncertain_x import DATA_ROWS, uncertain_x_fits

_CHUNK = 2**18  # points copied at a time from strided, partly broadcast or non-float64 arguments
_CHUNKS_TOGETHER = 4
_REUSED = 2**22  # floats in the largest block that glibc keeps for the next call
_IN_ROWS: tuple[bool, ...] = (False, False, False)
_NO_SIGMA = np.empty((0, 0))

Tables = tuple[Floats, Floats]


class Batch:
    """Polynomial fits to x, y and any sigma and sigma_x, in that order."""

    def __init__(
        self, arrays: dict[str, Reals], terms: int, *, through_origin: bool = False, in_logs: bool = False
    ) -> None:
        shape = fits_shape(arrays, terms)
        self._shape = shape[:-1]
        self._arguments = [DataSets(array, shape) for array in arrays.values()]
        self._rounding = rounding(arrays["x"], in_logs=in_logs)
        self._fits = math.prod(shape[:-1])
        self._count = max(shape[-1], 1)
        self._step = max(_CHUNK // self._count // LANES, 1) * LANES
        self._curves, self._designs = _tables(terms, self._fits)
        self._is_quick = "sigma_x" not in arrays and terms <= MOST_TERMS and self._count > 1
        one_fit = fills_lanes(self._count)
        self._variant = Variant(terms, through_origin, "sigma" in arrays, in_logs, one_fit, gaps=one_fit)
        # Writing to fresh memory costs as much as the arithmetic, so a design that all share is written only once.
        may_share = self._is_quick and not one_fit and self._fits > LANES
        self._one_design = None
        if may_share and all(argument.is_shared for argument in self._arguments[::2]):
            self._one_design = np.empty((len(self._designs), LANES))
        self._own_designs: list[slice | NDArray[np.intp]] = []
        # A small batch is always copied into rows, which spares compiling another kernel.
        self._transposed = _IN_ROWS
        if may_share and self._fits > self._step:
            self._transposed = (*(argument.lies_in_columns() for argument in self._arguments), False)[:3]
        # Set if a sigma, or the argument of a logarithm, may be 0 or less. A search for one costs a third of a fit.
        self.may_be_outside = False

    def solve(self) -> PolynomialSolution:
        threads.split(self._fit_chunks, math.ceil(self._fits / self._step), grain=1)
        self._curves[:, self._fits :] = 0.0  # or stale memory would be pickled with a fit
        designs = self._all_designs()
        return PolynomialSolution(
            self._curves, designs, self._shape, self._variant.in_logs, self._variant.through_origin
        )

    def _all_designs(self) -> Floats:
        """The one shared design if every fit has it, and otherwise a column for each fit."""
        if self._one_design is not None:
            if not self._own_designs:
                return self._one_design
            shares = np.ones(self._designs.shape[1], bool)
            for columns in self._own_designs:
                shares[columns] = False
            np.copyto(self._designs, self._one_design[:, :1], where=shares)
        self._designs[:, self._fits :] = 0.0
        return self._designs

    def _fit_chunks(self, first_chunk: int, last_chunk: int) -> int:
        begin, end, step = first_chunk * self._step, min(last_chunk * self._step, self._fits), self._step
        # A call from Python costs a thirtieth of a chunk's time, so chunks that need no copy are taken together.
        pairs = zip(self._arguments, self._transposed, strict=False)
        if end - begin > step and not any(argument.needs_copying(transposed=flag) for argument, flag in pairs):
            step *= _CHUNKS_TOGETHER
        if not self._is_quick:
            for start in range(begin, end, step):
                stop = min(start + step, end)
                data = [argument.rows(start, stop) for argument in self._arguments]
                self._fit_carefully(data, (self._curves, self._designs), start, stop - start)
            return 0
        workspace = aligned_empty(*workspace_shape(self._variant, self._count))
        # Columns are read in whole packs, so the batch's last few fits are copied into rows.
        edge = end - end % LANES if any(self._transposed) else end
        for start in range(begin, edge, step):
            self._fit_quickly(start, min(start + step, edge), self._transposed, workspace)
        if edge < end:
            self._fit_quickly(edge, end, _IN_ROWS, workspace)
        return 0

    def _fit_quickly(self, start: int, stop: int, transposed: tuple[bool, ...], workspace: Floats) -> None:
        """Fit a chunk by the quick method. From its first gap on, it takes the slower kernel that allows gaps."""
        variant = self._variant._replace(transposed=transposed) if any(transposed) else self._variant
        pairs = zip(self._arguments, transposed, strict=False)
        data = [argument.columns(start, stop) if flag else argument.rows(start, stop) for argument, flag in pairs]
        arguments = *(*data, _NO_SIGMA)[:3], *self._rounding, self._curves
        designs = self._designs if self._one_design is None else self._one_design
        done, declined = kernel_for(variant)(*arguments, designs, start, 0, stop - start, workspace)
        if start + done < stop:
            with_gaps = kernel_for(variant._replace(gaps=True))
            declined |= with_gaps(*arguments, self._designs, start, done, stop - start, workspace)[1]
            self._own_designs.append(slice(start + done, stop))
        if declined:
            for number, matrix in enumerate(data):
                if transposed[number]:
                    data[number] = (matrix if matrix.shape[1] == stop - start else matrix[:, start:stop]).T
            self._redo_declined(data, start, stop)

    def _fit_carefully(self, data: list[Floats], out: Tables, column: int, fits: int) -> None:
        if any((sets <= 0).any() for sets in (data if self._variant.in_logs else data[2:3])):
            self.may_be_outside = True
        x, y, sigma = (*(map(_logarithms, data) if self._variant.in_logs else data), _NO_SIGMA)[:3]
        points = aligned_empty(*points_shape(self._count, self._variant.terms))
        common = self._variant.terms, self._variant.through_origin, *self._rounding, *out, column, fits, points
        if len(data) == 4:
            uncertain_x_fits(x, y, sigma, data[3], *common, aligned_empty(DATA_ROWS, points.shape[1]))
        else:
            polynomial_fits(x, y, sigma, *common)

    def _redo_declined(self, data: list[Floats], start: int, stop: int) -> None:
        """Give the careful kernel the fits that the quick one left as NaN."""
        out = self._curves, self._designs
        declined = np.flatnonzero(np.isnan(self._curves[COEFFICIENTS, start:stop]))
        if len(declined) == stop - start:
            self._fit_carefully(list(map(np.ascontiguousarray, data)), out, start, len(declined))
        elif len(declined):
            data = [np.ascontiguousarray(sets if len(sets) == 1 else sets[declined]) for sets in data]
            again = _tables(self._variant.terms, len(declined))
            self._fit_carefully(data, again, 0, len(declined))
            for table, part in zip(out, again, strict=True):
                table[:, start + declined] = part[:, : len(declined)]
        self._own_designs.append(start + declined)


def _logarithms(sets: Floats) -> Floats:
    out = np.empty(sets.shape)
    logarithms(sets.reshape(-1), out.reshape(-1))
    return out


def _tables(terms: int, fits: int) -> Tables:
    width, curves, designs = whole_packs(fits), curve_rows(terms), design_rows(terms)
    if (curves + designs) * width > _REUSED:
        return aligned_empty(curves, width), aligned_empty(designs, width)
    # Two equal blocks that are freed together go back to the system, and the next call pays for fresh pages.
    both = aligned_empty(curves + designs, width)
    return both[:curves], both[curves:]
