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
_MOST_UNROLLED = 8  # points of a line
_PACK = np.arange(LANES)
_ABSENT = np.empty((0, 0))

Tables = tuple[Floats, Floats]


class Batch:
    """Polynomial fits to x, y and any sigma and sigma_x, in that order."""

    def __init__(
        self, arrays: dict[str, Reals], terms: int, *, through_origin: bool = False, in_logs: bool = False
    ) -> None:
        shape = fits_shape(arrays, terms)
        self._shape = shape[:-1]
        self._arguments = {name: DataSets(array, shape) for name, array in arrays.items()}
        self._rounding = rounding(arrays["x"], in_logs=in_logs)
        self._fits = math.prod(shape[:-1])
        self._count = max(shape[-1], 1)
        self._step = max(_CHUNK // self._count // LANES, 1) * LANES
        self._curves, self._designs = _tables(terms, self._fits)
        weighted, uncertain_x, one_fit = "sigma" in arrays, "sigma_x" in arrays, fills_lanes(self._count)
        has_quick_method = (terms == 2 and not through_origin) if uncertain_x else terms <= MOST_TERMS
        self._is_quick = has_quick_method and self._count > 1
        # Writing to fresh memory costs as much as the arithmetic, so a design that all share is written only once.
        may_share = self._is_quick and not (one_fit or uncertain_x) and self._fits > LANES
        shared = may_share and all(sets.is_shared for name, sets in self._arguments.items() if name != "y")
        self._one_design = np.empty((len(self._designs), LANES))
        self._own_designs: list[slice | NDArray[np.intp]] = []
        # Only a large batch repays the compiling of a kernel for its own layout, or for its own number of points.
        is_large = self._is_quick and not one_fit and self._fits > self._step
        transposed = tuple(name for name, sets in self._arguments.items() if is_large and sets.lies_in_columns())
        count = self._count if is_large and terms == 2 and self._count <= _MOST_UNROLLED else 0
        self._variant = Variant(
            terms, through_origin, weighted, uncertain_x, in_logs, one_fit, one_fit, shared, count, transposed
        )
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
        if self._variant.shared:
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
        transposed = self._variant.transposed
        if end - begin > step and not any(
            sets.needs_copying(transposed=name in transposed) for name, sets in self._arguments.items()
        ):
            step *= _CHUNKS_TOGETHER
        workspace = aligned_empty(*workspace_shape(self._variant, self._count)) if self._is_quick else _ABSENT
        for start in range(begin, end, step):
            stop = min(start + step, end)
            if self._is_quick:
                self._fit_quickly(start, stop, workspace)
            else:
                data = [sets.rows(start, stop) for sets in self._arguments.values()]
                self._fit_carefully(data, (self._curves, self._designs), start, stop - start)
        return 0

    def _fit_quickly(self, start: int, stop: int, workspace: Floats) -> None:
        """Fit a chunk by the quick method. From its first gap on, it takes the slower kernel that allows gaps."""
        variant, fits = self._variant, stop - start
        if fits < LANES and variant.transposed:
            variant = variant._replace(transposed=())
        data = [
            sets.columns(start, stop) if name in variant.transposed else sets.rows(start, stop)
            for name, sets in self._arguments.items()
        ]
        whole = data if fits >= LANES or variant.one_fit else list(map(_filled_to_a_pack, data))
        arguments = *(*whole, _ABSENT, _ABSENT)[:4], *self._rounding, self._curves
        designs = self._one_design if variant.shared else self._designs
        done, declined = kernel_for(variant)(*arguments, designs, start, 0, fits, workspace)
        if done < fits:
            with_gaps = kernel_for(variant._replace(gaps=True, shared=False))
            declined |= with_gaps(*arguments, self._designs, start, done, fits, workspace)[1]
            self._own_designs.append(slice(start + done, stop))
        if declined:
            for number, name in enumerate(self._arguments):
                if name in variant.transposed:
                    data[number] = (data[number] if data[number].shape[1] == fits else data[number][:, start:stop]).T
            self._redo_declined(data, start, stop)

    def _fit_carefully(self, data: list[Floats], out: Tables, column: int, fits: int) -> None:
        if any((sets <= 0).any() for sets in (data if self._variant.in_logs else data[2:3])):
            self.may_be_outside = True
        x, y, sigma = (*(map(_logarithms, data) if self._variant.in_logs else data), _ABSENT)[:3]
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


def _filled_to_a_pack(sets: Floats) -> Floats:
    """The quick kernels read a whole pack of rows, unless there is only one."""
    return sets if len(sets) == 1 else sets.take(_PACK, axis=0, mode="clip")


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
