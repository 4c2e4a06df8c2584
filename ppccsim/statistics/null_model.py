"""The null model, and its identity: the same choices as plain data, which a table file stores.

Tables, checkpoints, caches and tests compare identities, so that a table is never read for another
model than its own. An identity names no code to run, so reading one from a file is safe.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

from ppccsim import __version__
from ppccsim._support.checks import Floats, InputError, Range, choose, option
from ppccsim._support.interruptible import quantiles_in_pieces
from ppccsim._support.scales import Scale
from ppccsim._support.warnings import warn_unused
from ppccsim.families.built_in import FAMILIES, SKEW
from ppccsim.families.family import Family, ShapeSearch
from ppccsim.families.find_family import find_family
from ppccsim.families.fingerprints import Signature, persistent_digest
from ppccsim.families.quantile_functions import kirby, wilson_hilferty
from ppccsim.families.quantile_tables import QuantileTable, tabulate_quantiles
from ppccsim.families.shape_ranges import with_shape_search
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.plotting_positions import check_positions, is_symmetric
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import PPCC, STATISTICS
from ppccsim.statistics.statistic import Statistic

_APPROXIMATIONS = {"kirby": kirby, "wilson-hilferty": wilson_hilferty}
ESTIMATORS = ("moments", "unbiased", "lmoments", "ppcc")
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
        of_logs = f" ({self.statistic.symbol} of ln x)" if self.takes_logs else ""
        parts = [self.distribution + of_logs]
        if self.estimator:
            parts.append(f"{shape_name} estimated by {_ESTIMATES[self.estimator]}")
            ends = self.shape_range or (self.built_in and self.built_in.shape_range)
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


@dataclass(frozen=True)
class NullModel:
    """The family that samples are drawn from, and how their statistic is computed."""

    family: Family
    positions: str | float
    quantiles: str = "exact"
    estimator: str | None = None
    """The estimator of the shape at which the plot is drawn, or None for the true shape."""
    side: str | None = None
    """The side on which samples may be censored. Each cell says how many values are."""
    statistic: Statistic = PPCC

    @classmethod
    def of(
        cls,
        distribution: Any,
        positions: Any = None,
        quantiles: str = "exact",
        estimator: str | None = None,
        side: str | None = None,
    ) -> "NullModel":
        """Return the model for a user's choices, checked and with the defaults filled in."""
        family = find_family(distribution)
        positions = family.positions if positions is None else check_positions(positions)
        quantiles = choose(quantiles, ["exact", *_APPROXIMATIONS], "quantiles")
        estimator = None if estimator is None else choose(estimator, ESTIMATORS, "estimator")
        for key, value, needs_skew in [
            ("positions", positions, positions == "nguyen"),
            ("quantiles", quantiles, quantiles != "exact"),
            ("estimator", estimator, estimator not in (None, "ppcc")),
        ]:
            if needs_skew and (family.is_custom or family.table_name != "pearson3"):
                choice = f"{key} = {value!r}"
                raise InputError(f"{choice} is for pearson3 and logpearson3, not for {family.name}")
        if side and estimator not in (None, "ppcc"):
            raise InputError(f"the estimator {estimator!r} needs a whole sample; use 'ppcc'")
        if estimator and family.shape is None:
            raise InputError(f"an estimator needs a family with a shape, not {family.name}")
        if estimator not in (None, "ppcc") and family.shape != SKEW:
            warn_unused(option("shape_range"), f"the estimator {estimator!r} searches no range")
            family = replace(family, shape=SKEW)
        if estimator:
            family = with_shape_search(family, censored=side is not None)
        return cls(family, positions, quantiles, estimator, side)

    @property
    def search(self) -> ShapeSearch:
        """The range and scale on which the shape is estimated. The model must have an estimator."""
        assert self.family.shape is not None
        assert self.family.shape.search is not None
        return self.family.shape.search

    @property
    def mirrored(self) -> bool:
        """Whether a shape and its negative give the statistic the same null distribution."""
        is_symmetric_test = is_symmetric(self.positions) and not self.side
        return self.family.shape is not None and self.family.shape.mirrored and is_symmetric_test

    def censored_as(self, ranks: Ranks) -> "NullModel":
        """Return the model with the censored side of these ranks, if they have one."""
        return replace(self, side=ranks.censoring.side) if ranks.censoring else self

    def parent(self, shape: float, ranks: Ranks) -> QuantileTable:
        """Return the tabulated quantiles from which the kernel draws samples at a true shape."""
        return tabulate_quantiles(self.family, shape, ranks.mirrored)

    def identity(self, shapes: Floats) -> Identity:
        """Return the model as plain data, for storing beside its results at these shapes."""
        family = self.family
        usual = None if family.is_custom else FAMILIES.get(family.name)
        has_own_range = self.estimator and (usual is None or usual.shape != family.shape)
        return Identity(
            family.name,
            str(self.positions),
            self.quantiles,
            self.estimator,
            self.search.ends if has_own_range else None,
            self.search.scale if has_own_range else None,
            self.search.index_statistic if has_own_range else None,
            family.log and usual is None,
            self.side,
            Signature.of(family, shapes) if family.is_custom else None,
            self.statistic,
        )

    def key(self, shapes: Floats) -> str:
        """Return text that changes whenever the replicates at these true shapes would change."""
        family, probe = self.family, ""
        if family.is_custom and self.estimator:  # then every shape's plot matters
            shapes = np.append(shapes, self.search.from_unit_shapes(np.linspace(0, 1, 65)))
            probe = family.digest.hex()
        key = f"{self.identity(shapes[:1])} {shapes.tolist()}"
        return key + persistent_digest(family, shapes) + probe if family.is_custom else key

    def simulated_shape(self, shape: float) -> float:
        """Return the shape to simulate: the positive one, for accuracy, if sign is irrelevant."""
        return abs(shape) if self.mirrored else shape

    def expected(self, ranks: Ranks, shape: Any) -> Floats:
        """Return the plot's quantiles Mᵢ (Vogel & Kroll 1989, Eq. 3), with a row for each shape."""
        shape = np.asarray(shape, dtype=np.float64)
        if self.quantiles == "kirby" and np.abs(shape).max() > LARGEST_SKEW:
            raise InputError(f"Kirby's quantiles need a skew within ±{LARGEST_SKEW:g}")
        column = shape[..., None] if shape.ndim else float(shape)
        p = ranks.positions(self.positions, column)
        with np.errstate(all="ignore"):
            if self.quantiles != "exact":
                m = _APPROXIMATIONS[self.quantiles](p, 1 - p, column)
            elif self.family.is_custom and p.ndim == 1:  # its function may be slow
                m = quantiles_in_pieces(self.family.at, p, shape)
            else:
                m = self.family.at(column)(p, 1 - p)
            rises = np.isfinite(m).all(axis=-1) & (m[..., -1] > m[..., 0])
        if not rises.all():
            subject = f"the quantiles of {self.family.label(shape[~rises][0])}"
            raise InputError(f"{subject} are not finite and increasing at n = {ranks.n}")
        return m


def versioned_digest(key: str) -> str:
    """Return a short name for a cached result, which changes with ppccsim's or SciPy's version."""
    return hashlib.sha256(f"{__version__} {scipy.__version__} {key}".encode()).hexdigest()[:32]
