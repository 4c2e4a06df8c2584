"""The outcome of a frequency analysis."""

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
    """What `lowflow` or `flood` found at one site. Print it for the verdict and design flows.

    Attributes
    ----------
    kind : {"lowflow", "flood"}
    site : str
    days : int or None
        The averaging window, if the series came from daily flows.
    n, zeros : int
        The years used, and how many of those had zero flow.
    verdict : str
        The design flow with its interval, and what the tests say of it.
    design : str
        The procedure whose flows lead. It is chosen in advance, and not by the `ranking`.
    alternatives : list of str
        As a check, a procedure of each other family that admits every flow and is not rejected.
    ranking : list of str
        The feasible procedures, by their family's p-value and then by r.
    confidence : float
    warnings : list of str
    low_outliers : dict
        Of a flood record, by year: the peaks that the Grubbs–Beck test finds too low.
    settings : dict
        The keywords that repeat the analysis.
    fits : dict of Fit
    checks : dict of Check
    left_out : dict
        The years that have no value, and why.
    notes : list of str
        How the data were read.
    flows : pandas.Series
        The annual series.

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
            lines["Check"] = f"{', '.join(self.alternatives)} give {self.judgement.spread()}"
        lines["Warnings"] = "; ".join(self.warnings)
        title = "Low-flow analysis" if self.kind == "lowflow" else "Flood analysis"
        return "\n".join([paragraphs(title, lines), str(self.fits[self.design])])
