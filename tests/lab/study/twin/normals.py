"""The normal draws of a study, from NumPy's own generators."""

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.reference import draws

_TILE, _GENERATORS = 512, 8


def study_normals(seed: int, name: str, elements: int, trials: int) -> Floats:
    """A study's normal draws. For each tile of trials, Philox seeds eight of NumPy's SFC64 generators."""
    element, tile, place = np.indices((elements, -(-trials // _TILE), 2 * _GENERATORS), np.uint64)
    blocks = draws.blocks(seed, name, element, np.uint64(2**63) + 4 * _TILE * tile + place)
    states = np.concatenate(np.split(blocks, 2, axis=2), axis=-1)
    generator, words = np.random.SFC64(), np.empty((*states.shape[:3], _TILE // 2 // _GENERATORS), np.uint64)
    for index in np.ndindex(states.shape[:3]):
        generator.state = generator.state | {"state": {"state": states[index]}}
        words[index] = generator.random_raw(words.shape[-1])
    halves = np.ascontiguousarray(words.swapaxes(2, 3)).view(np.uint32).reshape(elements, -1, 2, _TILE // 2)
    radial, angular = halves[:, :, 0], halves[:, :, 1]
    radius = np.sqrt(-2 * np.log(((radial >> 1) * 512.0 + (angular & 511) + 0.5) / 2**40))
    angle = np.pi * angular.astype(np.int32) / 2**32
    x, y = np.where(radial & 1, -radius, radius) * np.cos(angle), radius * np.sin(angle)
    return np.concatenate([x, y], axis=-1).reshape(elements, -1)[:, :trials]
