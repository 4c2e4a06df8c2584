"""A null model as plain data, which a table file can store.

Tables, checkpoints, caches and tests compare identities, so that a table is never read for another
statistic than its own. An identity names no code to run, so reading one from a file is safe.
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
    """Everything that fixes a null distribution, apart from n and the true shape."""

    distribution: str
    positions: str
    quantiles: str = "exact"
    estimator: str | None = None
    shape_range: Range | None = None
    """The range that the estimator `ppcc` searches, unless it is a built-in family's own."""
    shape_scale: Scale | None = None
    index_statistic: str | None = None
    """The name of the L-moment ratio at which a calibration for that range is read."""
    log: bool = False
    """Whether the data's logarithms are tested. A built-in family's name says so instead."""
    side: str | None = None
    """The side on which the samples are censored, if they are."""
    signature: Signature | None = field(default=None, repr=False)
    """Some quantiles of a user's own family, which its name alone does not identify."""
    statistic: Statistic = PPCC

    @property
    def built_in(self) -> Family | None:
        return None if self.signature else FAMILIES.get(self.distribution)

    @property
    def takes_logs(self) -> bool:
        return self.built_in.log if self.built_in else self.log

    def agrees_with(self, other: "Identity") -> bool:
        """Return whether the settings are equal, and a user's family has the same quantiles."""
        if self.signature and other.signature:
            return self.settings() == other.settings() and self.signature.agrees(other.signature)
        return self == other

    def settings(self) -> dict[str, str]:
        """Return everything but the signature as text, under the keys that table files use."""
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
        """Return the choices in words, for a caption."""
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
