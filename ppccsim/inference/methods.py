"""Turns a user's arguments into a plan: which null model to test, and by which method."""

from dataclasses import dataclass, field, replace
from typing import Any

from ppccsim._support.checks import InputError, choose, option
from ppccsim.families.built_in import is_built_in
from ppccsim.inference.on_demand.disk_cache import Effort
from ppccsim.inference.user_tables import Tables, Wanted, match_table
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.find_statistic import find_statistic
from ppccsim.statistics.known_parameters import Known, split_known
from ppccsim.statistics.null_model import NullModel, check_suits, without_plot
from ppccsim.statistics.ppcc import PPCC
from ppccsim.tables.table import Table

CALIBRATED = "calibrated"
BOOTSTRAP = "bootstrap"
VOGEL_MCMARTIN = "vogel-mcmartin"
METHODS = (CALIBRATED, BOOTSTRAP, VOGEL_MCMARTIN)


@dataclass(frozen=True, eq=False)
class TestPlan:
    """A null model, and the way in which its null distribution is to be found."""

    model: NullModel
    method: str | None = None
    """One of the `METHODS`, or None for the exact test of a known shape."""
    table: Table | None = None
    """A user's table, which takes the place of the shipped ones and of any simulation."""
    by_default: bool = False
    """Whether the method was left to the default, so that a cheaper one may be chosen."""
    doubts_range: bool = False
    """Whether the range of shapes is a default, so that a sample beyond it gets a warning."""
    known: Known = field(default_factory=Known)
    """The values of the location and the scale that the model takes as known."""
    effort: Effort = field(default_factory=Effort)

    @property
    def has_far_tails(self) -> bool:
        """Whether p-values may go beyond the usual levels, unlike a table's or an equation's."""
        return self.table is None and self.method != VOGEL_MCMARTIN

    def method_for(self, ranks: Ranks) -> str | None:
        """Return the method for samples with these ranks.

        A sample censored at several limits is bootstrapped by default. Its pattern of censoring
        seldom recurs, so a calibration would not repay its cost.
        """
        is_bootstrapped = self.method and self.by_default and ranks.has_many_limits
        return BOOTSTRAP if is_bootstrapped else self.method


def choose_test(
    distribution: Any,
    shape_given: bool,
    positions: Any = None,
    method: str | None = None,
    table: Tables | None = None,
    side: str | None = None,
    *,
    statistic: Any = PPCC,
    loc: Any = None,
    scale: Any = None,
) -> TestPlan:
    """Return the plan for a user's arguments. `side` is the side of any censored values."""
    method = None if method is None else choose(method, METHODS, "method")
    statistic = find_statistic(statistic)
    family, known = split_known(distribution, statistic, loc, scale)
    estimated = family.shape is not None and not shape_given
    check_suits(statistic, family, None, side)
    if estimated and statistic.estimator is None:
        raise InputError(
            f"{statistic.symbol} cannot allow for an estimated shape; give the {family.shape_name} "
            f"of {family.name} with {option('shape')}, if it is known in advance"
        )
    if not statistic.uses_plot:
        positions, _ = without_plot(statistic, positions, "exact")
    if method == VOGEL_MCMARTIN:
        if statistic != PPCC:
            raise InputError(f"the {method} test is of r, not of {statistic.symbol}")
        model = NullModel.of(family, positions)
        if family.is_custom or family.table_name != "pearson3" or model.positions != "blom":
            raise InputError(
                f"the {method} test is for pearson3 and logpearson3, at Blom's positions"
            )
        if side:
            raise InputError(f"the {method} test is for whole samples, not censored ones")
        if table is not None:
            raise InputError(f"the {method} test reads its equations, and no table")
        estimator = "unbiased" if estimated else None
        return TestPlan(NullModel.of(family, "blom", "kirby", estimator), method)
    if method is not None and not estimated:
        raise InputError(f"the {method} test is for a shape that is estimated")
    doubts_range = estimated and (is_built_in(family) or family.shape_range is None)
    if table is None:
        estimator = statistic.estimator if estimated else None
        model = NullModel.of(family, positions, "exact", estimator, side, statistic, *known)
        model = replace(model, side=None)  # each sample has a censoring of its own, or none
        chosen_method = (method or CALIBRATED) if estimated else None
        return TestPlan(model, chosen_method, None, not method, doubts_range, known)
    chosen, model = match_table(
        table, family, Wanted(statistic, known.names, positions, side, estimated)
    )
    if not estimated:
        return TestPlan(model, None, chosen, known=known)
    supported = CALIBRATED if chosen.kind == "calibration" else BOOTSTRAP
    if method not in (None, supported):
        subject = f"{chosen.kind} {chosen.name!r}"
        raise InputError(f"{subject} serves the {supported} test, not the {method}")
    return TestPlan(model, supported, chosen, doubts_range=doubts_range, known=known)
