"""Fits batches of ordered samples for a null model, and computes their EDF statistic."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces, quantiles_in_pieces
from ppccsim._support.scales import LOGIT as LOGIT_SCALE
from ppccsim.engine.fitting import edf_sums
from ppccsim.engine.fitting.closed_forms import fit_normal_or_laplace
from ppccsim.engine.fitting.location_and_scale import Problem
from ppccsim.engine.fitting.logit_lookup import anchor_ranks
from ppccsim.engine.fitting.shape_profile import Peak, Starts, fit_sample
from ppccsim.engine.fitting.workspace import LOGIT, Workspace, set_sample, weigh_spacings
from ppccsim.engine.simd.compilation import kernel
from ppccsim.families.family import Family
from ppccsim.statistics.edf.fitting_rule import Fits, Rule, fitting_rule
from ppccsim.statistics.edf.logit_tables import LogitTables, tabulate_logits
from ppccsim.statistics.null_model import NullModel

DISTANCE, CONVERGED, UNIT_SHAPE, _LOWER_RANK, _UPPER_RANK = range(5)
"""The rows of what a fitter returns."""

_SPACINGS, _NORMAL, _LAPLACE = int(Rule.SPACINGS), int(Rule.NORMAL), int(Rule.LAPLACE)
_TOLERANCE, _TOLERANCE_OF_A_TRIAL = 1e-4, 1e-2
_SIZES_FOR_A_GRID = (100, 1000, 2000, 8000, 32_000)  # above each, the grid of shapes is doubled
_MOST_STEPS = 2048
_VARIATES_IN_A_CALL = 2**20  # Ctrl-C is answered between calls


class Fitter(NamedTuple):
    """The tables and settings for fitting samples of one size. They are plain arrays."""

    n: int
    tables: LogitTables
    starts: Starts
    rule: int
    statistic: int

    @classmethod
    def of(cls, model: NullModel, n: int, shape: float) -> "Fitter":
        """Prepare to fit at a known `shape`, unless the model estimates the shape."""
        return (
            cls._over_range(model, n) if model.estimator else cls._at(model, n, np.array([shape]))
        )

    @classmethod
    @lru_cache(maxsize=8)  # for the other true shapes of one size
    def _over_range(cls, model: NullModel, n: int) -> "Fitter":
        # The profile's peak narrows as n grows, and far more if no scale can make up for the shape.
        steps = 64 * 2 ** int(np.searchsorted(_SIZES_FOR_A_GRID, n))
        if "scale" in model.known:
            steps = min(max(4 * steps, 512), _MOST_STEPS)
        return cls._at(model, n, model.search.from_unit_shapes(np.linspace(0, 1, steps + 1)))

    @classmethod
    def _at(cls, model: NullModel, n: int, shapes: Floats) -> "Fitter":
        rule = fitting_rule(model, shapes)
        tables = tabulate_logits(model.family, shapes)
        starts = _starts(model, n, shapes, tables)
        return cls(n, tables, starts, int(rule), edf_sums.NAMES.index(model.statistic.name))

    @property
    def nanoseconds(self) -> float:
        """Return the rough time of one fit."""
        passes = 0.5 if self.rule in (_NORMAL, _LAPLACE) else 4 if self._is_shape_known else 12
        return passes * (5 * self.n + 100)

    @property
    def _is_shape_known(self) -> bool:
        return len(self.tables.forms) == 1

    def run(
        self, ordered: Floats, loc: Floats, scale: Floats, logits: Floats | None = None
    ) -> Floats:
        """Fit each row, given its known `loc` and `scale` or NaN. Keep the `logits` if asked to."""
        out = np.empty((_UPPER_RANK + 1, len(ordered)))
        tolerance = _TOLERANCE if self._is_shape_known else _TOLERANCE_OF_A_TRIAL
        space = Workspace.of(self.n, len(self.tables.forms))
        kept = np.empty((0, self.n)) if logits is None else logits
        _fit_rows(self, space, ordered, loc, scale, tolerance, out, kept)
        return out


def _starts(model: NullModel, n: int, shapes: Floats, tables: LogitTables) -> Starts:
    outer, forms = n // 25, tables.forms
    from_loc = "loc" in model.known and bool((forms["low"] == forms["origin"]).all())
    ranks = np.array([outer, max(n // 4, 1), n // 2, n - 1 - max(n // 4, 1), n - 1 - outer])
    with np.errstate(all="ignore"):
        quantiles = quantiles_in_pieces(model.family.at, (ranks + 0.6) / (n + 0.2), shapes)
        if from_loc:
            quantiles[:, 0] = forms["origin"]
        logs = np.log(np.diff(quantiles))
        logs -= logs.mean(axis=1, keepdims=True)
    return Starts(ranks, logs, from_loc, max(round(len(shapes) / (3 * np.sqrt(n))), 1))


@kernel
def _fit_rows(
    fitter: Fitter,
    space: Workspace,
    ordered: Floats,
    loc: Floats,
    scale: Floats,
    tolerance: float,
    out: Floats,
    logits: Floats,
) -> None:
    tables, rule = fitter.tables, fitter.rule
    for row in range(len(ordered)):
        set_sample(space, ordered[row])
        problem = Problem(loc[row], scale[row], rule == _SPACINGS, tolerance)
        if rule in (_NORMAL, _LAPLACE):
            fit_normal_or_laplace(space, tables, problem, rule == _NORMAL)
            peak = Peak(0.0, 0, True)
        else:
            if problem.by_spacings:
                weigh_spacings(space, problem.loc)
            peak = fit_sample(space, tables, fitter.starts, problem)
        distance = edf_sums.edf_statistic(space, space.columns[LOGIT], fitter.statistic)
        out[DISTANCE, row] = np.inf if np.isnan(peak.position + distance) else distance
        out[CONVERGED, row] = peak.converged
        out[UNIT_SHAPE, row] = peak.position / max(len(tables.forms) - 1, 1)
        out[_LOWER_RANK, row], out[_UPPER_RANK, row] = anchor_ranks(space, tables.forms[peak.best])
        if len(logits):
            for rank in range(space.n):
                logits[row, rank] = space.by_rank[LOGIT, rank]


def fit_samples(
    model: NullModel, ordered: Floats, shape: float, loc: Floats, scale: Floats
) -> Fits:
    """Fit a user's ordered rows, which share any known shape. What is not known is NaN."""
    count, n = ordered.shape
    # A power of two keeps every digit, and brings data of any size within reach of the arithmetic.
    unit = np.ldexp(1.0, np.frexp(np.abs(ordered[:, [0, -1]]).max(axis=1))[1] - 1)
    arguments = ordered / unit[:, None], loc / unit, scale / unit, np.empty(ordered.shape)
    fitter, rows = Fitter.of(model, n, shape), pieces(count, max(_VARIATES_IN_A_CALL // n, 1))
    out = np.hstack([fitter.run(*(array[own] for array in arguments)) for own in rows])
    logits, is_fitted = arguments[-1], np.isfinite(out[DISTANCE])
    logits[~is_fitted] = np.nan
    shapes = np.full(count, shape)
    if model.estimator:
        shapes[is_fitted] = model.search.from_unit_shapes(out[UNIT_SHAPE, is_fitted])
    anchors = np.flatnonzero(is_fitted)[:, None], out[_LOWER_RANK:, is_fitted].T.astype(np.intp)
    loc, scale = loc.copy(), scale.copy()
    loc[is_fitted], scale[is_fitted] = _through_anchors(
        model.family,
        shapes[is_fitted],
        ordered[anchors],
        logits[anchors],
        loc[is_fitted],
        scale[is_fitted],
    )
    return Fits(logits, shapes, loc, scale, out[CONVERGED] > 0)


@np.errstate(all="ignore")
def _through_anchors(
    family: Family, shapes: Floats, x: Floats, logits: Floats, loc: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """Return the location and scale that give each row's two anchors `x` their logits."""
    p, q = LOGIT_SCALE.inverse(logits), LOGIT_SCALE.inverse(-logits)
    z = family.at(shapes[:, None])(p, q) - family.origin_at(shapes)[:, None]
    by_gap = (x[:, 1] - x[:, 0]) / (z[:, 1] - z[:, 0])
    by_loc = np.abs(x - loc[:, None]).sum(axis=1) / np.abs(z).sum(axis=1)
    scale = np.where(np.isnan(scale), np.where(np.isnan(loc), by_gap, by_loc), scale)
    nearer = np.arange(len(z)), np.abs(z).argmin(axis=1)
    return np.where(np.isnan(loc), x[nearer] - scale * z[nearer], loc), scale
