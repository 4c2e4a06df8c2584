"""Where a test's null law comes from: a user's table, a shipped one, or a simulation."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats
from ppccsim.distributions.families import FAMILIES
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.ranks import Ranks
from ppccsim.inference.choosing import BOOTSTRAP, CALIBRATED, Test
from ppccsim.tables.cases import Cases, distinct_cases, select
from ppccsim.tables.files import ATLAS, CALIBRATION, open_table
from ppccsim.tables.laws import LEVELS, Laws
from ppccsim.tables.table import Table, covers, laws_in, logs_at

SEED = 0

_ALLOWS = "which allows for the estimated shape"
_APPROXIMATE = "not the calibration, so its level is approximate"

_read = cache(open_table)


class Found(NamedTuple):
    laws: Laws
    source: NDArray[np.str_]
    """For each case: atlas, simulation, calibration, bootstrap or table."""
    accounts: list[str]
    """Each source in words."""


def find_laws(test: Test, cases: Cases) -> Found:
    """The law of r in each case. With an estimator, the shape is an estimate."""
    if test.table is not None:
        return _in_own_table(test, test.table, cases)
    cases, row = distinct_cases(cases)
    logs, accounts = np.empty((len(cases["n"]), len(LEVELS))), []
    shipped = np.zeros(len(logs), dtype=bool)
    if (table := _shipped_table(test)) and (shipped := covers(table, cases)).any():
        logs[shipped] = logs_at(table, select(cases, shipped))
        accounts.append(
            f"the shipped calibration, {_ALLOWS}" if test.method else "the shipped atlas"
        )
    if not shipped.all():
        make = _calibrate if test.method == CALIBRATED else _simulate
        logs[~shipped], account = make(test.model, select(cases, ~shipped))
        accounts.append(account)
    if test.method is None:
        source = np.where(shipped[row], "atlas", "simulation")
    else:
        source = np.full(row.shape, "calibration" if test.method == CALIBRATED else "bootstrap")
    return Found(Laws.through(LEVELS, logs, row), source, accounts)


def _in_own_table(test: Test, table: Table, cases: Cases) -> Found:
    laws = laws_in(table, {**cases, "shape": cases["shape"] if table.shape_name else None})
    account = f"the {table.kind} {table.name!r}"
    if test.method:
        account += (
            f", {_ALLOWS}" if test.method == CALIBRATED else f" as a bootstrap, {_APPROXIMATE}"
        )
    return Found(laws, np.full(laws.row.shape, "table"), [account])


def _shipped_table(test: Test) -> Table | None:
    model, family = test.model, test.model.family
    usual = None if family.is_own else FAMILIES.get(family.name)
    if usual is None or test.method == BOOTSTRAP or model.positions != usual.positions:
        return None
    if test.method is None:
        return _read(ATLAS, usual.law)
    return _read(CALIBRATION, usual.law) if family.shape == usual.shape else None


def _calibrate(model: NullModel, cases: Cases) -> tuple[Floats, str]:
    from ppccsim.inference.on_demand import calibration_for

    logs = np.empty((len(cases["n"]), len(LEVELS)))
    for n in np.unique(cases["n"]).tolist():
        table, own = calibration_for(model, n), cases["n"] == n
        logs[own] = logs_at(table, select(cases, own))
    effort = f"{table.replicates[0]:,} replicates of each of {len(table.shape)} shapes"
    return logs, f"a calibration made on demand ({effort}, seed {table.seed}), {_ALLOWS}"


def _simulate(model: NullModel, cases: Cases) -> tuple[Floats, str]:
    shapes = cases["shape"].tolist() if model.family.shape else [None] * len(cases["n"])
    logs = [_simulated(model, *case) for case in zip(cases["n"].tolist(), shapes, strict=True)]
    effort = f"{replicates_for(model, int(cases['n'].max())):,} replicates, seed {SEED}"
    if model.estimator:
        return np.array(logs), f"a parametric bootstrap ({effort}), {_APPROXIMATE}"
    return np.array(logs), f"a simulation ({effort}), since this case is off the atlas"


def replicates_for(model: NullModel, n: int) -> int:
    """A million replicates, or fewer where those would take more than about a second."""
    most, variates = (100_000, 2 * 10**8) if model.estimator else (10**6, 10**9)
    return min(round(variates // len(Ranks.for_tests(n).weights), -4), most)


@lru_cache(maxsize=1024)
def _simulated(model: NullModel, n: int, shape: float | None) -> Floats:
    """ln(1 − r) at each level."""
    from ppccsim.engine.simulate import simulate_law  # a look-up must not wait for numba

    true_shape = np.nan if shape is None else shape
    ranks, replicates = Ranks.for_tests(n), replicates_for(model, n)
    law = simulate_law(model, ranks, true_shape, replicates, SEED, n_jobs=-1)
    return np.log(law.quantile(LEVELS))
