"""A family of one's own. A config names it as "python:families:tukey"."""

from typing import Any

from scipy.special import boxcox

import ppccsim


def tukey_quantile(p: Any, lam: float) -> Any:
    """Tukey's lambda distribution: (p^λ − (1 − p)^λ)/λ, which is the logistic at λ = 0."""
    return boxcox(p, lam) - boxcox(1 - p, lam)


tukey = ppccsim.define_family(tukey_quantile, name="tukey", shape_range=(-0.8, 1))
