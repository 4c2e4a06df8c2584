"""The log-likelihood and the log product of spacings, with two derivatives by the anchors."""

import math
from typing import Any, NamedTuple

from ppccsim.engine.fitting.logit_lookup import Anchors, anchor_ranks
from ppccsim.engine.fitting.workspace import (
    BEND,
    BY_LOWER,
    BY_UPPER,
    D2Y,
    D3Y,
    DY,
    IS_VALUE,
    LOGIT,
    RATE,
    WEIGHT,
    Workspace,
    X,
)
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.elementary import absolute, empty_product, exp, log, log_of_product, times
from ppccsim.engine.simd.lanes import (
    Lanes,
    any_above,
    at_least,
    at_most,
    fill,
    fma,
    load,
    preceding,
    total,
    where_above,
)
from ppccsim.statistics.edf.logit_tables import ASINH, PLAIN

_LARGEST_LOGIT = 300.0  # a product of two probabilities is then never subnormal


class Objective(NamedTuple):
    """A value and its derivatives. `l` and `u` stand for straight moves of the two anchors."""

    value: float
    l: float  # noqa: E741
    u: float
    ll: float
    lu: float
    uu: float


@inlined
def probabilities(logit: Lanes) -> tuple[Lanes, Lanes]:
    """Return F and 1 − F, each with all its digits."""
    odds = exp(0.0 - at_most(absolute(logit), _LARGEST_LOGIT))
    larger = 1 / (1 + odds)
    smaller = odds * larger
    return where_above(logit, 0, larger, smaller), where_above(logit, 0, smaller, larger)


@inlined
def log_likelihood(space: Workspace, form: Any, anchors: Anchors) -> Objective:
    """Return Σ ln f(zᵢ) − n ln(scale), where the density f is F (1 − F) (dy/dv) (dv/dz)."""
    columns = space.columns
    value = by_l = by_u = by_ll = by_lu = by_uu = fill(0.0)
    product = empty_product()
    bend_rate = 0.0 if form.kind == PLAIN else -1.0 if form.kind == ASINH else 0.5
    for k in range(columns.shape[1]):
        y, dy, bend = load(columns[LOGIT], k), load(columns[DY], k), load(columns[BEND], k)
        d2y, is_value = load(columns[D2Y], k), load(columns[IS_VALUE], k)
        p, q = probabilities(y)
        larger, per_dy = at_least(p, q), 1 / dy
        factor = larger * larger * dy * load(columns[RATE], k)  # the density, apart from e^(−|y|)
        product = times(product, where_above(is_value, 0, factor, fill(1.0)))
        # These are the first two derivatives of ln f by v.
        growth = d2y * per_dy
        first = fma(q - p, dy, growth + bend)
        second = fma(q - p, d2y, p * q * dy * dy * -2) + load(columns[D3Y], k) * per_dy
        second += (1 - bend * bend) * bend_rate - growth * growth
        first, second = first * is_value, fma(first, bend, second) * is_value
        a, b = load(columns[BY_LOWER], k), load(columns[BY_UPPER], k)
        value = value - absolute(y) * is_value
        by_l, by_u = fma(first, a, by_l), fma(first, b, by_u)
        by_ll, by_lu = fma(second * a, a, by_ll), fma(second * a, b, by_lu)
        by_uu = fma(second * b, b, by_uu)
    value += log_of_product(product)
    n, (lower, upper) = space.n, anchor_ranks(space, form)
    gap = anchors.upper - anchors.lower
    narrowing, widening = anchors.lower_reach / gap, anchors.upper_reach / gap
    return Objective(
        total(value) + n * math.log(gap / (space.by_rank[X, upper] - space.by_rank[X, lower])),
        total(by_l) - n * narrowing,
        total(by_u) + n * widening,
        total(by_ll) - n * narrowing**2,
        total(by_lu) + n * narrowing * widening,
        total(by_uu) - n * widening**2,
    )


@inlined
def log_spacings(space: Workspace) -> Objective:
    """Return Σ ln(Fᵢ − Fᵢ₋₁) over the n + 1 spacings, where F₀ is 0 and Fₙ₊₁ is 1."""
    columns, zero = space.columns, fill(0.0)
    value = by_l = by_u = by_ll = by_lu = by_uu = zero
    product = empty_product()
    before = zero, fill(1.0), zero, zero, zero, zero, zero
    for k in range(columns.shape[1]):
        now = _probabilities_and_derivatives(space, k)
        spacing = now[0] * preceding(before[1], now[1]) - now[1] * preceding(before[0], now[0])
        spacing, weight = at_least(spacing, 1e-150), load(columns[WEIGHT], k)
        per_spacing = where_above(weight, 0, 1 / spacing, zero)
        a = _rise(before[2], now[2]) * per_spacing
        b = _rise(before[3], now[3]) * per_spacing
        if any_above(weight, 1):
            value = fma(log(spacing), weight, value)
        else:
            product = times(product, where_above(weight, 0, spacing, fill(1.0)))
        by_l, by_u = fma(a, weight, by_l), fma(b, weight, by_u)
        by_ll = fma(_rise(before[4], now[4]) * per_spacing - a * a, weight, by_ll)
        by_lu = fma(_rise(before[5], now[5]) * per_spacing - a * b, weight, by_lu)
        by_uu = fma(_rise(before[6], now[6]) * per_spacing - b * b, weight, by_uu)
        before = now
    value += log_of_product(product)
    return Objective(
        total(value), total(by_l), total(by_u), total(by_ll), total(by_lu), total(by_uu)
    )


@inlined
def _probabilities_and_derivatives(space: Workspace, k: int) -> tuple[Lanes, ...]:
    """Return F, 1 − F and the five derivatives of F at one vector of ranks. Padding has F = 1."""
    columns = space.columns
    y = where_above(load(columns[IS_VALUE], k), 0, load(columns[LOGIT], k), fill(_LARGEST_LOGIT))
    (p, q), dy = probabilities(y), load(columns[DY], k)
    first = p * q * dy
    second = fma(first, fma(q - p, dy, load(columns[BEND], k)), p * q * load(columns[D2Y], k))
    a, b = load(columns[BY_LOWER], k), load(columns[BY_UPPER], k)
    return p, q, first * a, first * b, second * a * a, second * a * b, second * b * b


@inlined
def _rise(before: Lanes, now: Lanes) -> Lanes:
    """Return each rank's value minus that of the rank below it."""
    return now - preceding(before, now)
