"""Runs that chance does not explain, as of doubled days or of a price that stands still."""

import numpy as np

from rsaa.arrays import Indices

_BY_CHANCE = 1e-6  # how likely such a run may be, anywhere in the series


def unlikely_run(hits: Indices, trials: Indices) -> slice | None:
    """The largest run of periods whose trials are all hits, if the rest have too few for that."""
    edges = np.flatnonzero(np.diff(hits == trials, prepend=False, append=False)).reshape(-1, 2)
    if not edges.size:
        return None
    before = np.concatenate([[0], np.cumsum(trials)])
    sizes = np.diff(before[edges])[:, 0]
    size = sizes.max()
    chance = (hits.sum() - size + 1) / (before[-1] - size + 2)  # Laplace's rule of succession
    return slice(*edges[sizes.argmax()]) if len(hits) * chance**size < _BY_CHANCE else None
