"""Repeats as errors: each quantity's by itself, or as pairs if they rise and fall together."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hlcore._support.inputs import Floats
from tests.lab.study.twin import samples
from tests.lab.study.twin.definition import Repeats
from tests.lab.study.twin.rig import Disturbance, Named, Rig, column
from tests.lab.study.twin.tails import student_tail

_LOSS, _FLOW, _HEAD = "the loss", "the flow", "the head"
_LEAST_SINE = 0.1  # between a result's direction and those before it


def scatter_of_repeats(rig: Rig) -> tuple[Named, list[Disturbance]]:
    """The means that pairing changes, by leaving out a repeat that lacks its partner, and the errors of all means."""
    means: Named = {}
    errors: list[Disturbance] = []
    for together in _taken_together(rig):
        names = list(together)
        readings = _whole(together)
        rows = [_about_mean(row) for row in readings]
        rates = _rates(rig, names)
        in_sequence = together[names[0]].in_sequence
        serial = in_sequence and (samples.are_serial(rows) or samples.are_serial(_combined(rows, [rates[_LOSS]])))
        if len(names) > 1 and _are_paired(rig, names, samples.contrasts(rows, serial)):
            paired_so_far = sum(error.name.startswith("repeats ") for error in errors)
            means |= dict(zip(names, map(column, np.transpose([row.mean(axis=0) for row in readings])), strict=True))
            series, effects = _paired(rig, names, rows, rates, serial)
            errors += _on_readings(Rig(rig.study, rig.readings | means), names, series, effects, paired_so_far)
        else:
            errors += [_alone(rig, name, repeats) for name, repeats in together.items()]
    return means, errors


def _scatter_name(rig: Rig, name: str) -> str:
    return f"{name} random {len(rig.study.quantities[name].random) + 1}"


def _taken_together(rig: Rig) -> list[dict[str, Repeats]]:
    """Those with as many repeats as each other, unless the study states their correlation."""
    stated = {name for pair in rig.study.correlations for name in pair}
    sets: dict[object, dict[str, Repeats]] = {}
    for name, given in rig.study.quantities.items():
        if isinstance(repeats := given.value, Repeats):
            layout = (*map(np.size, repeats.rows), repeats.in_sequence)
            sets.setdefault(name if _scatter_name(rig, name) in stated else layout, {})[name] = repeats
    return list(sets.values())


def _whole(together: Mapping[str, Repeats]) -> list[Floats]:
    """For each row, the repeats at which all were read, as (repeats, quantities)."""
    rows = [np.array(row, float).T for row in zip(*(each.rows for each in together.values()), strict=True)]
    return [row[~np.isnan(row).any(axis=1)] for row in rows]


def _about_mean(row: Floats) -> Floats:
    """Equal readings give exactly zero."""
    return row - row[0] - np.mean(row - row[0], axis=0)


def _scatters(rig: Rig, series: Sequence[str], contrasts: Sequence[Floats]) -> list[samples.Scatter]:
    results = rig.unperturbed
    # What a scatter may be a percentage of. A tap's height has an arbitrary zero.
    sizes = {name: values[:, 0] for name, values in rig.readings.items()} | {_FLOW: results["flow"]}
    sizes |= dict.fromkeys((_LOSS, _HEAD, "h1", "h2"), results["head_loss"])
    return [
        samples.scatter([row[:, place] for row in contrasts], sizes[name], results["flow"])
        for place, name in enumerate(series)
    ]


def _alone(rig: Rig, name: str, repeats: Repeats) -> Disturbance:
    rows = [_about_mean(row) for row in _whole({name: repeats})]
    serial = repeats.in_sequence and samples.are_serial(rows)
    deviation, dof = _scatters(rig, [name], samples.contrasts(rows, serial))[0]
    of_mean = deviation / np.sqrt([len(row) for row in rows])
    return Disturbance(_scatter_name(rig, name), "t", dof, True, {name: column(of_mean)})


def _are_paired(rig: Rig, names: Sequence[str], contrasts: Sequence[Floats]) -> bool:
    """A t test of the strongest correlation, with Bonferroni's allowance for the number of pairs."""
    dof = sum(map(len, contrasts))
    if dof < 2:
        return dof == 1
    correlations = samples.pooled_correlation(contrasts, _scatters(rig, names, contrasts))
    pairs = abs(correlations[np.triu_indices(len(names), 1)])
    r = min(pairs.max(), 1 - 1e-15)
    return 2 * student_tail(r * math.sqrt((dof - 1) / (1 - r**2)), dof - 1) * len(pairs) < max(0.05, 0.4 / dof)


def _rates(rig: Rig, names: Sequence[str]) -> Named:
    """Of the loss, the flow, the head and the readings themselves with these readings, each as (rows, names)."""
    columns = []
    for name in names:
        value = rig.readings[name]
        step = 1e-5 * abs(value).max()
        results = rig.results(rig.readings | {name: value + np.array([step, -step])})
        columns.append([results[key] @ [1, -1] / (2 * step) for key in (rig.study.loss, "flow", "head_loss")])
    loss, flow, head = np.stack(columns, axis=-1)
    own = {name: np.tile(unit, (rig.rows, 1)) for name, unit in zip(names, np.eye(len(names)), strict=True)}
    # Times the velocity squared, the loss scatters as a head does.
    return own | {_LOSS: loss * column(rig.unperturbed["velocity"]) ** 2, _FLOW: flow, _HEAD: head}


def _combined(rows: Sequence[Floats], rates: Sequence[Floats]) -> list[Floats]:
    """The results that have these rates, repeat by repeat. One that cancels is exactly zero."""
    by_row = np.stack(rates, axis=-1)
    sums = [row @ rate for row, rate in zip(rows, by_row, strict=True)]
    sizes = [abs(row) @ abs(rate) for row, rate in zip(rows, by_row, strict=True)]
    is_left = abs(np.vstack(sums)).sum(axis=0) > 1e-7 * np.vstack(sizes).sum(axis=0)
    return [each * is_left for each in sums]


def _series(rig: Rig, names: Sequence[str], rows: Sequence[Floats], rates: Named) -> list[str]:
    """As many as fix the readings: the loss, the steadier of flow and head, the other, and then readings."""
    scatters = _scatters(rig, names, samples.contrasts(rows, serial=False))
    units = np.transpose([each.deviation if each.deviation.any() else np.ones(rig.rows) for each in scatters])
    head_per_flow = column(2 * rig.unperturbed["head_loss"] / rig.unperturbed["flow"])
    of_flow, of_head = np.sum(np.vstack(_combined(rows, [rates[_FLOW] * head_per_flow, rates[_HEAD]])) ** 2, axis=0)
    chosen: list[str] = []

    def sine(name: str) -> float:
        """The least, over the rows, between its direction and those chosen."""
        directions = np.stack([rates[each] * units for each in (*chosen, name)], axis=-1)
        lengths = np.linalg.norm(directions[..., -1], axis=1)
        return float(np.min(abs(np.linalg.qr(directions).R[:, -1, -1]) / np.where(lengths > 0, lengths, 1.0)))

    results = (_LOSS, _FLOW, _HEAD) if of_flow < of_head else (_LOSS, _HEAD, _FLOW)
    while len(chosen) < len(names):
        apart = [name for name in results if sine(name) > _LEAST_SINE]
        chosen.append(apart[0] if apart else max(names, key=sine))
    return chosen


def _paired(
    rig: Rig, names: Sequence[str], rows: Sequence[Floats], rates: Named, serial: bool
) -> tuple[list[str], list[samples.Scatter]]:
    """The series, and independent errors of their means, each as (rows, series): a triangular root's columns."""
    series = _series(rig, names, rows, rates)
    contrasts = samples.contrasts(_combined(rows, [rates[name] for name in series]), serial)
    scatters = _scatters(rig, series, contrasts)
    of_means = np.transpose([each.deviation / np.sqrt([len(row) for row in rows]) for each in scatters])
    left = samples.pooled_correlation(contrasts, scatters)
    effects = []
    for place, scatter in enumerate(scatters):
        if left[place, place] > 1e-12:
            loading = left[place] / np.sqrt(left[place, place])
            left = left - np.outer(loading, loading)
            effects.append(samples.Scatter(of_means * loading, scatter.dof))
    return series, effects


def _on_readings(
    rig: Rig, names: Sequence[str], series: Sequence[str], effects: Sequence[samples.Scatter], paired_so_far: int
) -> list[Disturbance]:
    """What moves the series so, as errors of the readings."""
    rates = _rates(rig, names)
    jacobian = np.stack([rates[name] for name in series], axis=1)
    errors = []
    for number, (effect, dof) in enumerate(effects, paired_so_far + 1):
        scales = np.linalg.solve(jacobian, effect[..., None]).swapaxes(0, 1)
        errors.append(Disturbance(f"repeats {number}", "t", dof, True, dict(zip(names, scales, strict=True))))
    return errors
