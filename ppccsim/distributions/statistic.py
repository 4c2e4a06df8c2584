"""The statistic r, and the choices that define it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppccsim._checks import Floats, InputError, choose
from ppccsim.distributions.custom import find_family
from ppccsim.distributions.families import SKEW, Family
from ppccsim.distributions.positions import check_positions, is_symmetric, plotting_positions
from ppccsim.distributions.quantiles import kirby, wilson_hilferty

_APPROXIMATIONS = {"kirby": kirby, "wilson-hilferty": wilson_hilferty}
ESTIMATORS = ("moments", "unbiased", "lmoments", "ppcc")

LARGEST_SKEW = 25.0
"""Skew estimates are held within this: Kirby's factors stop increasing with p at 27.5."""


@dataclass(frozen=True)
class Method:
    """How the probability plot is drawn. With n and the true shape, it fixes the law of r."""

    family: Family
    positions: str | float
    quantiles: str = "exact"
    estimator: str | None = None
    """Draw the plot at this estimate of the shape, not at the true one."""

    @classmethod
    def of(
        cls,
        distribution: Any,
        positions: Any = None,
        quantiles: str = "exact",
        estimator: str | None = None,
    ) -> "Method":
        """Check a user's choices, and fill in the defaults."""
        family = find_family(distribution)
        positions = family.positions if positions is None else check_positions(positions)
        quantiles = choose(quantiles, ["exact", *_APPROXIMATIONS], "quantiles")
        estimator = None if estimator is None else choose(estimator, ESTIMATORS, "estimator")
        for key, value, needs_skew in [
            ("positions", positions, positions == "nguyen"),
            ("quantiles", quantiles, quantiles != "exact"),
            ("estimator", estimator, estimator not in (None, "ppcc")),
        ]:
            if needs_skew and family.shape is not SKEW:
                raise InputError(
                    f"{key} = {value!r} is for pearson3 and logpearson3, not for {family.name}"
                )
        if estimator and (family.shape is None or family.shape.search is None):
            raise InputError(f"an estimator needs a named family with a shape, not {family.name}")
        return cls(family, positions, quantiles, estimator)

    @property
    def mirrored(self) -> bool:
        """Whether the law of r ignores the sign of the shape."""
        shape = self.family.shape
        return shape is not None and shape.mirrored and is_symmetric(self.positions)

    def settings(self) -> dict[str, str]:
        """The choices as text. `Method.of(**settings)` restores them."""
        chosen = {"distribution": self.family.name, "positions": str(self.positions)}
        chosen["quantiles"] = self.quantiles
        return chosen | ({"estimator": self.estimator} if self.estimator else {})

    def expected(self, n: int, shape: Any) -> Floats:
        """The plot's abscissae Mᵢ (Vogel & Kroll 1989, Eq. 3): one row for each shape."""
        shape = np.asarray(shape, dtype=np.float64)
        if self.quantiles == "kirby" and np.abs(shape).max() > LARGEST_SKEW:
            raise InputError(f"Kirby's quantiles need a skew within ±{LARGEST_SKEW:g}")
        column = shape[..., None] if shape.ndim else float(shape)
        p = plotting_positions(self.positions, n, column)
        with np.errstate(all="ignore"):
            if self.quantiles == "exact":
                m = self.family.at(column)(p, 1 - p)
            else:
                m = _APPROXIMATIONS[self.quantiles](p, 1 - p, column)
            rises = np.isfinite(m).all() and (m[..., -1] > m[..., 0]).all()
        if not rises:
            label = self.family.name if shape.ndim else self.family.label(float(shape))
            raise InputError(f"the quantiles of {label} are not finite and increasing at n = {n}")
        return m


def standardise(ordered: Floats) -> Floats:
    """Ordered rows, centred and of unit length. No location or scale overflows or cancels."""
    _, exponent = np.frexp(np.maximum(np.abs(ordered[..., :1]), np.abs(ordered[..., -1:])))
    z = np.ldexp(ordered, -exponent)
    z = z - z[..., ordered.shape[-1] // 2, None]
    z -= z.mean(axis=-1, keepdims=True)
    return z / np.sqrt(np.sum(z * z, axis=-1, keepdims=True))


def one_minus_r(ordered: Floats, expected: Floats) -> Floats:
    """1 − r (Vogel & Kroll 1989, Eq. 1), as half the squared distance between unit vectors."""
    return np.sum((standardise(ordered) - standardise(expected)) ** 2, axis=-1) / 2
