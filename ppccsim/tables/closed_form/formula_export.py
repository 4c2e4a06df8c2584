"""A closed form written out for Python, R, a spreadsheet or LaTeX, or as plain text.

The critical distance is exp(P)/divisor, where P is a polynomial in some variables. Each variable
is defined by text that uses the arguments' names, `ln`, `abs`, `sqrt`, `asinh` and `^`.
"""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from string import ascii_uppercase

from ppccsim._support.checks import Range, choose
from ppccsim.statistics.statistic import Statistic

Powers = tuple[int, ...]
"""One term of a polynomial, given as the exponent of each variable."""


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
        return [
            template.format(
                x=_translate(f"abs({key})" if key in self.folded else key, words),
                low=f"{low:.12g}",
                high=f"{high:.12g}",
            )
            for key, (low, high) in self.ranges.items()
        ]

    def format(self, language: str) -> str:
        return _FORMATTERS[choose(language, _FORMATTERS, "language")](self)

    def comment(self, mark: str, in_code: bool = True) -> str:
        """Return the caption as comment lines. Text quoted from a file cannot escape into code."""
        aliases = [f"{key} is {label}" for key, label in self.labels.items() if key != label]
        text = self.caption + "".join(f" The argument {alias}." for alias in aliases if in_code)
        harmless = re.sub(r'["\\]', "'", " ".join(text.split()))
        return textwrap.fill(harmless, 88, initial_indent=mark, subsequent_indent=mark)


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
    lines = [
        f"{formula.statistic.symbol} &= {_result(formula, 'e^{P}')}, \\qquad {ranges}",
        *(f"{key} &= {typeset(text)}" for key, text in formula.variables.items()),
        f"P &= {rows[0].removeprefix('+')}",
        *(rf"&\quad {row}" for row in rows[1:]),
    ]
    body = " \\\\\n".join(lines)
    return f"{formula.comment('% ', in_code=False)}\n\\begin{{align*}}\n{body}\n\\end{{align*}}"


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
    result = (
        f"{formula.statistic.symbol} = {_result(formula, 'exp(P)')}, "
        "where P is the sum of each term times its coefficient"
    )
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
