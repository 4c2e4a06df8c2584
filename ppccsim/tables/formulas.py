"""A closed form, spelled for Python, R, a spreadsheet or LaTeX.

A formula is r = 1 − exp(P)/divisor, where P is a polynomial in variables made from n, the shape s
and the level a. The variables are spelled with `ln`, `abs`, `sqrt` and `^`.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ppccsim._checks import choose
from ppccsim.tables.polynomials import Powers


@dataclass(frozen=True)
class Formula:
    variables: dict[str, str]
    """Each variable's letter and definition."""
    polynomial: dict[Powers, float]
    divisor: float
    ranges: dict[str, tuple[float, float]]
    """For each argument, in order, among `n`, `s` and `a`."""
    folded: bool
    """The range of s is that of its size."""
    caption: str

    def limits(self, words: Mapping[str, str], template: str) -> list[str]:
        """Each range in a `template` with the fields x, low and high."""
        return [
            template.format(
                x=_translate("abs(s)" if key == "s" and self.folded else key, words),
                low=f"{low:.12g}",
                high=f"{high:.12g}",
            )
            for key, (low, high) in self.ranges.items()
        ]

    def spell(self, language: str) -> str:
        return _SPELLERS[choose(language, _SPELLERS, "language")](self)


_ARGUMENTS = {"n": "n", "s": "shape", "a": "alpha"}


def _translate(expression: str, words: Mapping[str, str]) -> str:
    return re.sub(r"\b[a-z]+\b|\^", lambda word: words.get(word[0], word[0]), expression)


def _horner(polynomial: Mapping[Powers, float], letters: list[str], gap: str = " ") -> str:
    """Nested multiplication, in the first letter outermost. `gap` sets off its steps."""
    if not letters:
        return f"{polynomial[()]:.7g}"
    text = ""
    for power in range(max(term[0] for term in polynomial), -1, -1):
        part = {term[1:]: value for term, value in polynomial.items() if term[0] == power}
        pieces = [_horner(part, letters[1:])] if part else []
        text = f"{gap}+ ".join([*pieces, f"{letters[0]}*({text})"] if text else pieces)
    return text


def _result(formula: Formula, exponential: str) -> str:
    return f"1 - {exponential}" + ("" if formula.divisor == 1 else f" / {formula.divisor:g}")


def _python(formula: Formula) -> str:
    words = _ARGUMENTS | {"ln": "math.log", "sqrt": "math.sqrt", "^": "**"}
    inside = " and ".join(formula.limits(words, "{low} <= {x} <= {high}"))
    lines = [
        f"def critical_value({', '.join(words[key] for key in formula.ranges)}):",
        f'    """{formula.caption}"""',
        f"    if not ({inside}):",
        '        raise ValueError("outside the range of the fit")',
        *(f"    {key} = {_translate(text, words)}" for key, text in formula.variables.items()),
        "    p = (" + _horner(formula.polynomial, list(formula.variables), "\n         ") + ")",
        f"    return {_result(formula, 'math.exp(p)')}",
    ]
    return "import math\n\n\n" + "\n".join(lines)


def _r(formula: Formula) -> str:
    words = _ARGUMENTS | {"ln": "log"}
    inside = ", ".join(formula.limits(words, "{x} >= {low}, {x} <= {high}"))
    lines = [
        f"# {formula.caption}",
        f"critical_value <- function({', '.join(words[key] for key in formula.ranges)}) {{",
        f"  stopifnot({inside})",
        *(f"  {key} <- {_translate(text, words)}" for key, text in formula.variables.items()),
        "  p <- (" + _horner(formula.polynomial, list(formula.variables), "\n        ") + ")",
        f"  {_result(formula, 'exp(p)')}",
        "}",
    ]
    return "\n".join(lines)


def _spreadsheet(formula: Formula) -> str:
    """The arguments are in A2, B2 and C2, in order."""
    cells = dict(zip(formula.ranges, ["A2", "B2", "C2"], strict=False))
    words = cells | {"ln": "LN", "sqrt": "SQRT", "abs": "ABS"}
    inside = ",".join(formula.limits(words, "{x}>={low},{x}<={high}"))
    letters = [f"({_translate(text, words)})" for text in formula.variables.values()]
    result = _result(formula, f"EXP({_horner(formula.polynomial, letters)})")
    return f"=IF(AND({inside}),{result},NA())".replace(" ", "")


def _latex(formula: Formula) -> str:
    def spell(text: str) -> str:
        text = re.sub(r"sqrt\((\w)\)", r"\\sqrt{\1}", re.sub(r"abs\((\w)\)", r"|\1|", text))
        return _translate(text, {"ln": r"\ln", "a": r"\alpha"})

    terms = []
    for powers, value in formula.polynomial.items():
        factors = zip(formula.variables, powers, strict=True)
        number = re.sub(r"e([+-]\d+)", lambda e: rf" \cdot 10^{{{int(e[1])}}}", f"{value:+.7g}")
        terms.append(
            number + "".join(rf"\,{x}" + (f"^{k}" if k > 1 else "") for x, k in factors if k)
        )
    rows = [" ".join(terms[start : start + 3]) for start in range(0, len(terms), 3)]
    ranges = map(spell, formula.limits({}, r"{low} \le {x} \le {high}"))
    lines = [
        f"r &= {_result(formula, 'e^{P}')}, \\qquad " + r",\quad ".join(ranges),
        *(f"{key} &= {spell(text)}" for key, text in formula.variables.items()),
        f"P &= {rows[0].removeprefix('+')}",
        *(rf"&\quad {row}" for row in rows[1:]),
    ]
    body = " \\\\\n".join(lines)
    return f"% {formula.caption}\n\\begin{{align*}}\n{body}\n\\end{{align*}}"


def _outline(formula: Formula) -> str:
    """How to use a list of the terms and coefficients."""
    stretched = [
        f"{key} = {_translate(text, _ARGUMENTS)}"
        for key, text in formula.variables.items()
        if "/" in text
    ]
    result = (
        f"r = {_result(formula, 'exp(P)')}, where P is the sum of each term times its coefficient"
    )
    ranges = ", ".join(formula.limits(_ARGUMENTS, "{low} <= {x} <= {high}"))
    return ";\n".join([result, *stretched, f"for {ranges}"])


_SPELLERS: dict[str, Callable[[Formula], str]] = {
    "text": _outline,
    "python": _python,
    "r": _r,
    "spreadsheet": _spreadsheet,
    "latex": _latex,
}
