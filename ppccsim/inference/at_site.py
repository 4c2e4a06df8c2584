"""The PPCC test of one sample, or of many at once."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._checks import Floats, InputError, PpccWarning
from ppccsim.distributions import moments, profile
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.naming import Distribution
from ppccsim.distributions.ranks import Ranks
from ppccsim.distributions.samples import Samples, order_samples
from ppccsim.distributions.statistic import one_minus_r, standardise
from ppccsim.inference.choosing import BOOTSTRAP, VOGEL_MCMARTIN, Test, choose_test
from ppccsim.inference.matching import Tables
from ppccsim.inference.null_laws import find_laws
from ppccsim.inference.result import PpccResult
from ppccsim.tables import vogel_mcmartin
from ppccsim.tables.laws import Laws

_BOOTSTRAP_SHAPES = 1024  # steps through the search range, so that samples share simulations


def ppcc_test(
    x: ArrayLike,
    distribution: Distribution = "normal",
    *,
    shape: ArrayLike | None = None,
    positions: str | float | None = None,
    method: str | None = None,
    table: Tables | None = None,
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> PpccResult:
    """Test whether a sample comes from a distribution, of any location and scale.

    Parameters
    ----------
    x : array_like
        A list, array, masked array or pandas object. Masked values are left out.
    distribution : str, Family, SciPy distribution or callable
        As in `simulate`. To estimate a shape, leave it open: pass ``stats.gamma``, and not
        ``stats.gamma(*stats.gamma.fit(x))``. A frozen distribution counts as known in advance, so
        one fitted to `x` is the wrong way: its 5% test rejects about 0.6% of true samples.
    shape : float or array_like, optional
        A shape known in advance, never an estimate from `x`. Without it the shape is estimated,
        and the p-value allows for that. If no calibration ships for the case, one is made in a
        second or so, and kept on disk.
    positions : str or float, optional
        As in `simulate`.
    method : {"calibrated", "bootstrap", "vogel-mcmartin"}, optional
        How to allow for an estimated shape. The default holds its level. The last is the paper's
        5% test of Pearson III, by Eq. 18, or by Eq. 19 if `shape` is given; it has no p-value.
    table : Table, TableFile or path, optional
        Your own table for a known shape, or calibration for an estimated one. It supplies the
        null law and the positions. One that was made for another statistic is refused.
    axis : int or None
        The axis along which samples lie.
    nan_policy : {"raise", "omit", "propagate"}

    Returns
    -------
    PpccResult
        With `statistic`, `pvalue`, `n`, `shape` and `critical_value(alpha)`. Print it for the
        verdict.

    Examples
    --------
    >>> x = [6, 1, -4, 8, -2, 5, 0]
    >>> round(ppccsim.ppcc_test(x, "normal", positions="filliben").statistic, 4)
    0.9854
    """
    test = choose_test(distribution, shape is not None, positions, method, table)
    return apply_test(test, x, shape, axis, nan_policy)


def apply_test(test: Test, x: Any, shape: Any, axis: int | None, nan_policy: str) -> PpccResult:
    model, family = test.model, test.model.family
    samples = order_samples(x, axis, nan_policy, family.name if family.log else None)
    shapes, keys, distance = _measure(test, samples, shape)
    r, used = 1 - distance, samples.n > 0
    p, relation = np.full(len(r), np.nan), np.full(len(r), "=")
    source = np.full(len(r), "", dtype="U16")
    laws: Laws | vogel_mcmartin.Equation
    if test.method == VOGEL_MCMARTIN:
        laws, source[used] = test.equation, VOGEL_MCMARTIN
        accounts = [f"{test.equation.source}, whose true level may be far from 5%"]
        _warn_outside_equation(samples.n[used], shapes[used])
    else:
        laws, source[used], accounts = find_laws(test, {"n": samples.n[used], "shape": keys[used]})
        p[used], relation[used] = laws.pvalue(r[used])
    _warn_of_ties(model, samples, shapes, distance)
    return PpccResult(
        distribution=family.name,
        statistic=samples.shaped(r),
        pvalue=samples.shaped(p),
        pvalue_relation=samples.shaped(relation),
        n=samples.shaped(samples.n),
        shape=None if family.shape is None else samples.shaped(shapes),
        shape_name=family.shape_name,
        shape_estimated=model.estimator is not None,
        shape_range=family.shape_range if model.estimator == "ppcc" else None,
        positions=model.positions,
        source=samples.shaped(source),
        _model=model,
        _laws=laws,
        _accounts=accounts,
        _sample=None if samples.layout else samples.ordered[0, : samples.n[0]],
    )


def _measure(test: Test, samples: Samples, shape: Any) -> tuple[Floats, Floats, Floats]:
    """Each sample's shape, given or estimated; the shape to find its law by; and its 1 − r."""
    model = test.model
    shapes, keys, distance = np.full((3, len(samples.n)), np.nan)
    if model.estimator is None:
        given = model.family.check_shapes(shape)
        try:
            shapes[:] = keys[:] = np.broadcast_to(given, samples.layout).ravel()
        except ValueError:
            raise InputError("shape must be one number, or one for each sample") from None
    for rows, ordered in samples.by_size():
        if model.estimator == "ppcc":
            ranks = Ranks.for_tests(ordered.shape[1])
            best, matched = profile.estimate_places(model, ranks, ordered)
            if test.method == BOOTSTRAP:
                matched = np.round(best * _BOOTSTRAP_SHAPES) / _BOOTSTRAP_SHAPES
            shapes[rows], keys[rows] = model.search.shapes_at(np.array([best, matched]))
        elif model.estimator:
            shapes[rows] = moments.unbiased_skew(standardise(ordered))
        distance[rows] = one_minus_r(ordered, abscissae(model, ordered.shape[1], shapes[rows]))
    return shapes, keys, distance


def abscissae(model: NullModel, n: int, shapes: Floats) -> Floats:
    """The Mᵢ at each shape: a single row if they are all one."""
    if model.estimator == "unbiased":
        shapes = np.clip(shapes, *profile.grid_shapes(model, n)[[0, -1]])
    distinct, row = np.unique(shapes, return_inverse=True)
    if len(distinct) == 1:
        return model.expected(Ranks(n), distinct[0])
    return model.expected(Ranks(n), distinct)[row]


def _warn_outside_equation(n: Any, skews: Floats) -> None:
    (least, most), largest = vogel_mcmartin.SIZES, vogel_mcmartin.LARGEST_SKEW
    if ((n < least) | (n > most) | (np.abs(skews) > largest)).any():
        warnings.warn(
            "Vogel & McMartin's equation is extrapolated: "
            f"it is for n of {least} to {most}, |skew| to {largest}",
            PpccWarning,
            stacklevel=4,
        )


def _warn_of_ties(model: NullModel, samples: Samples, shapes: Floats, distance: Floats) -> None:
    """Ties are heavy if a fifth of the values repeat, and their steps make a fifth of 1 − r."""
    heavy = 0
    for rows, ordered in samples.by_size():
        rises = ordered[:, 1:] != ordered[:, :-1]
        n = ordered.shape[1]
        if not (tied := n - 1 - np.count_nonzero(rises, axis=1) >= n / 5).any():
            continue
        m = np.broadcast_to(standardise(abscissae(model, n, shapes[rows][tied])), (tied.sum(), n))
        group = np.cumsum(np.pad(rises[tied], ((0, 0), (1, 0)), constant_values=True)) - 1
        means = np.bincount(group, m.ravel()) / np.bincount(group)
        from_steps = np.sum((m - means[group].reshape(m.shape)) ** 2, axis=1) / 2
        heavy += int(np.sum(from_steps > distance[rows][tied] / 5))
    if heavy:
        subject = f"{heavy} of the samples have" if samples.layout else "the sample has"
        message = f"{subject} heavy ties, which lower r and make the p-value too small"
        warnings.warn(message, PpccWarning, stacklevel=4)
