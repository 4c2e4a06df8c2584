"""Finds critical values far in the tail, by multilevel splitting (also called subset simulation).

Each stage starts Markov chains from the worst samples so far. A chain rejects any move that would
make its sample fit better than the stage's threshold. Its states are then samples given that they
exceed the threshold, so each stage multiplies the tail probability by the share that was kept.

Chains seldom pass from one kind of misfit to another, and would lose a kind that is rare at first
but the main one further out. So the samples may be divided into strata, which are split apart.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.progress import Progress
from ppccsim.engine.kernels.markov_moves import Mover

_MOVES = 14  # of each chain in a stage
_KEPT = 0.2  # the share of a stage's samples that exceed the next threshold
_ACCEPTED = 0.35  # the share of moves to aim for
_STEP_SIZES = np.array([0.5, 1, 1, 2], np.float32)  # mixed, as each kind of misfit needs its own


Measure = Callable[[Floats], Floats]
"""A function from rows of samples to their distances, which are 0 outside its own stratum."""


def far_quantiles(
    mover: Mover,
    strata: Sequence[Measure],
    levels: Floats,
    chains: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """Return the distances that are exceeded with each of the probabilities `levels`."""
    distances, weights = [], []
    stages = int(np.log(levels.min()) / np.log(_KEPT)) + 1
    for done, measure in enumerate(strata):
        for stage, (own, weight) in enumerate(_split(mover, measure, levels.min(), chains, rng)):
            distances.append(own)
            weights.append(np.full(len(own), weight))
            progress(done * stages + min(stage + 1, stages), len(strata) * stages)
    every = np.concatenate(distances)
    order = np.argsort(-every)
    return np.interp(levels, np.cumsum(np.concatenate(weights)[order]), every[order])


def _split(
    mover: Mover, measure: Measure, lowest: float, chains: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, float]]:
    """Yield the distances that each stage leaves behind, and the probability of each one."""
    size, probability, step = len(mover.steps), 1.0, 0.5
    scores, distances = np.zeros((_MOVES, size, chains), np.float32), np.zeros((_MOVES, chains))
    for move in range(_MOVES):  # a move of size 1 draws a new sample
        scores[move], x = mover.move(scores[move], np.ones(chains, np.float32), rng)
        distances[move] = np.nan_to_num(measure(x.T))
    while probability * _KEPT > lowest:
        threshold = np.quantile(distances, 1 - _KEPT)
        if not len(worst := np.flatnonzero(distances > threshold)):
            break
        yield distances[distances <= threshold], probability / distances.size
        probability *= len(worst) / distances.size
        moves, columns = np.divmod(rng.choice(worst, chains, replace=len(worst) < chains), chains)
        z, current = scores[moves, :, columns].T.copy(), distances[moves, columns]
        for move in range(_MOVES):
            sizes = np.minimum(step * _STEP_SIZES[rng.integers(len(_STEP_SIZES), size=chains)], 1)
            trial, x = mover.move(z, sizes, rng)
            found = measure(x.T)
            accepted = found > threshold
            z, current = np.where(accepted, trial, z), np.where(accepted, found, current)
            scores[move], distances[move] = z, current
            step = min(step * float(np.exp(accepted.mean() - _ACCEPTED)), 1.0)
    yield distances.ravel(), probability / distances.size
