"""A closed form's formula, written out for Python, R, a spreadsheet, LaTeX or as text.

The critical distance is exp(P)/divisor, where P is a polynomial in some variables.
"""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, Range
from ppccsim._support.latex import math_name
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


def design_matrix(
    variables: list[Variable], terms: list[Powers], arguments: dict[str, Floats]
) -> Floats:
    """Return a column for each term: the product of the variables, raised to its powers."""
    values = [variable.at(arguments) for variable in variables]
    columns = [np.prod([x**k for x, k in zip(values, term, strict=True)], 0) for term in terms]
    return np.stack(columns, axis=-1)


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
    is_short: bool = False
    """Whether it is written as a plain sum, with the variables' definitions in its terms."""
    clips_shape: bool = False
    """Whether a shape outside its range is moved to the nearer end, and not refused."""

    def limits(self, words: Mapping[str, str], template: str, in_code: bool = True) -> list[str]:
        """Return each argument's range as text, from a template with the fields x, low and high."""
        is_clipped = self.clips_shape and in_code
        keys = [key for key in self.ranges if not (is_clipped and key == "shape")]
        return [self._with_range(key, words, template) for key in keys]

    def clipping(self, words: Mapping[str, str], template: str) -> list[str]:
        """Return the code that moves the shape into its range, if the formula does that."""
        return [self._with_range("shape", words, template)] if self.clips_shape else []

    def _with_range(self, key: str, words: Mapping[str, str], template: str) -> str:
        x, (low, high) = f"abs({key})" if key in self.folded else key, self.ranges[key]
        return template.format(x=_translate(x, words), low=f"{low:.12g}", high=f"{high:.12g}")

    def definitions(self, words: Mapping[str, str]) -> list[tuple[str, str]]:
        """Return the letter and the definition of each variable that the terms do not spell out."""
        pairs = [] if self.is_short else self.variables.items()
        return [(letter, _translate(text, words)) for letter, text in pairs]

    def code(self, words: Mapping[str, str], gap: str) -> str:
        """Return P as code in terms of the `definitions`, with `gap` before each outermost sign."""
        if self.is_short:
            return _translate(self.plain_sum("*", gap), words)
        return _horner(self.polynomial, list(self.variables), gap)

    def plain_sum(self, times: str, gap: str = " ") -> str:
        terms = []
        for powers, value in self.polynomial.items():
            product = format_product(self.variables.values(), powers, times, _decimal(abs(value)))
            terms.append(f"{'-' if value < 0 else '+'} {product}")
        return re.sub(r"^\+ |(?<=^-) ", "", gap.join(terms))

    def comment(self, mark: str, in_code: bool = True) -> str:
        """Return the caption as comment lines, sanitised so that none of it can run as code."""
        aliases = [f"{key} is {label}" for key, label in self.labels.items() if key != label]
        text = self.caption + "".join(f" The argument {alias}." for alias in aliases if in_code)
        harmless = re.sub(r'["\\]', "'", " ".join(text.split()))
        return textwrap.fill(harmless, 88, initial_indent=mark, subsequent_indent=mark)


def format_factors(symbols: Iterable[str], powers: Powers) -> list[str]:
    """Return the factors of a polynomial's term as text, such as `["x^2", "y"]`."""
    return [x if k == 1 else f"{x}^{k}" for x, k in zip(symbols, powers, strict=True) if k]


def format_product(definitions: Iterable[str], powers: Powers, times: str, first: str = "") -> str:
    """Return a term with its variables written out, such as `0.3*shape^2*ln(n)/sqrt(n)`."""
    atoms = [x if re.fullmatch(r"\w+(\(.*\))?", x) else f"({x})" for x in definitions]
    above = format_factors(atoms, tuple(max(k, 0) for k in powers))
    below = format_factors(atoms, tuple(max(-k, 0) for k in powers))
    return "/".join([times.join(filter(None, [first, *above])) or "1", *below])


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")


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
        *formula.clipping(words, "    shape = min(max({x}, {low}), {high})"),
        *(f"    {letter} = {text}" for letter, text in formula.definitions(words)),
        "    p = (" + formula.code(words, "\n         ") + ")",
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
        *formula.clipping(words, "  shape <- pmin(pmax({x}, {low}), {high})"),
        *(f"  {letter} <- {text}" for letter, text in formula.definitions(words)),
        "  p <- (" + formula.code(words, "\n        ") + ")",
        f"  {_result(formula, 'exp(p)')}",
        "}",
    ]
    return "\n".join(lines)


def _spreadsheet(formula: Formula) -> str:
    """Return a spreadsheet formula that reads its arguments from the cells A2, B2 and so on."""
    cells = {key: f"{ascii_uppercase[i]}2" for i, key in enumerate(formula.ranges)}
    words = cells | {"ln": "LN", "sqrt": "SQRT", "asinh": "ASINH", "abs": "ABS"}
    inside = ",".join(formula.limits(words, "{x}>={low},{x}<={high}"))
    for clipped in formula.clipping(words, "MEDIAN({low},{x},{high})"):
        words["shape"] = clipped
    letters = {letter: f"({text})" for letter, text in formula.definitions(words)}
    result = _result(formula, f"EXP({_translate(formula.code(words, ' '), letters)})")
    return f"=IF(AND({inside}),{result},NA())".replace(" ", "")


def _latex(formula: Formula) -> str:
    comment = formula.comment("% ", in_code=False)
    return f"{comment}\n\\begin{{align*}}\n{aligned_equations(formula)}\n\\end{{align*}}"


def aligned_equations(formula: Formula) -> str:
    """Return the formula as the rows of a LaTeX alignment."""
    words = {key: math_name(label) for key, label in formula.labels.items()}
    remarks = []
    if formula.clips_shape:
        words["shape"] = rf"\hat{{{words['shape']}}}"
        remark = "is the matched estimate, moved to the nearer end if it is outside its range"
        remarks.append(rf"&{words['shape']} \text{{ {remark}}}")
    words |= {"ln": r"\ln", "sqrt": r"\sqrt", "asinh": r"\operatorname{arsinh}"}

    def typeset(text: str) -> str:
        text = re.sub(r"sqrt\((\w+)\)", r"sqrt{\1}", re.sub(r"abs\((\w+)\)", r"|\1|", text))
        if formula.is_short:
            text = re.sub(r"ln\((\w+)\)", r"ln \1", re.sub(r"(ln\(\w+\))\^", r"(\1)^", text))
        return _translate(re.sub(r"\^([\d.]+)", r"^{\1}", text), words).replace("*", r"\,")

    ranges = r",\quad ".join(map(typeset, formula.limits({}, r"{low} \le {x} \le {high}", False)))
    if formula.is_short:
        terms = [typeset(_as_fraction(term)) for term in formula.plain_sum("*", "\n").splitlines()]
        distance = math_name(formula.statistic.symbol)
        distance = distance if formula.statistic.rejects == "above" else f"(1 - {distance})"
        lines = [*_rows(rf"\ln {distance}", terms), rf"&\text{{for }} {ranges}"]
        return " \\\\\n".join(lines + remarks)
    terms = []
    for powers, value in formula.polynomial.items():
        number = re.sub(r"e([+-]\d+)", lambda e: rf" \cdot 10^{{{int(e[1])}}}", f"{value:+.7g}")
        terms.append(r"\,".join([number, *format_factors(formula.variables, powers)]))
    lines = [
        rf"{math_name(formula.statistic.symbol)} &= {_result(formula, 'e^{P}')}, \qquad {ranges}",
        *(f"{key} &= {typeset(text)}" for key, text in formula.variables.items()),
        *_rows("P", terms),
    ]
    return " \\\\\n".join(lines + remarks)


def _as_fraction(term: str) -> str:
    """Put a term's divisors under a bar, since ln n/n would be ambiguous."""
    above, *below = re.split(r"/(?!\d)", term)
    if not below:
        return term
    sign, numerator = re.split(r"(?=\d)", above, maxsplit=1)
    return rf"{sign}\frac{{{numerator}}}{{{'*'.join(below)}}}"


def _rows(left: str, terms: list[str]) -> list[str]:
    first, *rest = (" ".join(terms[i : i + 3]) for i in range(0, len(terms), 3))
    return [f"{left} &= {first.removeprefix('+')}", *(rf"&\quad {row}" for row in rest)]


def _outline(formula: Formula) -> str:
    return f"{textwrap.fill(formula.caption, 100)}\n{equation_as_text(formula)}"


def equation_as_text(formula: Formula) -> str:
    """Return a short equation, or else how to use a list of the terms and their coefficients."""
    ranges = ", ".join(formula.limits(formula.labels, "{low} <= {x} <= {high}", in_code=False))
    if formula.is_short:
        text = re.sub(r"abs\(shape\)", "|shape|", formula.plain_sum(" ", "\n"))
        rows = [f"ln({formula.statistic.distance_symbol}) ="]
        for term in _translate(text, formula.labels).splitlines():
            if len(rows[-1] + term) > 96:
                rows.append("   ")
            rows[-1] += f" {term}"
        lines = ["\n".join(rows)]
    else:
        equation = f"{formula.statistic.symbol} = {_result(formula, 'exp(P)')}"
        lines = [f"{equation}, where P is the sum of each term times its coefficient"]
        lines += [f"{x} = {text}" for x, text in formula.definitions(formula.labels) if "/" in text]
    return ";\n".join([*lines, f"for {ranges}"])


FORMATTERS: dict[str, Callable[[Formula], str]] = {
    "text": _outline,
    "python": _python,
    "r": _r,
    "spreadsheet": _spreadsheet,
    "latex": _latex,
}
