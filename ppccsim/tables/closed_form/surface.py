"""A fitted closed form, evaluated or written out for Python, R, a spreadsheet, LaTeX or as text.

The critical distance is exp(P)/divisor, where P is a polynomial in some variables.
"""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import INTERNAL, Floats, InputError, Numbers, Range, choose, unwrap
from ppccsim.statistics.statistic import Statistic

Powers = tuple[int, ...]
"""One term of a polynomial, given as the exponent of each variable."""


class Variable(NamedTuple):
    letter: str
    argument: str
    definition: str
    """The variable as text that uses the argument's name, `ln`, `abs`, `sqrt`, `asinh` and `^`."""
    function: Callable[[Floats], Floats]
    centre: float = 0.0
    half_range: float = 1.0

    def at(self, arguments: dict[str, Floats]) -> Floats:
        return (self.function(arguments[self.argument]) - self.centre) / self.half_range


class Cells(NamedTuple):
    """The table cells to which a closed form is fitted, as flat arrays."""

    arguments: dict[str, Floats]
    distances: Floats
    standard_error: Floats


@dataclass(frozen=True)
class Formula:
    statistic: Statistic
    variables: dict[str, str]
    """The definition of each variable, by its letter."""
    polynomial: dict[Powers, float]
    divisor: float
    ranges: dict[str, Range]
    """The range over which each argument is valid, in the order of the arguments."""
    folded: frozenset[str]
    """The arguments whose range applies to their absolute value."""
    labels: dict[str, str]
    """The name shown to readers for each argument. Exported code uses the keyword instead."""
    caption: str

    def limits(self, words: Mapping[str, str], template: str) -> list[str]:
        """Return each argument's range as text, from a template with the fields x, low and high."""
        limits = []
        for key, (low, high) in self.ranges.items():
            x = _translate(f"abs({key})" if key in self.folded else key, words)
            limits.append(template.format(x=x, low=f"{low:.12g}", high=f"{high:.12g}"))
        return limits

    def comment(self, mark: str, in_code: bool = True) -> str:
        """Return the caption as comment lines, sanitised so that none of it can run as code."""
        aliases = [f"{key} is {label}" for key, label in self.labels.items() if key != label]
        text = self.caption + "".join(f" The argument {alias}." for alias in aliases if in_code)
        harmless = re.sub(r'["\\]', "'", " ".join(text.split()))
        return textwrap.fill(harmless, 88, initial_indent=mark, subsequent_indent=mark)


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A closed form for critical values, from `fit_surface`. Call it as `surface(n, shape)`.

    Attributes
    ----------
    table : str
        This is the name of the table that was fitted.
    form : {"polynomial", "vogel-mcmartin"}
        As in `fit_surface`.
    caption : str
        This sentence states all the settings that define the test, and the fit's largest error.
    alpha : float or None
        This is the level. If it is None, the surface takes `alpha=` when it is called.
    ranges : dict
        These are the arguments' ranges. Values outside are refused; a skew may take either sign.
    terms : list of str
        These are the terms of the polynomial, such as ``x^2 y``.
    coefficients : ndarray
        These are the coefficients of the terms.
    max_error : float
        This is the largest relative error in 1 − r, or in another statistic, over the fitted cells.
    cross_validated_error : float or None
        This is the largest such error on cells left out of the fit, for the polynomial form.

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
            This is the language to write in. "text" gives an outline without the coefficients.
        """
        return _FORMATTERS[choose(language, _FORMATTERS, "language")](self.expression)

    def residuals(self) -> Floats:
        # The relative error of the distance at each fitted cell.
        return self._distances(self.cells.arguments) / self.cells.distances - 1

    def __repr__(self) -> str:
        size = f"{len(self.terms)} terms, within {self.max_error:.2%}"
        return f"<{self.form} surface of {self.table!r}: {size}>"

    def __str__(self) -> str:
        pairs = zip(self.coefficients, self.terms, strict=True)
        return "\n".join([self.formula("text"), *(f"{c:15.7g}  {term}" for c, term in pairs)])

    def _within_range(self, key: str, given: Any) -> Floats:
        values, (low, high) = checks.as_floats(given, key), self.ranges[key]
        size = np.abs(values) if key in self.expression.folded else values
        if (outside := (size < low) | (size > high)).any():
            fitted = f"the range of the fit, {low:g} to {high:g}"
            raise InputError(f"{key} = {values[outside][0]:g} is outside {fitted}")
        return values

    def _distances(self, arguments: dict[str, Floats]) -> Floats:
        design = design_matrix(self._variables, list(self.expression.polynomial), arguments)
        return np.exp(design @ self.coefficients) / self.expression.divisor


def design_matrix(
    variables: list[Variable], terms: list[Powers], arguments: dict[str, Floats]
) -> Floats:
    """Return a column for each term: the product of the variables, raised to its powers."""
    values = [variable.at(arguments) for variable in variables]
    columns = [np.prod([x**k for x, k in zip(values, term, strict=True)], 0) for term in terms]
    return np.stack(columns, axis=-1)


def format_factors(symbols: Iterable[str], powers: Powers) -> list[str]:
    """Return the factors of a polynomial's term as text, such as `["x^2", "y"]`."""
    return [x if k == 1 else f"{x}^{k}" for x, k in zip(symbols, powers, strict=True) if k]


def _translate(expression: str, words: Mapping[str, str]) -> str:
    return re.sub(r"\b[a-z_]+\b|\^", lambda word: words.get(word[0], word[0]), expression)


def _horner(polynomial: Mapping[Powers, float], letters: list[str], gap: str = " ") -> str:
    """Return a polynomial in Horner's nested form, with `gap` before each outermost plus sign."""
    if not letters:
        return f"{polynomial[()]:.7g}"
    text = ""
    for power in range(max(term[0] for term in polynomial), -1, -1):
        part = {term[1:]: value for term, value in polynomial.items() if term[0] == power}
        pieces = [_horner(part, letters[1:])] if part else []
        text = f"{gap}+ ".join([*pieces, f"{letters[0]}*({text})"] if text else pieces)
    return text


def _result(formula: Formula, exponential: str) -> str:
    divided = "" if formula.divisor == 1 else f" / {formula.divisor:g}"
    return formula.statistic.formula(exponential) + divided


def _python(formula: Formula) -> str:
    words = {"ln": "math.log", "sqrt": "math.sqrt", "asinh": "math.asinh", "^": "**"}
    inside = " and ".join(formula.limits(words, "{low} <= {x} <= {high}"))
    lines = [
        f"def critical_value({', '.join(formula.ranges)}):",
        f'    """{formula.comment("    ").lstrip()}"""',
        f"    if not ({inside}):",
        '        raise ValueError("outside the range of the fit")',
        *(f"    {key} = {_translate(text, words)}" for key, text in formula.variables.items()),
        "    p = (" + _horner(formula.polynomial, list(formula.variables), "\n         ") + ")",
        f"    return {_result(formula, 'math.exp(p)')}",
    ]
    return "import math\n\n\n" + "\n".join(lines)


def _r(formula: Formula) -> str:
    words = {"ln": "log"}
    inside = ", ".join(formula.limits(words, "{x} >= {low}, {x} <= {high}"))
    lines = [
        formula.comment("# "),
        f"critical_value <- function({', '.join(formula.ranges)}) {{",
        f"  stopifnot({inside})",
        *(f"  {key} <- {_translate(text, words)}" for key, text in formula.variables.items()),
        "  p <- (" + _horner(formula.polynomial, list(formula.variables), "\n        ") + ")",
        f"  {_result(formula, 'exp(p)')}",
        "}",
    ]
    return "\n".join(lines)


def _spreadsheet(formula: Formula) -> str:
    """Return a spreadsheet formula that reads its arguments from the cells A2, B2 and so on."""
    cells = {key: f"{ascii_uppercase[i]}2" for i, key in enumerate(formula.ranges)}
    words = cells | {"ln": "LN", "sqrt": "SQRT", "asinh": "ASINH", "abs": "ABS"}
    inside = ",".join(formula.limits(words, "{x}>={low},{x}<={high}"))
    letters = [f"({_translate(text, words)})" for text in formula.variables.values()]
    result = _result(formula, f"EXP({_horner(formula.polynomial, letters)})")
    return f"=IF(AND({inside}),{result},NA())".replace(" ", "")


def _latex(formula: Formula) -> str:
    words = {key: _latex_name(label) for key, label in formula.labels.items()}
    words |= {"ln": r"\ln", "sqrt": r"\sqrt", "asinh": r"\operatorname{arsinh}"}

    def typeset(text: str) -> str:
        text = re.sub(r"sqrt\((\w+)\)", r"sqrt{\1}", re.sub(r"abs\((\w+)\)", r"|\1|", text))
        return _translate(re.sub(r"\^([\d.]+)", r"^{\1}", text), words)

    terms = []
    for powers, value in formula.polynomial.items():
        factors = format_factors(formula.variables, powers)
        number = re.sub(r"e([+-]\d+)", lambda e: rf" \cdot 10^{{{int(e[1])}}}", f"{value:+.7g}")
        terms.append(r"\,".join([number, *factors]))
    rows = [" ".join(terms[start : start + 3]) for start in range(0, len(terms), 3)]
    ranges = r",\quad ".join(map(typeset, formula.limits({}, r"{low} \le {x} \le {high}")))
    symbol = _latex_symbol(formula.statistic.symbol)
    lines = [
        f"{symbol} &= {_result(formula, 'e^{P}')}, \\qquad {ranges}",
        *(f"{key} &= {typeset(text)}" for key, text in formula.variables.items()),
        f"P &= {rows[0].removeprefix('+')}",
        *(rf"&\quad {row}" for row in rows[1:]),
    ]
    body = " \\\\\n".join(lines)
    return f"{formula.comment('% ', in_code=False)}\n\\begin{{align*}}\n{body}\n\\end{{align*}}"


def _latex_symbol(symbol: str) -> str:
    return symbol.replace("²", "^2") if re.fullmatch("[A-Za-z]²?", symbol) else _latex_name(symbol)


def _latex_name(name: str) -> str:
    if name in ("alpha", "beta", "gamma", "kappa", "lambda", "mu", "nu", "sigma", "theta", "xi"):
        return "\\" + name
    if name == "n":
        return name
    letters = re.sub(r"[\W_]+", r"\\,", name)
    return rf"\mathit{{{letters}}}"


def _outline(formula: Formula) -> str:
    """Return the text that explains how to use a list of the terms and their coefficients."""
    rescaled = [
        f"{key} = {_translate(text, formula.labels)}"
        for key, text in formula.variables.items()
        if "/" in text
    ]
    equation = f"{formula.statistic.symbol} = {_result(formula, 'exp(P)')}"
    result = f"{equation}, where P is the sum of each term times its coefficient"
    ranges = ", ".join(formula.limits(formula.labels, "{low} <= {x} <= {high}"))
    body = ";\n".join([result, *rescaled, f"for {ranges}"])
    return f"{textwrap.fill(formula.caption, 100)}\n{body}"


_FORMATTERS: dict[str, Callable[[Formula], str]] = {
    "text": _outline,
    "python": _python,
    "r": _r,
    "spreadsheet": _spreadsheet,
    "latex": _latex,
}
