"""The PPCC test of one sample, or of many at once."""

import warnings
from typing import Any

import numpy as np

from ppccsim._checks import Floats, InputError, PpccWarning, choose
from ppccsim.distributions import moments, profile
from ppccsim.distributions.families import FAMILIES
from ppccsim.distributions.samples import Samples, order_samples
from ppccsim.distributions.statistic import Method, one_minus_r, standardise
from ppccsim.inference.lookup import find_laws, is_calibrated
from ppccsim.inference.result import PpccResult
from ppccsim.tables.printed import EQUATION_18, EQUATION_19, Equation
from ppccsim.tables.table import Laws

PAPERS_TEST = "vogel-mcmartin"


def ppcc_test(
    x: Any,
    distribution: Any = "normal",
    *,
    shape: Any = None,
    positions: str | float | None = None,
    method: str | None = None,
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> PpccResult:
    """Test whether a sample comes from a distribution, of any location and scale.

    Parameters
    ----------
    x : array_like
        A list, array, masked array or pandas object. Masked values are left out.
    distribution : str, SciPy distribution or callable
        As in `simulate`.
    shape : float or array_like, optional
        A shape known in advance. Without it, a named family's shape is estimated, and the p-value
        allows for that. Do not pass an estimate from `x` itself: the test would seldom reject.
    positions : str or float, optional
        As in `simulate`.
    method : {"calibrated", "bootstrap", "vogel-mcmartin"}, optional
        How to allow for an estimated shape. The default holds its level. The last is the paper's
        5% test of Pearson III, by Eq. 18, or by Eq. 19 if `shape` is given; it has no p-value.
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
    >>> round(ppcc_test([6, 1, -4, 8, -2, 5, 0], "normal", positions="filliben").statistic, 4)
    0.9854
    """
    name, plot = choose_test(distribution, shape is not None, positions, method)
    samples = order_samples(x, axis, nan_policy, plot.family.name if plot.family.log else None)
    shapes, keys, distance = _measure(plot, samples, shape, name == "bootstrap")
    r, used = 1 - distance, samples.n > 0
    p, relation = np.full(len(r), np.nan), np.full(len(r), "=")
    source = np.full(len(r), "", dtype="U16")
    laws: Laws | Equation
    if name == PAPERS_TEST:
        laws, source[used] = papers_equation(plot), PAPERS_TEST
        _warn_outside_equation(samples.n[used], shapes[used])
    else:
        laws, source[used] = find_laws(
            plot, samples.n[used], keys[used], shipped=name != "bootstrap"
        )
        p[used], relation[used] = laws.pvalue(r[used])
    _warn_of_ties(plot, samples, shapes, distance)
    return PpccResult(
        distribution=plot.family.name,
        statistic=samples.shaped(r),
        pvalue=samples.shaped(p),
        pvalue_relation=samples.shaped(relation),
        n=samples.shaped(samples.n),
        shape=None if plot.family.shape is None else samples.shaped(shapes),
        shape_estimated=plot.estimator is not None,
        positions=plot.positions,
        source=samples.shaped(source),
        _method=plot,
        _laws=laws,
        _sample=None if samples.layout else samples.ordered[0, : samples.n[0]],
    )


def choose_test(
    distribution: Any, shape_given: bool, positions: Any, name: str | None
) -> tuple[str | None, Method]:
    """A test's checked name, and how it draws its plot."""
    name = (
        None if name is None else choose(name, ["calibrated", "bootstrap", PAPERS_TEST], "method")
    )
    plot = Method.of(distribution, positions)
    if name == PAPERS_TEST:
        if plot.family.law != "pearson3" or plot.positions != "blom":
            raise InputError(
                f"the {name} test is for pearson3 and logpearson3, at Blom's positions"
            )
        return name, Method.of(plot.family, None, "kirby", None if shape_given else "unbiased")
    if not shape_given and plot.family.shape and plot.family.shape.search:
        return name, Method.of(plot.family, positions, estimator="ppcc")
    if name is not None:
        raise InputError(f"the {name} test is for a shape that is estimated")
    return name, plot


def papers_equation(plot: Method) -> Equation:
    return EQUATION_18 if plot.estimator else EQUATION_19


def _measure(
    plot: Method, samples: Samples, shape: Any, bootstrap: bool
) -> tuple[Floats, Floats, Floats]:
    """Each sample's shape, given or estimated; the shape to find its law by; and its 1 − r."""
    shapes, keys, distance = np.full((3, len(samples.n)), np.nan)
    if plot.estimator is None:
        given = plot.family.check_shapes(shape)
        try:
            shapes[:] = keys[:] = np.broadcast_to(given, samples.layout).ravel()
        except ValueError:
            raise InputError("shape must be one number, or one for each sample") from None
    for rows, ordered in samples.by_size():
        n = ordered.shape[1]
        if plot.estimator == "ppcc":
            shapes[rows], keys[rows] = profile.estimate_shapes(plot, ordered)
            if bootstrap or not is_calibrated(plot, n):
                keys[rows] = np.round(shapes[rows], 2)  # so that samples share simulations
        elif plot.estimator:
            shapes[rows] = moments.unbiased_skew(standardise(ordered))
        distance[rows] = one_minus_r(ordered, abscissae(plot, n, shapes[rows]))
    return shapes, keys, distance


def abscissae(plot: Method, n: int, shapes: Floats) -> Floats:
    """The Mᵢ at each shape: a single row if they are all one."""
    if plot.estimator == "unbiased":
        shapes = np.clip(shapes, *profile.grid_shapes(plot, n)[[0, -1]])
    distinct, row = np.unique(shapes, return_inverse=True)
    if len(distinct) == 1:
        return plot.expected(n, distinct[0])
    if plot.family.name in FAMILIES:
        return plot.expected(n, distinct)[row]
    return np.array([plot.expected(n, shape) for shape in distinct])[row]


def _warn_outside_equation(n: Any, skews: Floats) -> None:
    if ((n < 10) | (n > 500) | (np.abs(skews) > 5)).any():
        message = (
            "Vogel & McMartin's equation is extrapolated: it is for n of 10 to 500, |skew| to 5"
        )
        warnings.warn(message, PpccWarning, stacklevel=3)


def _warn_of_ties(plot: Method, samples: Samples, shapes: Floats, distance: Floats) -> None:
    """Ties are heavy if a fifth of the values repeat, and their steps make a fifth of 1 − r."""
    heavy = 0
    for rows, ordered in samples.by_size():
        rises = ordered[:, 1:] != ordered[:, :-1]
        n = ordered.shape[1]
        if not (tied := n - 1 - np.count_nonzero(rises, axis=1) >= n / 5).any():
            continue
        m = np.broadcast_to(standardise(abscissae(plot, n, shapes[rows][tied])), (tied.sum(), n))
        group = np.cumsum(np.pad(rises[tied], ((0, 0), (1, 0)), constant_values=True)) - 1
        means = np.bincount(group, m.ravel()) / np.bincount(group)
        from_steps = np.sum((m - means[group].reshape(m.shape)) ** 2, axis=1) / 2
        heavy += int(np.sum(from_steps > distance[rows][tied] / 5))
    if heavy:
        subject = f"{heavy} of the samples have" if samples.layout else "the sample has"
        message = f"{subject} heavy ties, which lower r and make the p-value too small"
        warnings.warn(message, PpccWarning, stacklevel=3)
