"""Which null law is meant, as plain data.

Tables, checkpoints, caches, captions and tests all go by an `Identity`, so that a table is never
read for the wrong statistic. It holds no code, and reading one from a file runs none.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ppccsim._support.checks import Range
from ppccsim._support.scales import Scale
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family
from ppccsim.families.fingerprints import Signature
from ppccsim.statistics import PPCC, STATISTICS
from ppccsim.statistics.statistic import Statistic

_RATIOS = {"lskewness": "L-skewness", "lkurtosis": "L-kurtosis"}
_ESTIMATES = {
    "moments": "the sample skew G",
    "unbiased": "the unbiased skew G_u",
    "lmoments": "the L-moments",
    "ppcc": "the highest r",
}


@dataclass(frozen=True)
class Identity:
    """With n and the true shape, it fixes the law of r."""

    distribution: str
    positions: str
    quantiles: str = "exact"
    estimator: str | None = None
    shape_range: Range | None = None
    """Where the estimator `ppcc` looks, unless that is a built-in family's own range."""
    shape_scale: Scale | None = None
    index_statistic: str | None = None
    """The rest of that `Search`."""
    log: bool = False
    """Whether r is of ln x, unless the name of a built-in family says so."""
    side: str | None = None
    """Of the censoring."""
    signature: Signature | None = field(default=None, repr=False)
    """Of a user's own family, whose name proves nothing."""
    statistic: Statistic = PPCC

    @property
    def built_in(self) -> Family | None:
        return None if self.signature else FAMILIES.get(self.distribution)

    @property
    def takes_logs(self) -> bool:
        return self.built_in.log if self.built_in else self.log

    def agrees_with(self, other: "Identity") -> bool:
        """The same settings; and for a user's family, the same values at the shapes of both."""
        if self.signature and other.signature:
            return self.settings() == other.settings() and self.signature.agrees(other.signature)
        return self == other

    def settings(self) -> dict[str, str]:
        """All but the signature, as text."""
        settings = {
            "distribution": self.distribution,
            "positions": self.positions,
            "quantiles": self.quantiles,
            "estimator": self.estimator,
            "shape_range": self.shape_range and "{!r} to {!r}".format(*self.shape_range),
            "shape_scale": self.shape_scale and str(self.shape_scale),
            "guide": self.index_statistic,
            "variable": "ln x" if self.log else None,
            "side": self.side,
            "statistic": None if self.statistic == PPCC else self.statistic.name,
        }
        return {key: value for key, value in settings.items() if value}

    @classmethod
    def from_settings(cls, settings: Mapping[str, str], signature: Signature | None) -> "Identity":
        low, _, high = settings.get("shape_range", "").partition(" to ")
        return cls(
            settings["distribution"],
            settings["positions"],
            settings["quantiles"],
            settings.get("estimator"),
            (float(low), float(high)) if high else None,
            Scale.parse(settings["shape_scale"]) if high else None,
            settings.get("guide"),
            settings.get("variable") == "ln x",
            settings.get("side"),
            signature,
            STATISTICS[settings.get("statistic", PPCC.name)],
        )

    def describe(self, shape_name: str | None) -> str:
        """All that defines r, in words."""
        built_in = self.built_in
        of_logs = f" ({self.statistic.symbol} of ln x)" if self.takes_logs else ""
        parts = [self.distribution + of_logs]
        if self.estimator:
            parts.append(f"{shape_name} estimated by {_ESTIMATES[self.estimator]}")
            ends = self.shape_range or (built_in and built_in.shape_range)
            if self.estimator == "ppcc" and ends:
                parts[-1] += " from {:g} to {:g}".format(*ends)
        elif shape_name:
            parts.append(f"{shape_name} known")
        if self.side:
            parts.append(f"{self.side}-censored")
        named = self.positions.isalpha()
        parts.append(f"{self.positions} positions" if named else f"positions a = {self.positions}")
        parts.append(f"{self.quantiles} quantiles")
        return ", ".join(parts)

    def describe_index_statistic(self, shape_name: str | None) -> str:
        ratio = _RATIOS.get(self.index_statistic or "lskewness")
        return f"the {shape_name} that has the sample's {ratio}" if ratio else "that estimate"
