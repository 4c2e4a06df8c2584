"""The `Analysis` that `lowflow` and `flood` return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ppccsim._support.checks import INTERNAL
from ppccsim.hydrology.analysis.fit import Fit
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.analysis.verdict import Judgement
from ppccsim.hydrology.diagnostics.record_checks import Check
from ppccsim.inference.result import paragraphs
from ppccsim.records.record import Record

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of `lowflow` or `flood` at one site. Print it for the verdict and design flows.

    Attributes
    ----------
    kind : {"lowflow", "flood"}
        The function that made the analysis.
    site : str
        The site's name or number.
    days : int or None
        The number of days averaged, if the annual series came from daily flows.
    n : int
        The number of years used.
    zeros : int
        The number of those years that had zero flow.
    verdict : str
        A few sentences that give the design flow, its interval, and the outcome of the tests.
    design : str
        The procedure that gives the design flows. It is chosen in advance, not by the `ranking`.
    alternatives : list of str
        The procedures that serve as a check. Each is the best-ranked one of another family that
        admits every observed flow and that no test rejects.
    ranking : list of str
        The feasible procedures, ordered by their family's p-value and then by r.
    confidence : float
        The confidence level of the intervals.
    warnings : list of str
        The warnings about the record and the options.
    low_outliers : dict
        The flood peaks that the Grubbs–Beck test finds too low, by year.
    settings : dict
        The keyword arguments that repeat the analysis.
    fits : dict of Fit
        The result of each procedure, by its name.
    checks : dict of Check
        The tests of the record, such as those for trend and independence, by name.
    left_out : dict
        The reason why each year that has no value was left out.
    notes : list of str
        The notes on how the data were read.
    flows : pandas.Series
        The annual series that was analysed.

    Examples
    --------
    >>> analysis = ppccsim.lowflow("examples/american_river_annual_runoff.csv", replicates=0)
    >>> analysis.n, analysis.zeros, analysis.design
    (76, 0, 'LP3-MM')
    """

    kind: str
    site: str
    days: int | None
    n: int
    zeros: int
    verdict: str
    design: str
    alternatives: list[str]
    ranking: list[str]
    confidence: float
    warnings: list[str]
    low_outliers: dict[int, float] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    fits: dict[str, Fit] = field(repr=False)
    checks: dict[str, Check] = field(repr=False)
    left_out: dict[int, str] = field(repr=False)
    notes: list[str] = field(repr=False)
    flows: "pd.Series[float]" = field(repr=False)
    record: Record = field(repr=False, metadata=INTERNAL)
    choices: Settings = field(repr=False, metadata=INTERNAL)
    judgement: Judgement = field(repr=False, metadata=INTERNAL)

    def __str__(self) -> str:
        lines = {"Verdict": self.verdict, "Record": f"{self.n} years at {self.site}"}
        if self.alternatives:
            lines["Check"] = (
                f"{', '.join(self.alternatives)} give {self.judgement.alternatives_range()}"
            )
        lines["Warnings"] = "; ".join(self.warnings)
        title = "Low-flow analysis" if self.kind == "lowflow" else "Flood analysis"
        return "\n".join([paragraphs(title, lines), str(self.fits[self.design])])
