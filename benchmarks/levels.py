"""How well the atlas holds its level between its cells, and the closed form its accuracy."""

import numpy as np
from timing import report

import ppccsim

CASES = 160
ALPHA = np.array([0.05, 0.01])


def atlas_levels() -> None:
    """Fresh samples at random families, sizes (even in ln n) and shapes (even between columns)."""
    rng, atlas = np.random.default_rng(1), ppccsim.open_tables()
    names = [name for name in atlas if not name.endswith("-small")]
    rates = []
    for case in range(CASES):
        table = atlas[names[case % len(names)]]
        n = round(np.exp(rng.uniform(np.log(3), np.log(10_000))))
        columns = np.arange(len(table.shape))
        shape = (
            np.interp(rng.uniform(0, columns[-1]), columns, table.shape) if columns[-1] else None
        )
        replicates = 10**7 if n < 300 else 10**6  # standard errors of 0.007% and 0.022% at 5%
        null = ppccsim.simulate(
            table.name, n, shape=shape, replicates=replicates, rng=case, n_jobs=-1
        )
        rates.append(100 * null.pvalue(ppccsim.critical_value(table.name, n, ALPHA, shape=shape)))
    for alpha, column, limit in zip(ALPHA, np.array(rates).T, (0.1, 0.05), strict=True):
        label = (
            f"{alpha:.0%} value rejects {column.min():.3f}% to {column.max():.3f}%; largest miss"
        )
        report(label, np.abs(column - 100 * alpha).max(), at_most=limit)


def closed_form() -> None:
    table = ppccsim.open_tables()["pearson3"]
    surface = ppccsim.fit_surface(table, 0.05, n_range=(10, 1000), shape_range=(0, 5))
    errors = [
        (1 - surface(n, skew))
        / (
            1
            - ppccsim.simulate(
                "pearson3", n, shape=skew, replicates=2 * 10**6, rng=1, n_jobs=-1
            ).critical_value()
        )
        for n in (13, 22, 45, 88, 170, 400, 750, 990)
        for skew in (0.03, 0.35, 0.9, 1.6, 2.3, 3.2, 4.2, 4.95)
    ]
    label = f"pearson3 in {len(surface.terms)} coefficients, largest error on 64 other cells (%)"
    report(label, 100 * np.abs(np.array(errors) - 1).max(), at_most=2)


if __name__ == "__main__":
    closed_form()
    atlas_levels()
