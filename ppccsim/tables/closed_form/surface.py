"""A fitted closed form, which gives critical values and its own formula."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import INTERNAL, Floats, InputError, Numbers, Range, choose, unwrap
from ppccsim._support.notebooks import ShownInNotebooks
from ppccsim.tables.closed_form.formula import FORMATTERS, Formula, Variable, design_matrix


class Cells(NamedTuple):
    """The table cells to which a closed form is fitted, as flat arrays."""

    arguments: dict[str, Floats]
    distances: Floats
    standard_error: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Surface(ShownInNotebooks):
    """A closed form for critical values, from `fit_surface`. Call it as `surface(n, shape)`.

    Attributes
    ----------
    table : str
        This is the name of the table that was fitted.
    form : {"polynomial", "vogel-mcmartin"}
        As in `fit_surface`.
    caption : str
        This sentence states all the settings that define the test, and the fit's accuracy.
    alpha : float or None
        This is the level. If it is None, the surface takes `alpha=` when it is called.
    ranges : dict
        These are the arguments' ranges. A skew may take either sign. Values outside are refused,
        unless the caption says that an estimate of the shape is moved to the nearer end.
    terms : list of str
        These are the terms of the polynomial, such as ``x^2 y``.
    coefficients : ndarray
        These are the coefficients of the terms.
    max_error : float
        This is the largest relative error in 1 − r, or in another statistic, over the fitted cells.
    cross_validated_error : float or None
        This is the largest such error on cells left out of the fit, for the polynomial form.
    true_levels : (float, float)
        These are the least and the greatest share of true samples that the closed form rejects,
        at and between the table's cells. If it covers many levels, they are for 5%, or the nearest.

    Examples
    --------
    >>> surface = ppccsim.fit_surface(ppccsim.open_tables()["normal"], n_range=(10, 100))
    >>> round(surface(50), 3)
    0.977
    """

    table: str
    form: str
    caption: str
    alpha: float | None
    ranges: dict[str, Range]
    terms: list[str]
    coefficients: Floats
    max_error: float
    cross_validated_error: float | None
    true_levels: Range
    _variables: list[Variable]
    expression: Formula = field(repr=False, metadata=INTERNAL)
    cells: Cells = field(repr=False, metadata=INTERNAL)

    def __call__(
        self,
        n: ArrayLike,
        shape: ArrayLike | None = None,
        *,
        censored_share: ArrayLike | None = None,
        alpha: ArrayLike | None = None,
    ) -> Numbers:
        given = {"n": n, "shape": shape, "censored_share": censored_share, "alpha": alpha}
        if self.alpha is not None and np.all(alpha == self.alpha):
            given["alpha"] = None
        for key, value in given.items():
            if (value is None) == (key in self.ranges):
                raise InputError(f"this surface {'needs' if value is None else 'takes no'} {key}")
        arguments = {key: self._within_range(key, given[key]) for key in self.ranges}
        broadcast = dict(zip(arguments, checks.broadcast(**arguments), strict=True))
        return unwrap(self.expression.statistic.from_distance(self._distances(broadcast)))

    def formula(self, language: str = "python") -> str:
        """Return the closed form as text to paste elsewhere.

        Parameters
        ----------
        language : {"python", "r", "spreadsheet", "latex", "text"}
            This is the language to write in. "text" gives a short equation in full, and a longer
            one as an outline without the coefficients.
        """
        return FORMATTERS[choose(language, FORMATTERS, "language")](self.expression)

    def residuals(self) -> Floats:
        # The relative error of the distance at each fitted cell.
        return self._distances(self.cells.arguments) / self.cells.distances - 1

    def __repr__(self) -> str:
        size = f"{len(self.terms)} terms, within {self.max_error:.2%}"
        return f"<{self.form} surface of {self.table!r}: {size}>"

    def __str__(self) -> str:
        if self.expression.is_short:
            return self.formula("text")
        pairs = zip(self.coefficients, self.terms, strict=True)
        return "\n".join([self.formula("text"), *(f"{c:15.7g}  {term}" for c, term in pairs)])

    def _within_range(self, key: str, given: Any) -> Floats:
        values, (low, high) = checks.as_floats(given, key), self.ranges[key]
        size = np.abs(values) if key in self.expression.folded else values
        if key == "shape" and self.expression.clips_shape:
            return np.clip(size, low, high)
        if (outside := (size < low) | (size > high)).any():
            fitted = f"the range of the fit, {low:g} to {high:g}"
            raise InputError(f"{key} = {values[outside][0]:g} is outside {fitted}")
        return values

    def _distances(self, arguments: dict[str, Floats]) -> Floats:
        design = design_matrix(self._variables, list(self.expression.polynomial), arguments)
        return np.exp(design @ self.coefficients) / self.expression.divisor
