"""ppccsim against plain NumPy and SciPy on one core: warm, with set-up and quantiles included."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import special, stats
from timing import best_seconds, cpu_name, forget_set_up, report

import ppccsim

VARIATES = 10**8  # so 10⁶ replicates at n = 100
SCIPY_SHARE = 10  # SciPy holds every variate in memory, so it runs this part of them

Draw = Callable[[np.random.Generator, tuple[int, int]], Any]

# For each family: its shape, NumPy's quickest way to draw it, and SciPy's name and parameters.
FAMILIES: dict[str, tuple[float | None, Draw, Any, dict[str, float]]] = {
    "uniform": (None, lambda rng, size: rng.random(size), stats.uniform, {}),
    "normal": (None, lambda rng, size: rng.standard_normal(size), stats.norm, {}),
    "weibull": (None, lambda rng, size: np.log(rng.standard_exponential(size)), stats.gumbel_l, {}),
    "gev": (
        -0.1,
        lambda rng, size: rng.standard_exponential(size) ** -0.1,
        stats.genextreme,
        {"c": -0.1},
    ),
    "pearson3": (
        3.0,
        lambda rng, size: rng.standard_gamma(4 / 9, size),
        stats.pearson3,
        {"skew": 3},
    ),
}


def with_ppccsim(family: str, n: int, **options: Any) -> float:
    forget_set_up()
    null = ppccsim.simulate(family, n, replicates=VARIATES // n, rng=1, **options)
    return float(null.critical_value(0.05))


def with_numpy(draw: Draw, correlate: Callable[[Any], Any], n: int) -> float:
    """Draw, sort and correlate, in batches that stay in the cache."""
    rng, batch = np.random.default_rng(1), 50_000 // n
    r = []
    for _ in range(VARIATES // n // batch):
        x = draw(rng, (batch, n))
        x.sort(axis=1)
        x -= x.mean(axis=1, keepdims=True)
        r.append(correlate(x) / np.sqrt(np.einsum("ij,ij->i", x, x)))
    return float(np.quantile(np.concatenate(r), 0.05))


def blom(n: int) -> Any:
    return (np.arange(1, n + 1) - 0.375) / (n + 0.25)


def unit(m: Any) -> Any:
    m = m - m.mean(axis=-1, keepdims=True)
    return m / np.sqrt(np.einsum("...i,...i", m, m))[..., None]


def fixed_plot(m: Any) -> Callable[[Any], Any]:
    direction = unit(m)
    return lambda x: np.einsum("ij,j->i", x, direction)


def refitted_plot(n: int) -> Callable[[Any], Any]:
    """Vogel & McMartin's method 1: Kirby's factors at each sample's G_u."""
    z = special.ndtri(blom(n))

    def correlate(x: Any) -> Any:
        squares = x * x
        g = np.sqrt(n) * np.einsum("ij,ij->i", squares, x) / squares.sum(axis=1) ** 1.5
        g = (g * (1 + 6.51 / n + 20.2 / n**2 + (1.48 / n + 6.77 / n**2) * g**2))[:, None]
        sign, g = np.sign(g), np.abs(g)
        b = g - 0.063 * np.maximum(0, g - 1) ** 1.85
        h = np.cbrt(1 + 0.0144 * np.maximum(0, g - 2.25) ** 2 - np.minimum(1, 5 / g))
        root = np.maximum(h, 1 - (b / 6) ** 2 + b / 6 * sign * z)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.einsum("ij,ij->i", x, unit(sign * root * root * root)))

    return correlate


def with_scipy(generator: Any, parameters: dict[str, float], n: int) -> Any:
    return stats.goodness_of_fit(
        generator,
        generator.rvs(**parameters, size=n, random_state=1),
        known_params={"loc": 0, "scale": 1, **parameters},
        statistic="filliben",
        n_mc_samples=VARIATES // n // SCIPY_SHARE,
        rng=1,
    )


def main() -> None:
    print(cpu_name())
    ppccsim.simulate("normal", 10)
    ppccsim.simulate("pearson3", 10, shape=1, estimator="unbiased")
    for n in 10, 100, 1000:
        print(f"\nn = {n}, nanoseconds a variate\n{'':10}ppccsim   NumPy   SciPy")
        over_numpy, over_scipy = [], []
        for name, (shape, draw, generator, parameters) in FAMILIES.items():
            ours, plain, scipy = best_seconds(
                partial(with_ppccsim, name, n, shape=shape),
                partial(with_numpy, draw, fixed_plot(generator.ppf(blom(n), **parameters)), n),
                partial(with_scipy, generator, parameters, n),
                repeats=2,
            )
            scipy *= SCIPY_SHARE
            print(f"{name:9}" + "".join(f"{t / VARIATES * 1e9:8.2f}" for t in (ours, plain, scipy)))
            over_numpy.append(plain / ours)
            over_scipy.append(scipy / ours)
        if n == 100:
            report("times NumPy", geometric_mean(over_numpy), at_least=25)
            report("times SciPy", geometric_mean(over_scipy), at_least=50)
        else:
            print(f"times NumPy: {geometric_mean(over_numpy):.3g}")
            print(f"times SciPy: {geometric_mean(over_scipy):.3g}")
    ours, plain = best_seconds(
        partial(with_ppccsim, "pearson3", 100, shape=3, quantiles="kirby", estimator="unbiased"),
        partial(with_numpy, FAMILIES["pearson3"][1], refitted_plot(100), 100),
        repeats=2,
    )
    report("\nre-estimated skew, n = 100, times NumPy", plain / ours, at_least=8)


if __name__ == "__main__":
    main()
