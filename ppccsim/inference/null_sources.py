"""Finds a test's null distribution: in a user's table, in a shipped one, or by simulation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import SIZES, Floats, InputError, Integers
from ppccsim.inference.methods import BOOTSTRAP, CALIBRATED, VOGEL_MCMARTIN, TestPlan
from ppccsim.inference.on_demand.disk_cache import calibration_for, simulation_for
from ppccsim.inference.on_demand.shipped import read_shipped, shipped_table
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_distributions import NullDistributions, describe_unconverged
from ppccsim.tables import interpolation
from ppccsim.tables.interpolation import LEVELS, Cases, distinct_cases, select_cases
from ppccsim.tables.published.vogel_mcmartin import EQUATION_18, EQUATION_19, EquationDistributions
from ppccsim.tables.table import (
    Table,
    count_samples,
    log_distances_at,
    null_distributions_in,
)

_ALLOWS = "which allows for the estimated shape"
_APPROXIMATE = "not the calibration, so its level is approximate"
_SOURCES = {None: "simulation", CALIBRATED: "calibration", BOOTSTRAP: "bootstrap"}


class FoundDistributions(NamedTuple):
    """Null distributions, with a record of where they came from."""

    null: NullDistributions
    source: NDArray[np.str_]
    """Each case's source: atlas, simulation, calibration, bootstrap, table or vogel-mcmartin."""
    descriptions: list[str]
    """A phrase for each distinct source, for the printed result."""


def find_null_distributions(
    test: TestPlan,
    n: Integers,
    shape: Floats,
    censorings: Sequence[Censoring | None] = (None,),
    censoring: Integers | int = 0,
) -> FoundDistributions:
    """Return the null distribution of each case. With an estimator, the shapes are estimates.

    `censoring` holds each case's index among the `censorings`. It broadcasts with `n` and `shape`.
    """
    if test.method == VOGEL_MCMARTIN:
        equation = EQUATION_18 if test.model.estimator else EQUATION_19
        description = f"{equation.source}, whose true level may be far from 5%"
        source = np.full(np.shape(shape), VOGEL_MCMARTIN)
        return FoundDistributions(EquationDistributions(equation, n, shape), source, [description])
    if test.table is not None:
        return in_own_table(test.table, test.method, n, shape, censorings, censoring)
    cases, row = distinct_cases({"n": n, "shape": shape, "censoring": np.asarray(censoring)})
    statistic, sizes = test.model.statistic, cases["n"]
    cases = {**cases, "n": np.minimum(sizes, statistic.largest_size or SIZES[1])}
    logs, sources = np.empty((len(cases["n"]), len(LEVELS))), np.full(len(cases["n"]), "", "U16")
    descriptions = {}
    table = None if test.method == BOOTSTRAP else shipped_table(test.model)
    if table and (shipped := read_shipped(table, cases, censorings, logs)).any():
        sources[shipped] = name = "calibration" if test.method else "atlas"
        allowance = f", {_ALLOWS}" if test.method else ""
        descriptions["shipped"] = f"the shipped {name}{allowance}"
    missing = np.flatnonzero(sources == "")
    designs, design = distinct_cases({key: cases[key][missing] for key in ("n", "censoring")})
    for i, (size, kind) in enumerate(zip(*designs.values(), strict=True)):
        ranks, own = test.model.ranks_for_test(int(size), censorings[kind]), missing[design == i]
        ranks.check_observed(SIZES[0])
        method = test.method_for(ranks)
        make = _calibrate if method == CALIBRATED else _simulate
        sources[own] = name = _SOURCES[method]
        logs[own], descriptions[name] = make(test, ranks, select_cases(cases, own))
    if (larger := sizes > cases["n"]).any():
        largest = int(cases["n"].max())
        logs[larger] = np.log(
            statistic.at_larger_size(np.exp(logs[larger]), largest, sizes[larger, None])
        )
        descriptions["limit"] = (
            f"taken from n = {largest:,}, which is close to the limit for large n"
        )
    null = interpolation.InterpolatedDistributions.through(statistic, LEVELS, logs, row)
    return FoundDistributions(null, np.asarray(sources[row]), list(descriptions.values()))


def in_own_table(
    table: Table,
    method: str | None,
    n: Integers,
    shape: Floats | None,
    censorings: Sequence[Censoring | None],
    censoring: Integers | int,
) -> FoundDistributions:
    """Return the null distribution of each case from a user's table, which must cover it."""
    arguments = {"n": n, "shape": None if shape is None or np.isnan(shape).all() else shape}
    if any(kind.pattern for kind in censorings if kind):
        raise InputError("a table is for a single limit, but these values have several")
    if table.identity.side:
        counts = np.array([kind.count if kind else 0 for kind in censorings])
        arguments["censored_share"] = counts[censoring] / n
    null, description = null_distributions_in(table, arguments), f"the {table.kind} {table.name!r}"
    if method == CALIBRATED:
        description += f", {_ALLOWS}"
    elif method:
        description += f" as a bootstrap, {_APPROXIMATE}"
    return FoundDistributions(null, np.full(null.row.shape, "table"), [description])


def _calibrate(test: TestPlan, ranks: Ranks, cases: Cases) -> tuple[Floats, str]:
    table = calibration_for(test.model, ranks, test.effort)
    effort = f"{table.replicates[0]:,} replicates of each of {len(table.shape)} shapes"
    description = f"a calibration made on demand ({effort}, seed {table.seed}), {_ALLOWS}"
    return log_distances_at(table, cases), description + _failures([table])


def _simulate(test: TestPlan, ranks: Ranks, cases: Cases) -> tuple[Floats, str]:
    model = test.model
    shapes = cases["shape"].tolist() if model.family.shape else [np.nan]
    tables = [simulation_for(model, ranks, shape, test.effort) for shape in shapes]
    logs = np.log([table.distances.ravel() for table in tables])
    effort = f"{tables[0].replicates[0]:,} replicates, seed {tables[0].seed}"
    description = f"a simulation ({effort}), since this case is off the atlas"
    if model.estimator:
        description = f"a parametric bootstrap ({effort}), {_APPROXIMATE}"
    elif ranks.censoring:
        description = f"a simulation of this censoring ({effort})"
    return logs, description + _failures(tables)


def _failures(tables: list[Table]) -> str:
    """Return a clause on the fits behind these tables that did not converge, if there were any."""
    count = sum(table.unconverged for table in tables)
    replicates = sum(map(count_samples, tables))
    return f"; {describe_unconverged(count, replicates)}" if count else ""
