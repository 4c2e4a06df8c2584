"""Slow, obvious versions of the simulations: draw, sort, correlate. Nothing here uses ppccsim."""

import numpy as np
from scipy import stats


def positions(n, a):
    return (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)


def correlate(x, m):
    """1 − r of each sorted row of x against m, which is one row or as many."""
    x = x - x.mean(axis=-1, keepdims=True)
    m = m - m.mean(axis=-1, keepdims=True)
    return 1 - (x * m).sum(axis=-1) / np.sqrt((x * x).sum(axis=-1) * (m * m).sum(axis=-1))


def simulate(draw, abscissae, n, replicates, seed):
    """1 − r of each replicate. `abscissae` is an array, or a function of the sorted samples."""
    rng, batch = np.random.default_rng(seed), max(1, 50_000 // n)
    results = []
    for start in range(0, replicates, batch):
        x = np.sort(draw(rng, (min(batch, replicates - start), n)), axis=1)
        results.append(correlate(x, abscissae(x) if callable(abscissae) else abscissae))
    return np.concatenate(results)


def sampler(frozen):
    return lambda rng, size: frozen.rvs(size=size, random_state=rng)


def gamma_of_skew(skew):
    """Pearson III, measured from its bound."""
    return lambda rng, size: np.sign(skew) * rng.standard_gamma(4 / skew**2, size)


def kirby(p, skew):
    """Vogel & McMartin 1991, Eq. 8."""
    sign, g = np.sign(skew), np.abs(skew)
    a = np.maximum(2 / g, 0.4)
    b = g - 0.063 * np.maximum(0, g - 1) ** 1.85
    c = 1 + 0.0144 * np.maximum(0, g - 2.25) ** 2
    h = np.cbrt(c - (2 / g) / a)
    z = sign * stats.norm.ppf(p)
    return sign * a * (np.maximum(h, 1 - (b / 6) ** 2 + b / 6 * z) ** 3 - c)


def unbiased_skew(x):
    """Vogel & McMartin 1991, Eq. 13."""
    n, g = x.shape[-1], stats.skew(x, axis=-1, keepdims=True)
    return g * (1 + 6.51 / n + 20.2 / n**2 + (1.48 / n + 6.77 / n**2) * g**2)


def level_scores(null, one_minus_r, levels):
    """How often the twin falls below each of our critical values, in standard errors from α."""
    levels = np.asarray(levels)
    ordered = np.sort(one_minus_r)
    rates = 1 - np.searchsorted(ordered, 1 - null.critical_value(levels)) / len(ordered)
    variance = levels * (1 - levels) * (1 / len(ordered) + 1 / null.replicates)
    return (rates - levels) / np.sqrt(variance)


def tukey(p, lam):
    """The quantiles of Tukey's lambda distribution, as a user might write them."""
    return np.log(p / (1 - p)) if lam == 0 else (p**lam - (1 - p) ** lam) / lam


def xoshiro_uniforms(state, count):
    """By step and lane, from the upper 31 bits of xoshiro128+."""
    s, words = list(state), []
    for _ in range(count):
        words.append(s[0] + s[3])
        t = s[1] << 9
        s[2], s[3] = s[2] ^ s[0], s[3] ^ s[1]
        s[1], s[0] = s[1] ^ s[2], s[0] ^ s[3]
        s[2], s[3] = s[2] ^ t, s[3] << 11 | s[3] >> 21
    return (np.array(words) >> 1) / 2**31


def progressive(draw, mask, replicates, seed):
    """Observed values under right censoring in a given rank order, by random withdrawals."""
    rng = np.random.default_rng(seed)
    alive, observed = np.sort(draw(rng, (replicates, len(mask))), axis=1), []
    for is_censored in mask:
        gone = rng.integers(alive.shape[1], size=replicates) if is_censored else 0
        if not is_censored:
            observed.append(alive[:, 0])
        kept = np.arange(alive.shape[1]) != np.reshape(gone, (-1, 1))
        alive = alive[np.broadcast_to(kept, alive.shape)].reshape(replicates, -1)
    return np.transpose(observed)


def michael_schucany(mask, a):
    n, survival, p = len(mask), (len(mask) - a + 1) / (len(mask) - 2 * a + 1), []
    for rank in np.flatnonzero(~np.asarray(mask)):
        survival *= (n - rank - a) / (n - rank - a + 1)
        p.append(1 - survival)
    return np.array(p)


def region(rng, sites, years, correlation, staggered):
    """Normal scores by year and site. Staggered records start up to `years` apart."""
    span = 2 * years if staggered else years
    common, own = rng.normal(size=(span, 1)), rng.normal(size=(span, sites))
    scores = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    since = np.arange(span)[:, None] - rng.integers(0, span - years + 1, sites)
    return np.where((since >= 0) & (since < years), scores, np.nan)
