"""The kernel that draws samples, fits each, and computes A², W² or D."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.engine.fitting.fitter import CONVERGED, DISTANCE, UNIT_SHAPE, Fitter
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.kernels.edf_normal import NormalShortcut
from ppccsim.engine.kernels.sample_rows import sample_rows
from ppccsim.engine.sampling.exponentials import RankSteps
from ppccsim.engine.sampling.parents import Parents
from ppccsim.engine.simd.lanes import LANES
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.edf.fitting_rule import Rule, fitting_rule
from ppccsim.statistics.null_model import NullModel

_ROWS = [DISTANCE, CONVERGED, UNIT_SHAPE]


class _Hypothesis(NamedTuple):
    """How one case's samples are fitted. `loc` and `scale` are NaN unless they are known."""

    fitter: Fitter
    loc: float
    scale: float
    limits: tuple[float, float]


class EdfKernel(NamedTuple):
    hypotheses: list[_Hypothesis]
    shortcut: NormalShortcut | None

    def nanoseconds(self, ranks: int) -> float:
        return 1.5 * ranks + (0 if self.shortcut else self.hypotheses[0].fitter.nanoseconds)

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> Floats:
        """Return rows of the statistic, of 1 where the fit converged, and of the unit shapes."""
        out = np.ones((len(self.hypotheses), len(_ROWS), len(states), rounds * LANES))
        for parent, (fitter, loc, scale, limits) in enumerate(self.hypotheses):
            left = np.ones(len(states), dtype=bool)
            if self.shortcut:
                left = self.shortcut.run(states, rank_steps, parents, parent, out[parent, 0])
            blocks = iter(np.flatnonzero(left))
            for rows in sample_rows(states[left], rounds, rank_steps, parents, parent, limits):
                found = fitter.run(rows, np.full(len(rows), loc), np.full(len(rows), scale))
                if len(rows):
                    out[parent, :, next(blocks)] = found[_ROWS]
        return out


def uses_polynomials(model: NullModel) -> bool:
    """Return whether the normal's shortcut applies, which alone draws its samples that way."""
    if model.family.shape or model.known:
        return False
    return fitting_rule(model, np.array([np.nan])) == Rule.NORMAL


def make_kernel(
    model: NullModel, ranks: Ranks, cases: Sequence[Case], parents: Parents
) -> EdfKernel:
    """Return the compiled code that computes an EDF statistic at one size, for each case."""
    hypotheses = [
        _Hypothesis(
            Fitter.of(model, ranks.n, case.shape),
            case.loc if "loc" in model.known else np.nan,
            case.scale if "scale" in model.known else np.nan,
            case.parent.inner_limits,
        )
        for case in cases
    ]
    shortcut = NormalShortcut.of(model.statistic.name, ranks.n) if uses_polynomials(model) else None
    return EdfKernel(hypotheses, shortcut)
