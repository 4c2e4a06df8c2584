"""Chooses the right one of a user's tables for a test, and explains why others will not serve."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from ppccsim._support.checks import InputError, Range, option
from ppccsim.families.built_in import is_built_in
from ppccsim.families.family import Family
from ppccsim.families.find_family import standard_family
from ppccsim.families.fingerprints import Signature
from ppccsim.samples.plotting_positions import are_same, check_positions
from ppccsim.samples.user_positions import UserPositions
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.statistic import Statistic
from ppccsim.tables.files import TableFile, open_file_or_table
from ppccsim.tables.table import Table

Tables: TypeAlias = Table | Mapping[str, Any] | str | os.PathLike[str]
"""What `table=` accepts: a table, a mapping of tables to choose from, or their file."""


class Wanted(NamedTuple):
    """What a test asks of a table, besides its family."""

    statistic: Statistic
    known: tuple[str, ...]
    positions: Any
    side: str | None
    estimated: bool = False
    shape_range: Range | None = None


def tables_in(given: Tables) -> list[Table]:
    """Return the tables that `table=` offers, except those that are another's small-n part."""
    if isinstance(given, str | os.PathLike):
        given = open_file_or_table(given)
    grids = list(given.values()) if isinstance(given, Mapping) else [given]
    tables = [grid for grid in grids if isinstance(grid, Table)]
    if isinstance(given, TableFile):
        tables += given.aliases.values()
    if not tables:
        raise InputError(f"{option('table')} needs a table of critical values, or a file with one")
    parts = {table.small_sizes.name for table in tables if table.small_sizes}
    return [table for table in tables if table.name not in parts]


def match_table(given: Tables, family: Family, wanted: Wanted) -> tuple[Table, NullModel]:
    """Return the user's table for a test, and its model. Plotting positions default to its own."""
    tables = tables_in(given)
    own = [table for table in tables if _is_of(table, family)]
    if not own:
        raise InputError(_explain_other_family(tables, family))
    declared = None if is_built_in(family) else family.shape_range
    table = choose_among(own, family.name, wanted._replace(shape_range=declared))
    identity = table.identity
    positions = identity.positions or family.positions
    offered = family.positions if wanted.positions is None else wanted.positions
    if isinstance(positions, UserPositions) and positions.agrees_with(check_positions(offered)):
        positions = check_positions(offered)  # the table has only the rule's fingerprint
    return table, NullModel.with_identity(identity, family, wanted.statistic, positions)


def choose_among(tables: list[Table], name: str | None, wanted: Wanted) -> Table:
    """Return the one table, among those of the right family, that was made for this test.

    If several were, a calibration is preferred, and then a table with exactly this family's name.
    """
    tables = [own for own in tables if own.statistic.agrees_with(wanted.statistic)] or tables
    objections = [_other_statistic(own, wanted) or _objection(own, wanted) for own in tables]
    fitting = [table for table, reason in zip(tables, objections, strict=True) if not reason]
    if not fitting:
        raise InputError("; ".join(map(str, objections)))
    fitting = [table for table in fitting if table.kind == "calibration"] or fitting
    fitting = [table for table in fitting if table.identity.side == wanted.side] or fitting
    fitting = [table for table in fitting if table.distribution == name] or fitting
    if len(fitting) > 1:
        names = ", ".join(table.name for table in fitting)
        how = option("table", "FILE:NAME")
        raise InputError(f"several tables would serve ({names}); choose one with {how}")
    return fitting[0]


def _other_statistic(table: Table, wanted: Wanted) -> str | None:
    """Return how a table's statistic or known parameters differ from those wanted, if they do."""
    made, own = f"{table.kind} {table.name!r} was made for", table.statistic
    if own.name != wanted.statistic.name and not own.agrees_with(wanted.statistic):
        advice = f"choose the statistic with {option('statistic')}"
        return f"{made} the statistic {own.name!r}, not {wanted.statistic.name!r}; {advice}"
    if not own.agrees_with(wanted.statistic):
        return f"{made} another statistic that is also called {own.name!r}: their values differ"
    if table.identity.known != wanted.known:
        theirs, ours = (_describe_known(known) for known in (table.identity.known, wanted.known))
        return f"{made} {theirs}, not for {ours}"
    return None


def _describe_known(known: tuple[str, ...]) -> str:
    return " and ".join(f"a {'known' if x in known else 'fitted'} {x}" for x in ("loc", "scale"))


def _objection(table: Table, wanted: Wanted) -> str | None:
    """Return why a table of the right family and statistic cannot serve, or None if it can."""
    identity, subject = table.identity, f"{table.kind} {table.name!r}"
    statistic, _, positions, side, estimated, declared = wanted
    rule = identity.positions if positions is None else check_positions(positions)
    if not are_same(rule, identity.positions):
        if str(rule) == str(identity.positions):
            return f"{subject} was made for other positions that are also called {rule}"
        return f"{subject} was made for the positions {identity.positions}, not {rule}"
    if side and side != identity.side:
        made = f"{identity.side}-censored" if identity.side else "whole"
        return f"{subject} was made for {made} samples, not for {side}-censored ones"
    if not estimated:
        return identity.estimator and (
            f"{subject} was made for a shape found by the estimator {identity.estimator!r}, "
            "not for a known one"
        )
    if identity.estimator is None:
        return (
            f"{subject} was made for a known shape, with no estimator; give {option('shape')}, "
            "or use a calibration"
        )
    if identity.estimator != statistic.estimator:
        made = f"{subject} was made for the estimator {identity.estimator!r}"
        return f"{made}, not {statistic.estimator!r}"
    if declared and declared != identity.search.ends:
        ranges = ("{:g} to {:g}".format(*ends) for ends in (identity.search.ends, declared))
        return "{} was made for an estimator with the range {}, not {}".format(subject, *ranges)
    return None


def _is_of(table: Table, family: Family) -> bool:
    """Return whether a table is for a family, judging by names or else by quantiles."""
    identity = table.identity
    if identity.takes_logs != family.log:
        return False
    if identity.signature:
        return identity.signature.fits(family, identity.known)
    if not family.is_custom:
        if identity.distribution == family.name:
            return True
        if identity.built_in and is_built_in(family):
            return False
    stock = standard_family(identity.distribution)
    known = identity.known
    return stock is not None and Signature.of(stock, table.shape, known).fits(family, known)


def _explain_other_family(tables: list[Table], family: Family) -> str:
    for table in tables:
        if table.distribution == family.name:
            return (
                f"{table.kind} {table.name!r} was made for another family that is also called "
                f"{family.name}: their quantiles differ, or only one is of ln x"
            )
    if len(tables) == 1:
        made = f"{tables[0].kind} {tables[0].name!r} was made for {tables[0].distribution}"
        return f"{made}, not for {family.name}"
    families = ", ".join(dict.fromkeys(table.distribution for table in tables))
    return f"the tables were made for {families}, and none for {family.name}"
