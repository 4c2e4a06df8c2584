"""The true level of a 5% test whose shape was fitted to the same sample and then given as known."""

import numpy as np
from scipy import stats

import ppccsim

SAMPLES, SIZE, TRUE_SHAPE = 4000, 50, 3


def main() -> None:
    samples = stats.gamma(TRUE_SHAPE).rvs((SAMPLES, SIZE), random_state=1)
    shapes = np.geomspace(0.05, 10_000, 40)
    table = ppccsim.make_table(stats.gamma, SIZE, shape=shapes, rng=1)
    estimates = {
        "stats.gamma.fit": [stats.gamma.fit(x)[0] for x in samples],
        "the highest r": ppccsim.ppcc_test(samples, stats.gamma, axis=1).shape,
    }
    print(f"gamma({TRUE_SHAPE}), n = {SIZE}, {SAMPLES:,} samples")
    for name, fitted in estimates.items():
        given = np.clip(np.array(fitted), shapes[0], shapes[-1])
        p = ppccsim.ppcc_test(samples, stats.gamma, shape=given, table=table, axis=1).pvalue
        rate = np.mean(p < 0.05)
        print(f"{name:16} {rate:.1%}, standard error {np.sqrt(rate * (1 - rate) / SAMPLES):.1%}")


if __name__ == "__main__":
    main()
