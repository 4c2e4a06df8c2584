"""The identity of a null model: its choices as plain data, which a table file stores.

Tables, checkpoints, caches and tests compare identities, so that a table is never read for another
model than its own. An identity names no code to run, so reading one from a file is safe.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ppccsim._support.checks import Range
from ppccsim._support.scales import Scale
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family, ShapeSearch
from ppccsim.families.fingerprints import Signature
from ppccsim.samples.plotting_positions import EXPECTED, Positions, is_symmetric
from ppccsim.samples.user_positions import UserPositions
from ppccsim.statistics.find_statistic import statistic_in
from ppccsim.statistics.ppcc import PPCC
from ppccsim.statistics.statistic import Statistic

SEARCHES = ("ppcc", "fit")
"""The estimators that search a range of shapes. The others are formulas for the skew."""
_RATIOS = {"lskewness": "L-skewness", "lkurtosis": "L-kurtosis"}
_ESTIMATES = {
    "moments": "estimated by the sample skew G",
    "unbiased": "estimated by the unbiased skew G_u",
    "lmoments": "estimated by the L-moments",
    "ppcc": "estimated by the highest r",
    "fit": "fitted",
}


@dataclass(frozen=True)
class Identity:
    """Everything that fixes a null distribution, apart from n and the true shape."""

    distribution: str
    positions: Positions
    """The plotting positions. They are an empty string for a statistic that uses none."""
    quantiles: str = "exact"
    estimator: str | None = None
    shape_range: Range | None = None
    """The range of shapes that is searched. It is None for a known shape or a built-in range."""
    shape_scale: Scale | None = None
    index_statistic: str | None = None
    """The statistic that matches a sample to a shape. It is None whenever `shape_range` is None."""
    log: bool = False
    """Whether ln x is tested. It is False for a built-in family, whose name already tells that."""
    side: str | None = None
    """The side on which the samples are censored, if they are."""
    signature: Signature | None = field(default=None, repr=False)
    """Some quantiles of a user's own family, which its name alone does not identify."""
    statistic: Statistic = PPCC
    known: tuple[str, ...] = ()
    """Which of "loc" and "scale" are known. Their values do not change the null distribution."""

    @property
    def built_in(self) -> Family | None:
        return None if self.signature else FAMILIES.get(self.distribution)

    @property
    def is_mirrored(self) -> bool:
        """Whether a shape and its negative are known to have the same null distribution."""
        shape = self.built_in and self.built_in.shape
        return bool(shape and shape.mirrored and is_symmetric(self.positions) and not self.side)

    @property
    def takes_logs(self) -> bool:
        return self.built_in.log if self.built_in else self.log

    def agrees_with(self, other: "Identity") -> bool:
        """Return whether the settings are equal, and a user's family has the same quantiles."""
        if self.signature and other.signature:
            return self.settings() == other.settings() and self.signature.agrees(other.signature)
        return self.settings() == other.settings() and self.signature == other.signature

    def settings(self) -> dict[str, str]:
        """Return everything but the signature as text, under the keys that table files use."""
        rule = self.positions
        settings = {
            "distribution": self.distribution,
            "positions": str(rule),
            "positions_values": rule.fingerprint_text() if isinstance(rule, UserPositions) else "",
            "quantiles": self.quantiles,
            "estimator": self.estimator,
            "shape_range": self.shape_range and "{!r} to {!r}".format(*self.shape_range),
            "shape_scale": self.shape_scale and str(self.shape_scale),
            "guide": self.index_statistic,
            "variable": "ln x" if self.log else None,
            "side": self.side,
            **self.statistic.settings(),
            "known": " ".join(self.known),
        }
        return {key: value for key, value in settings.items() if value}

    @classmethod
    def from_settings(cls, settings: Mapping[str, str], signature: Signature | None) -> "Identity":
        low, _, high = settings.get("shape_range", "").partition(" to ")
        return cls(
            settings["distribution"],
            _positions_in(settings),
            settings["quantiles"],
            settings.get("estimator"),
            (float(low), float(high)) if high else None,
            Scale.parse(settings["shape_scale"]) if high else None,
            settings.get("guide"),
            settings.get("variable") == "ln x",
            settings.get("side"),
            signature,
            statistic_in(settings),
            tuple(settings.get("known", "").split()),
        )

    def describe(self, shape_name: str | None) -> str:
        """Return the choices in words, for a caption."""
        statistic = self.statistic
        of_logs = f" ({statistic.symbol} of ln x)" if self.takes_logs else ""
        parts = [self.distribution + of_logs]
        if not statistic.uses_plot:
            parts.append(f"{statistic.title} statistic")
        if statistic.uses_fit:
            parts += [f"{x} {'known' if x in self.known else 'fitted'}" for x in ("loc", "scale")]
        if self.estimator:
            parts.append(f"{shape_name} {_ESTIMATES[self.estimator]}")
            ends = self.shape_range or (self.built_in and self.built_in.shape_range)
            if self.estimator in SEARCHES and ends:
                parts[-1] += " from {:g} to {:g}".format(*ends)
        elif shape_name:
            parts.append(f"{shape_name} known")
        if self.side:
            parts.append(f"{self.side}-censored")
        if statistic.uses_plot:
            parts += [_describe_positions(self.positions), f"{self.quantiles} quantiles"]
        return ", ".join(parts)

    def describe_index_statistic(self, shape_name: str | None) -> str:
        ratio = self.estimator == "ppcc" and _RATIOS.get(self.index_statistic or "lskewness")
        if not ratio:
            return "that estimate"
        return (
            f"the {shape_name} whose n plotted quantiles have the same sample {ratio} as the data "
            "(a result's table_shape)"
        )

    @property
    def search(self) -> ShapeSearch:
        """The range and scale on which the shape is estimated, given that it is."""
        if self.shape_range and self.shape_scale and self.index_statistic:
            return ShapeSearch(self.shape_range, self.shape_scale, self.index_statistic)
        assert self.built_in is not None
        assert self.built_in.shape is not None
        assert self.built_in.shape.search is not None
        return self.built_in.shape.search


def _describe_positions(rule: Positions) -> str:
    if rule == EXPECTED:
        return "expected order statistics"
    return f"positions a = {rule}" if isinstance(rule, float) else f"{rule} positions"


def _positions_in(settings: Mapping[str, str]) -> Positions:
    """Return the positions that a table's settings record. No user's code is run."""
    text = settings.get("positions", "")
    if "positions_values" in settings:
        return UserPositions.from_text(text, settings["positions_values"])
    try:
        return float(text)
    except ValueError:
        return text
