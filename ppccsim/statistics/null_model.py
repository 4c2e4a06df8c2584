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
from ppccsim._support.scales import LOGARITHMIC, Scale
from ppccsim._support.warnings import warn_unused
from ppccsim.families.built_in import FAMILIES, SKEW
from ppccsim.families.family import Family, ShapeSearch
from ppccsim.families.fingerprints import Signature, persistent_digest
from ppccsim.families.quantile_functions import kirby, wilson_hilferty
from ppccsim.families.quantile_tables import QuantileTable, tabulate_quantiles
from ppccsim.families.shape_ranges import hashed_on_grid, with_shape_search
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.plotting_positions import check_positions, is_symmetric
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.find_statistic import find_statistic, statistic_in
from ppccsim.statistics.known_parameters import split_known
from ppccsim.statistics.ppcc import PPCC
from ppccsim.statistics.statistic import Statistic

_APPROXIMATIONS = {"kirby": kirby, "wilson-hilferty": wilson_hilferty}
SKEW_ESTIMATORS = ("moments", "unbiased", "lmoments", "ppcc")
ESTIMATORS = (*SKEW_ESTIMATORS, "fit")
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
    positions: str
    """The plotting positions. They are empty for a statistic that uses none."""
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
    def takes_logs(self) -> bool:
        return self.built_in.log if self.built_in else self.log

    def agrees_with(self, other: "Identity") -> bool:
        """Return whether the settings are equal, and a user's family has the same quantiles."""
        if self.signature and other.signature:
            return self.settings() == other.settings() and self.signature.agrees(other.signature)
        return self.settings() == other.settings() and self.signature == other.signature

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
            **self.statistic.settings(),
            "known": " ".join(self.known),
        }
        return {key: value for key, value in settings.items() if value}

    @classmethod
    def from_settings(cls, settings: Mapping[str, str], signature: Signature | None) -> "Identity":
        low, _, high = settings.get("shape_range", "").partition(" to ")
        return cls(
            settings["distribution"],
            settings.get("positions", ""),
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
        if rule := self.positions:
            parts.append(f"{rule} positions" if rule.isalpha() else f"positions a = {rule}")
            parts.append(f"{self.quantiles} quantiles")
        return ", ".join(parts)

    def describe_index_statistic(self, shape_name: str | None) -> str:
        ratio = self.estimator == "ppcc" and _RATIOS.get(self.index_statistic or "lskewness")
        return f"the {shape_name} that has the sample's {ratio}" if ratio else "that estimate"


@dataclass(frozen=True)
class NullModel:
    """The family that samples are drawn from, and how their statistic is computed."""

    family: Family
    positions: str | float
    quantiles: str = "exact"
    estimator: str | None = None
    """The estimator of the shape at which the statistic is computed, or None for the true shape."""
    side: str | None = None
    """The side on which samples may be censored. Each cell says how many values are."""
    statistic: Statistic = PPCC
    known: tuple[str, ...] = ()
    """Which of "loc" and "scale" are known, and so not fitted."""

    @classmethod
    def of(
        cls,
        distribution: Any,
        positions: Any = None,
        quantiles: str = "exact",
        estimator: str | None = None,
        side: str | None = None,
        statistic: Any = PPCC,
        loc: Any = None,
        scale: Any = None,
    ) -> "NullModel":
        """Return the model for a user's choices, checked and with the defaults filled in."""
        statistic = find_statistic(statistic)
        family, known = split_known(distribution, statistic, loc, scale)
        positions = None if positions is None else check_positions(positions)
        quantiles = choose(quantiles, ["exact", *_APPROXIMATIONS], "quantiles")
        estimator = None if estimator is None else choose(estimator, ESTIMATORS, "estimator")
        check_suits(statistic, family, estimator, side)
        if not statistic.uses_plot:
            positions, quantiles = without_plot(statistic, positions, quantiles)
        positions = family.positions if positions is None else positions
        for key, value, needs_skew in [
            ("positions", positions, positions == "nguyen"),
            ("quantiles", quantiles, quantiles != "exact"),
            ("estimator", estimator, estimator not in (None, *SEARCHES)),
        ]:
            if needs_skew and (family.is_custom or family.table_name != "pearson3"):
                choice = f"{key} = {value!r}"
                raise InputError(f"{choice} is for pearson3 and logpearson3, not for {family.name}")
        if side and estimator not in (None, "ppcc"):
            raise InputError(f"the estimator {estimator!r} needs a whole sample; use 'ppcc'")
        if estimator not in (None, *SEARCHES) and family.shape != SKEW:
            warn_unused(option("shape_range"), f"the estimator {estimator!r} searches no range")
            family = replace(family, shape=SKEW)
        if estimator:
            kind = "censored" if side else "whole"
            if statistic.uses_fit:
                kind = "pinned" if known.names else "fitted"
            family = with_shape_search(family, kind=kind)
        model = cls(family, positions, quantiles, estimator, side, statistic, known.names)
        if estimator and known.names and model.search.ends[0] > 0:
            # With the location or the scale held, even a shape that hardly bends the plot matters.
            return model.searching(replace(model.search, scale=LOGARITHMIC))
        return model

    def searching(self, search: ShapeSearch) -> "NullModel":
        """Return the model with another range or scale for the estimate of its shape."""
        assert self.family.shape is not None
        family = replace(self.family, shape=replace(self.family.shape, search=search))
        return replace(self, family=hashed_on_grid(family))

    def ranks_for_test(self, n: int, censoring: Censoring | None = None) -> Ranks:
        """Return the ranks that a test simulates. Only a probability plot can be condensed."""
        return Ranks.condensed_if_large(n, censoring) if self.statistic.uses_plot else Ranks(n)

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
            str(self.positions) if self.statistic.uses_plot else "",
            self.quantiles,
            self.estimator,
            self.search.ends if has_own_range else None,
            self.search.scale if has_own_range else None,
            self.search.index_statistic if has_own_range else None,
            family.log and usual is None,
            self.side,
            Signature.of(family, shapes, self.known) if family.is_custom else None,
            self.statistic,
            self.known,
        )

    def key(self, shapes: Floats) -> str:
        """Return text that changes whenever the replicates at these true shapes would change."""
        family, probe = self.family, ""
        if family.is_custom and self.estimator:  # then every shape's plot matters
            shapes = np.append(shapes, self.search.from_unit_shapes(np.linspace(0, 1, 65)))
            probe = family.digest.hex()
        key = f"{self.identity(shapes[:1]).settings()} {shapes.tolist()}"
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


def check_suits(
    statistic: Statistic, family: Family, estimator: str | None, side: str | None
) -> None:
    """Raise an error if a statistic cannot be used with this estimator or with censored samples."""
    if side and not statistic.uses_plot:
        raise InputError(
            f"{statistic.symbol} needs a whole sample, but these values are {side}-censored; "
            f"the PPCC test, {option('statistic', 'ppcc')}, allows for censoring"
        )
    if estimator and family.shape is None:
        raise InputError(f"an estimator needs a family with a shape, not {family.name}")
    if estimator and statistic.estimator is None:
        raise InputError(f"{statistic.symbol} needs a known shape, so it takes no estimator")
    if estimator and (estimator == "fit") != statistic.uses_fit:
        raise InputError(
            f"the estimator {estimator!r} is not for {statistic.symbol}; "
            f"use {option('estimator', statistic.estimator)}"
        )


def without_plot(statistic: Statistic, positions: Any, quantiles: str) -> tuple[None, str]:
    """Return the default positions and quantiles, and warn that any others have no effect."""
    for key, value, default in ("positions", positions, None), ("quantiles", quantiles, "exact"):
        if value != default:
            warn_unused(option(key, value), f"{statistic.symbol} uses no probability plot")
    return None, "exact"


def versioned_digest(key: str) -> str:
    """Return a short name for a cached result, which changes with ppccsim's or SciPy's version."""
    return hashlib.sha256(f"{__version__} {scipy.__version__} {key}".encode()).hexdigest()[:32]
