"""One departure that several sets of points have in common, as the specimens on one gauge have its error of zero."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.explanations import Weighing
from hlcore.fits.priors import Prior

_MOST_COMPONENTS = 100  # of the mixture that stands for one set's likelihood


class CommonSize(NamedTuple):
    """`priors` has, for each set, what the others show of the departure. `size` is the likeliest, if it is there."""

    probability: float
    size: float
    priors: list[Prior]
    is_common: bool  # whether one size for all is likelier than a size, or none, for each


def common_size(weighings: Sequence[Weighing], name: str, scales: Sequence[float], prior: Prior) -> CommonSize:
    """Weigh a departure of one term over all the sets. Its size is its coefficient in a set times that set's scale.

    The sets are independent once the size is known, so their likelihoods multiply, on a grid of sizes.
    """
    widest = max(width for _, width in prior)
    mixtures = [_mixture(each, name, widest, scale) for each, scale in zip(weighings, scales, strict=True)]
    near_peaks = [means[0] + deviations[0] * np.linspace(-4, 4, 17) for _, means, deviations in mixtures]
    sizes = np.unique(np.concatenate([widest * max(scales) * np.linspace(-4, 4, 201), *near_peaks, [0.0]]))
    # The log of each set's likelihood at each size, over that of no departure.
    log_likelihoods = np.array(
        [
            np.logaddexp.reduce(log_weights + _log_normal(sizes[:, None] - means, deviations), axis=1)
            - _log_normal(sizes, widest * scale)
            for (log_weights, means, deviations), scale in zip(mixtures, scales, strict=True)
        ]
    )
    log_likelihoods -= log_likelihoods[:, sizes == 0]
    densities = [np.log(chance) + _log_normal(sizes, width * scale) for chance, width in prior for scale in scales]
    log_density = np.logaddexp.reduce(densities)
    log_prior = log_density + np.log(np.gradient(sizes) / len(scales))
    log_absent = np.log(1 - sum(chance for chance, _ in prior))

    def log_evidence(log_likelihood: Floats) -> float:
        return float(np.logaddexp(log_absent, np.logaddexp.reduce(log_prior + log_likelihood)))

    def as_prior(log_likelihood: Floats, scale: float) -> Prior:
        chances = np.exp(log_prior + log_likelihood - log_evidence(log_likelihood))
        chance = float(np.clip(chances.sum(), 1e-12, 1 - 1e-12))
        return ((chance, float(np.sqrt(chances @ sizes**2 / chance)) / scale or widest),)

    together = log_likelihoods.sum(axis=0)
    return CommonSize(
        probability=1 - float(np.exp(log_absent - log_evidence(together))),
        size=float(sizes[np.argmax(together + log_density)]),
        priors=[as_prior(together - own, scale) for own, scale in zip(log_likelihoods, scales, strict=True)],
        is_common=log_evidence(together) > sum(map(log_evidence, log_likelihoods)),
    )


def _mixture(weighing: Weighing, name: str, width: float, scale: float) -> tuple[Floats, Floats, Floats]:
    """The size's posterior under the prior of this width: log weights, means and deviations, the weightiest first."""
    has_width = (weighing.model.widths[:, weighing.model.names == name] == width)[None]
    log_weights = weighing.given(has_width).log_weights
    weightiest = np.argsort(-log_weights, axis=None)[:_MOST_COMPONENTS]
    means, variances = weighing.posteriors(np.unravel_index(weightiest, log_weights.shape), [name])
    return log_weights.ravel()[weightiest], scale * means.ravel(), scale * np.sqrt(np.maximum(variances.ravel(), 1e-30))


def _log_normal(miss: Floats, deviation: Floats | float) -> Floats:
    return np.asarray(-((miss / deviation) ** 2) / 2 - np.log(deviation * np.sqrt(2 * np.pi)))
