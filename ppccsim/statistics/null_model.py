"""The null model: every choice that a null distribution depends on, except n and the shape."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ppccsim import __version__
from ppccsim._support.checks import Floats, InputError, choose, option
from ppccsim._support.interruptible import quantiles_in_pieces
from ppccsim._support.scales import LOGARITHMIC
from ppccsim._support.warnings import warn_unused
from ppccsim.families.built_in import FAMILIES, SKEW, is_built_in
from ppccsim.families.family import Family, Quantile, ShapeSearch
from ppccsim.families.fingerprints import Signature, persistent_digest
from ppccsim.families.quantile_functions import kirby, wilson_hilferty
from ppccsim.families.quantile_tables import QuantileTable, tabulate_quantiles
from ppccsim.families.shape_ranges import hashed_on_grid, with_shape_search
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.plotting_positions import EXPECTED, Positions, check_positions, is_symmetric
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_positions import UserPositions
from ppccsim.statistics.expected_order_statistics import (
    expected_order_statistics,
    with_expectations,
)
from ppccsim.statistics.find_statistic import find_statistic
from ppccsim.statistics.identity import SEARCHES, Identity
from ppccsim.statistics.known_parameters import split_known
from ppccsim.statistics.ppcc import PPCC
from ppccsim.statistics.statistic import Statistic

_APPROXIMATIONS = {"kirby": kirby, "wilson-hilferty": wilson_hilferty}
SKEW_ESTIMATORS = ("moments", "unbiased", "lmoments", "ppcc")
ESTIMATORS = (*SKEW_ESTIMATORS, "fit")


@dataclass(frozen=True)
class NullModel:
    """The family that samples are drawn from, and how their statistic is computed."""

    family: Family
    positions: Positions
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
        positions = check_positions(family.positions) if positions is None else positions
        needs_shape = isinstance(positions, UserPositions) and positions.needs_shape
        if needs_shape and family.shape is None:
            raise InputError(f"the positions {positions} take a shape, but {family.name} has none")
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
            is_default_range = is_built_in(family) or family.shape_range is None
            family = with_shape_search(family, kind=kind)
        model = cls(family, positions, quantiles, estimator, side, statistic, known.names)
        if estimator == "ppcc" and positions == EXPECTED and is_default_range:
            return model.searching(with_expectations(model.family, model.search))
        if estimator and known.names and model.search.ends[0] > 0:
            # With the location or the scale held, even a shape that hardly bends the plot matters.
            return model.searching(replace(model.search, scale=LOGARITHMIC))
        return model

    @classmethod
    def with_identity(
        cls, identity: Identity, family: Family, statistic: Statistic, positions: Positions
    ) -> "NullModel":
        """Return the model that has an identity, given the parts that may hold a user's code."""
        choices = identity.quantiles, identity.estimator, None, statistic, identity.known
        model = cls(family, positions, *choices)
        return model.searching(identity.search) if identity.estimator else model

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
    def reported_positions(self) -> str | float | None:
        """The plotting positions as a result gives them, if the statistic uses any."""
        rule = self.positions.name if isinstance(self.positions, UserPositions) else self.positions
        return rule if self.statistic.uses_plot else None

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
            self.positions if self.statistic.uses_plot else "",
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
        with np.errstate(all="ignore"):
            m = self._plotted_quantiles(ranks, shape)
            rises = np.isfinite(m).all(axis=-1) & (m[..., -1] > m[..., 0])
        if not rises.all():
            label = self.family.label(shape[~rises][0])
            if self.positions == EXPECTED:
                raise InputError(
                    f"the expected order statistics of {label} do not all exist, or barely do, "
                    f"as its tail is too heavy; {option('positions', 'exact-median')} would serve"
                )
            subject = f"the quantiles of {label}"
            raise InputError(f"{subject} are not finite and increasing at n = {ranks.n}")
        return np.ascontiguousarray(m)  # as the kernels need

    def _plotted_quantiles(self, ranks: Ranks, shape: Floats) -> Floats:
        if self.positions == EXPECTED:
            return expected_order_statistics(self._quantile_at, ranks, shape)
        column = shape[..., None] if shape.ndim else float(shape)
        p = ranks.positions(self.positions, column)
        if not self.family.is_custom:
            return self._quantile_at(column)(p, 1 - p)
        if p.ndim == 1:  # a user's function may be slow
            return quantiles_in_pieces(self.family.at, p, shape)
        pairs = zip(p.reshape(shape.size, -1), shape.ravel(), strict=True)
        rows = [quantiles_in_pieces(self.family.at, row, np.array(own)) for row, own in pairs]
        return np.reshape(rows, p.shape)

    def _quantile_at(self, shape: Any) -> Quantile:
        if self.quantiles == "exact":
            return self.family.at(shape)
        return lambda p, q: _APPROXIMATIONS[self.quantiles](p, q, shape)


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
