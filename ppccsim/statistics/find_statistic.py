"""The built-in statistics, and the conversion of a `statistic` argument or setting to one."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ppccsim._support import user_code
from ppccsim._support.checks import InputError, choose
from ppccsim.statistics.edf.statistics import AD, CVM, KS
from ppccsim.statistics.ppcc import PPCC
from ppccsim.statistics.statistic import Statistic
from ppccsim.statistics.user_statistic import UserStatistic, define_statistic

STATISTICS = {statistic.name: statistic for statistic in [PPCC, AD, CVM, KS]}

StatisticLike: TypeAlias = str | Statistic | Callable[..., Any]


def find_statistic(statistic: Any) -> Statistic:
    """Return the statistic that a name, `python:MODULE:NAME` or a user's function stands for."""
    if isinstance(statistic, str) and statistic.startswith(user_code.PREFIX):
        statistic = user_code.find_object(statistic, [Path()])
    if isinstance(statistic, str):
        return STATISTICS[choose(statistic, STATISTICS, "statistic")]
    if isinstance(statistic, UserStatistic) and statistic.function:
        return statistic.probed()  # the function may read a variable that has changed
    if callable(statistic):
        return define_statistic(statistic)
    if isinstance(statistic, Statistic) and not isinstance(statistic, UserStatistic):
        return statistic
    names = ", ".join(map(repr, STATISTICS))
    raise InputError(f"statistic must be {names} or come from define_statistic, not {statistic!r}")


def statistic_in(settings: Mapping[str, str]) -> Statistic:
    """Return the statistic that a table's settings record. No user's code is run."""
    if "statistic_values" in settings:
        return UserStatistic(settings["statistic"], tuple(json.loads(settings["statistic_values"])))
    return STATISTICS[settings.get("statistic", PPCC.name)]
