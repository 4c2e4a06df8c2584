"""The true level of the 5% test with an estimated shape, on samples that SciPy draws.

With the argument `all`, it also tries every other SciPy family with one shape, across its range.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special, stats
from timing import report

import ppccsim

SAMPLES = 40_000  # a standard error of 0.11%
SIZES = (15, 50, 150)
LIMITS = (4.4, 5.6)
# Their parameter is a whole number, or they repeat another.
LEFT_OUT = {"ksone", "kstwo", "irwinhall", "erlang", "vonmises"}

TUKEY = ppccsim.define_family(
    lambda p, lam: special.boxcox(p, lam) - special.boxcox(1 - p, lam),
    name="tukey",
    shape_range=(-0.8, 1),
)
USUAL: list[tuple[Any, Callable[[float], Any], Sequence[float]]] = [
    (TUKEY, stats.tukeylambda, [-0.6, -0.3, 0, 0.14, 0.5, 0.9]),
    ("scipy:gamma", stats.gamma, [0.3, 0.7, 1, 2, 5, 20, 100]),
    ("scipy:t", stats.t, [1, 2, 3, 5, 10, 30, 100]),
    ("scipy:lognorm", stats.lognorm, [0.05, 0.25, 0.5, 1, 1.5, 2]),
    ("scipy:weibull_min", stats.weibull_min, [0.5, 1, 1.5, 2.5, 5, 12, 30]),
    ("scipy:beta(b=2)", lambda a: stats.beta(a, 2), [0.3, 0.7, 1, 2, 5, 20]),
]


def levels(family: Any, parent: Callable[[float], Any], shapes: Any, n: int, count: int) -> Any:
    """The percentage rejected at each true shape."""
    rng = np.random.default_rng(n)
    samples = (parent(shape).rvs((count, n), random_state=rng) for shape in shapes)
    return np.array(
        [100 * np.mean(ppccsim.ppcc_test(x, family, axis=1).pvalue < 0.05) for x in samples]
    )


def others() -> Iterator[tuple[str, Any]]:
    for name, generator in vars(stats).items():
        has_one_shape = isinstance(generator, stats.rv_continuous) and generator.numargs == 1
        if has_one_shape and name not in LEFT_OUT:
            ends = ppccsim.ppcc_test(np.arange(30.0) ** 2, generator).shape_range
            assert ends is not None
            spread = np.geomspace if ends[0] > 0 else np.linspace
            yield name, levels(generator, generator, spread(*ends, 7)[1:-1], 30, SAMPLES // 8)


def main() -> None:
    every = []
    for family, parent, shapes in USUAL:
        rates = [levels(family, parent, shapes, n, SAMPLES) for n in SIZES]
        spans = (
            f"n = {n}: {r.min():.2f} to {r.max():.2f}" for n, r in zip(SIZES, rates, strict=True)
        )
        print(f"{getattr(family, 'name', family):18}", *spans, sep="   ", flush=True)
        every += rates
    report("least level (%)", min(map(min, every)), at_least=LIMITS[0])
    report("greatest level (%)", max(map(max, every)), at_most=LIMITS[1])
    if sys.argv[1:] == ["all"]:
        print("\nn = 30, five shapes each, with a standard error of 0.31")
        for name, found in others():
            print(f"{name:20}", *(f"{rate:.1f}" for rate in found), flush=True)


if __name__ == "__main__":
    main()
