"""Handles the samples that have ties: it allows for rounding, and warns of other ties."""

from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import IN_COMMAND, Floats, option
from ppccsim._support.progress import progress_reporter
from ppccsim._support.warnings import warn
from ppccsim.inference.methods import TestPlan
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.inference.observed_statistic import Measures, measure
from ppccsim.inference.ties.piles_at_limits import Pile, find_piles
from ppccsim.inference.ties.rounding_allowance import RoundedSample, matters, rounding_of
from ppccsim.samples.censoring import side_of
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.rounding import Rounding, count_ties, has_tied_end, has_ties
from ppccsim.samples.user_data import Mask, Samples
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import abscissae
from ppccsim.tables.interpolation import InterpolatedDistributions

_REJECTED_BELOW = 0.05


class Roundings(NamedTuple):
    """The rounding of each of a test's samples."""

    found: dict[int, Rounding]
    """The rounding that was declared or found, by the sample's index."""
    allowed_for: Mask

    @classmethod
    def none(cls, samples: int) -> "Roundings":
        return cls({}, np.zeros(samples, dtype=bool))


def allow_for_rounding(
    test: TestPlan,
    samples: Samples,
    step: float | None,
    measures: Measures,
    null: NullDistributions,
) -> tuple[NullDistributions, Roundings]:
    """Return null distributions that allow for rounding, and each sample's rounding.

    They are scaled so that the r of the data as given has the p-value of the r with ties spread.
    """
    roundings = Roundings.none(len(samples.observed))
    model, case = test.model, np.cumsum(samples.observed > 0) - 1
    critical = model.statistic.distance(null.critical_value(np.array(0.05)))
    work = []
    for rows, ranks, ordered in samples.groups():
        looked_at = has_ties(ordered) | (step is not None)
        for i, values in zip(rows[looked_at].tolist(), ordered[looked_at], strict=True):
            if rounding := rounding_of(values, step):
                roundings.found[i] = rounding
                if step or matters(rounding, values, model.family.log, critical[case[i]]):
                    work.append((i, RoundedSample(model, ranks, rounding, values)))
    if not work:
        return null, roundings
    assert isinstance(null, InterpolatedDistributions)  # an equation has no levels to move
    rows = np.array([i for i, _ in work])
    roundings.allowed_for[rows] = True
    spread = [measure(test, own.ranks, own.spread()[None], measures.shape[[i]]) for i, own in work]
    shapes, _, distances = np.concatenate(spread, axis=1)
    allowances = []
    with progress_reporter(None, "allowing for rounding") as advance:
        for k, (_, own) in enumerate(work):
            advance(k, len(work))
            allowances.append(own.allowance(null.curves.x, shapes[k]))
    keys = np.array([allowance.shape for allowance in allowances])
    usual = find_null_distributions(
        test, samples.n[rows], keys, samples.censorings, samples.censoring[rows]
    )
    assert isinstance(usual.null, InterpolatedDistributions)
    logs = usual.null.logs() + [allowance.shifts for allowance in allowances]
    ratios = np.maximum(measures.distance[rows], 1e-15) / np.maximum(distances, 1e-15)
    return null.replaced(case[rows], logs + np.log(ratios)[:, None]), roundings


def warn_of_ties(
    model: NullModel,
    samples: Samples,
    step: float | None,
    measures: Measures,
    roundings: Roundings,
    pvalues: Floats,
) -> None:
    """Warn of piles at the ends of samples, and of other heavy ties that are not allowed for."""
    piles: dict[int, list[Pile]] = {}
    unexplained = 0
    # If rounding is ignored, it can be the cause of a small p-value by itself.
    is_rejected = (pvalues < _REJECTED_BELOW) & (step != 0)
    for rows, ranks, ordered in samples.groups():
        for k in np.flatnonzero(has_tied_end(ordered)):
            i = int(rows[k])
            declared = roundings.found.get(i) if step else None
            shape = measures.shape[i]
            if found := find_piles(model, ranks, shape, ordered[k], declared, is_rejected[i]):
                piles[i] = found
        heavy = _has_heavy_ties(
            model, ranks, ordered, measures.shape[rows], measures.distance[rows]
        )
        unexplained += sum(
            i not in roundings.found
            or (is_rejected[i] and not roundings.allowed_for[i])
            or _has_spike(values, roundings.found[i])
            for i, values in zip(rows[heavy].tolist(), ordered[heavy], strict=True)
            if i not in piles
        )
    if piles:
        warn(_describe_piles(samples, piles))
    if unexplained:
        warn(
            f"{_subject(samples, unexplained)} heavy ties that the test does not allow for; "
            "they lower r and make the p-value too small. "
            "If they stand for values beyond a limit, mark them as censored"
        )


def _has_heavy_ties(
    model: NullModel, ranks: Ranks, ordered: Floats, shapes: Floats, distances: Floats
) -> Mask:
    """Return a mask of the rows where a fifth of the values repeat, and cause a fifth of 1 − r."""
    rises, n = ordered[:, 1:] != ordered[:, :-1], ordered.shape[1]
    heavy = n - 1 - np.count_nonzero(rises, axis=1) >= n / 5
    if heavy.any():
        m = standardise(abscissae(model, ranks, shapes[heavy]))
        m = np.broadcast_to(m, (heavy.sum(), n))
        group = np.cumsum(np.pad(rises[heavy], ((0, 0), (1, 0)), constant_values=True)) - 1
        means = np.bincount(group, m.ravel()) / np.bincount(group)
        from_steps = np.sum((m - means[group].reshape(m.shape)) ** 2, axis=1) / 2
        heavy[heavy] = from_steps > distances[heavy] / 5
    return heavy


def _has_spike(ordered: Floats, rounding: Rounding) -> bool:
    """Return whether some value is far more frequent than its neighbours."""
    values, counts = count_ties(rounding.restore(ordered))
    widths = np.broadcast_to(rounding.widths(values), values.shape)
    adjacent = np.diff(values) < 1.5 * np.maximum(widths[1:], widths[:-1])
    density = counts / widths
    around = np.append(density[1:] * adjacent, 0) + np.append(0, density[:-1] * adjacent)
    total = counts + around * widths
    # The share of that total that a value may hold. The end of a J-shaped distribution holds most.
    share = np.full(len(values), 2 / 3)
    share[[0, -1]] = 0.8
    return bool((counts - total * share > 2 * np.sqrt(total * share * (1 - share))).any())


def _subject(samples: Samples, affected: int) -> str:
    if not samples.layout:
        return "the sample has"
    return f"{affected:,} of the samples {'has' if affected == 1 else 'have'}"


def _describe_piles(samples: Samples, piles: dict[int, list[Pile]]) -> str:
    """Return the warning. In a batch it describes one sample: the first with the most piles."""
    shown = min(piles, key=lambda i: (-len(piles[i]), i))
    own, declared = piles[shown], side_of(samples.censorings)
    index = ", ".join(map(str, np.unravel_index(shown, samples.layout or 1)))
    facts = " and ".join(
        f"{pile.size:,} values equal the {'minimum' if pile.side == 'left' else 'maximum'} "
        f"({_format_exactly(pile.value)})"
        for pile in own
    )
    finding = (
        f"{_subject(samples, len(piles))} heavy ties that rounding cannot explain: "
        f"{f'in sample {index}, ' if samples.layout else ''}{facts}, so the p-value is unreliable"
    )
    advice = "If they stand for values beyond a limit, "
    if declared and any(pile.side != declared for pile in own):
        return (
            f"{finding}. {advice}they should be marked as censored, but the data are already "
            f"{declared}-censored, and there is no test for censoring on both sides"
        )
    ways = ", or ".join(_how_to_mark(pile, declared is not None) for pile in own)
    if len(own) == 1:
        return f"{finding}. {advice}mark them as censored: {ways}"
    return (
        f"{finding}. {advice}they should be marked as censored, but there is no test for censoring "
        f"on both sides. One pile can be marked ({ways}), and the other will still lower r"
    )


def _how_to_mark(pile: Pile, has_mask: bool) -> str:
    """Return the keywords, or in a command the flags, that would mark a pile as censored."""
    is_low = pile.side == "left"
    if IN_COMMAND.get():  # these flags censor only what lies strictly beyond their limit
        flag = option("above" if is_low else "below", _format_exactly(pile.neighbour))
        return f"run `ppccsim test` with {flag}"
    mask = f"(x {'<=' if is_low else '>='} {_format_exactly(pile.value)})"
    mask = f"censored | {mask}" if has_mask else mask
    return f"call ppcc_test with censored={mask}, {option('side', pile.side)}"


def _format_exactly(value: float) -> str:
    """Return every digit of a value, so that a comparison with it selects the right values."""
    return repr(value).removesuffix(".0")
