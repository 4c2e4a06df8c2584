"""Critical values and p-values: from the shipped tables where they reach, else by simulation."""

import warnings
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim import _checks
from ppccsim._checks import Floats, Integers, PpccWarning, unwrap
from ppccsim.distributions.families import FAMILIES
from ppccsim.distributions.statistic import Method
from ppccsim.tables import table as tables
from ppccsim.tables.files import ATLAS, CALIBRATION, open_table
from ppccsim.tables.table import Laws, Table

SEED = 0


class Found(NamedTuple):
    laws: Laws
    source: NDArray[np.str_]
    """For each case: atlas or simulation; with an estimator, calibration or bootstrap."""


def critical_value(
    distribution: Any,
    n: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    shape: Any = None,
    positions: str | float | None = None,
) -> Any:
    """The value of r below which a PPCC test of level `alpha` rejects, for a known shape.

    `n`, `alpha` and `shape` broadcast. The answer comes from the shipped atlas. Off the atlas it
    is simulated with a fixed seed, and a `PpccWarning` says so. The other arguments are those of
    `simulate`.

    Examples
    --------
    >>> round(critical_value("gev", 37, 0.05, shape=-0.1), 3)
    0.943
    """
    levels = _checks.as_levels(alpha)
    return unwrap(look_up(distribution, n, shape, positions).laws.critical_value(levels))


def pvalue(
    distribution: Any,
    n: ArrayLike,
    r: ArrayLike,
    *,
    shape: Any = None,
    positions: str | float | None = None,
) -> Any:
    """The probability of a PPCC of `r` or less: the inverse of `critical_value`.

    Below 0.0001 and above 0.9999 it returns that bound, with a `PpccWarning`.
    """
    correlations = _checks.as_correlations(r)
    p, relation = look_up(distribution, n, shape, positions).laws.pvalue(correlations)
    tables.warn_of_bounds(p, relation)
    return unwrap(p)


def look_up(distribution: Any, n: ArrayLike, shape: Any, positions: Any) -> Found:
    """Check a user's arguments, find their laws, and warn of any that are simulated."""
    method = Method.of(distribution, positions)
    sizes = _checks.as_counts(n, "n", _checks.SIZES)
    found = find_laws(method, sizes, method.family.check_shapes(shape))
    if (simulated := found.source == "simulation").any():
        largest = int(np.broadcast_to(sizes, simulated.shape)[simulated].max())
        warnings.warn(
            f"this case of {method.family.name} is off the atlas, so it was simulated "
            f"with {replicates_for(method, largest):,} replicates and seed {SEED}",
            PpccWarning,
            stacklevel=3,
        )
    return found


def find_laws(method: Method, n: Integers, shape: Floats, *, shipped: bool = True) -> Found:
    """The law of r in each case. With an estimator, `shape` is an estimate."""
    sizes, shapes, row = tables.distinct_cases(n, shape)
    logs = np.full((len(sizes), len(tables.LEVELS)), np.nan)
    missing = np.ones(len(sizes), dtype=bool)
    for table in _shipped_tables(method) if shipped else []:
        if (inside := missing & tables.covers(table, sizes, shapes)).any():
            values = np.log(table.one_minus_r)
            logs[inside] = tables.interpolate(table, values, sizes[inside], shapes[inside])
            missing &= ~inside
    for i in np.flatnonzero(missing):
        logs[i] = _simulated(method, int(sizes[i]), repr(float(shapes[i])))
    names = ("bootstrap", "calibration") if method.estimator else ("simulation", "atlas")
    laws = tables.laws_from(tables.LEVELS, logs, row)
    return Found(laws, np.where(missing[row], *names))


def is_calibrated(method: Method, n: int) -> bool:
    return any(table.n[0] <= n <= table.n[-1] for table in _shipped_tables(method))


def _shipped_tables(method: Method) -> list[Table]:
    family = FAMILIES.get(method.family.name)
    if family is not method.family or method != Method.of(family, estimator=method.estimator):
        return []
    if method.estimator:
        return _read(CALIBRATION, family.law) if method.estimator == "ppcc" else []
    return _read(ATLAS, family.law)


def replicates_for(method: Method, n: int) -> int:
    """A million replicates, or fewer where those would take more than a second or two."""
    most, variates = (100_000, 2 * 10**8) if method.estimator else (10**6, 2 * 10**9)
    return min(max(round(variates // n, -4), 20_000), most)


@cache
def _read(path: Path, law: str) -> list[Table]:
    found = [open_table(path, name) for name in (law, f"{law}-small")]
    return [table for table in found if isinstance(table, Table)]


@lru_cache(maxsize=1024)
def _simulated(method: Method, n: int, shape: str) -> Floats:
    """ln(1 − r) at each level. The shape is text, since as a number NaN would miss the cache."""
    from ppccsim.engine.simulate import simulate_law  # a look-up must not wait for numba

    law = simulate_law(method, n, float(shape), replicates_for(method, n), SEED, n_jobs=-1)
    return np.log(law.quantile(tables.LEVELS))
