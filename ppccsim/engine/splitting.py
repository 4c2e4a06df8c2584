"""Finds critical values far in the tail, by multilevel splitting (also called subset simulation).

Each stage starts Markov chains from the worst samples so far. A chain rejects any move that would
make its sample fit better than the stage's threshold. Its states are then samples given that they
exceed the threshold, so each stage multiplies the tail probability by the share that was kept.
"""

from collections.abc import Callable

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.progress import Progress
from ppccsim.engine.kernels.markov_moves import Mover

_MOVES = 14  # of each chain in a stage
_KEPT = 0.2  # the share of a stage's samples that exceed the next threshold
_ACCEPTED = 0.35  # the share of moves to aim for
_STEP_SIZES = np.array([0.5, 1, 1, 2], np.float32)  # mixed, as each kind of misfit needs its own


def far_quantiles(
    mover: Mover,
    measure: Callable[[Floats], Floats],
    levels: Floats,
    chains: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """Return the distances that are exceeded with each of the probabilities `levels`.

    `measure` gives the distance of each row of an array that holds samples as they are drawn.
    """
    size, stages = len(mover.steps), int(np.log(levels.min()) / np.log(_KEPT))
    scores, distances = np.zeros((_MOVES, size, chains), np.float32), np.zeros((_MOVES, chains))
    for move in range(_MOVES):  # a move of size 1 draws a new sample
        scores[move], x = mover.move(scores[move], np.ones(chains, np.float32), rng)
        distances[move] = np.nan_to_num(measure(x.T))
    quantiles, step = np.empty(len(levels)), 0.5
    for stage in range(stages + 1):
        shares = levels / _KEPT**stage
        quantiles[shares <= 1] = np.quantile(distances, 1 - shares[shares <= 1])
        progress(stage, stages)
        if stage == stages:
            break
        worst = np.argsort(distances, axis=None)[-round(_KEPT * distances.size) :]
        threshold = distances.flat[worst[0]]
        moves, columns = np.divmod(rng.choice(worst, chains, replace=False), chains)
        z, current = scores[moves, :, columns].T.copy(), distances[moves, columns]
        for move in range(_MOVES):
            sizes = np.minimum(step * _STEP_SIZES[rng.integers(len(_STEP_SIZES), size=chains)], 1)
            trial, x = mover.move(z, sizes, rng)
            found = np.nan_to_num(measure(x.T))
            accepted = found >= threshold
            z, current = np.where(accepted, trial, z), np.where(accepted, found, current)
            scores[move], distances[move] = z, current
            step = min(step * float(np.exp(accepted.mean() - _ACCEPTED)), 1.0)
    return quantiles
