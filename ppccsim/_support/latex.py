"""Plain text and names as LaTeX, with markup escaped and Greek letters in math mode."""

import html
import re
import unicodedata

_GREEK = {
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda"),
    *("mu", "nu", "xi", "pi", "rho", "sigma", "tau", "phi", "chi", "psi", "omega", "iota"),
}
_CAPITALS = {"gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "phi", "psi", "omega"}
_SPELLINGS = {"lam": "lambda", "lamda": "lambda", "lmbda": "lambda"}
_ALSO_FAMILIES = {"alpha", "beta", "gamma", "chi"}
_MARKS = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "≈": r"$\approx$",
    "–": "--",
    "²": "$^2$",
}
_TOKEN = re.compile(r"(?<![\w:.-])(?:[^\W\d_]+²?(?![\w(-])|-(?=\d))|.", re.DOTALL)


def escape(text: str) -> str:
    """Return text for LaTeX, in which symbols such as kappa, κ and A² are set as mathematics."""

    def convert(match: re.Match[str]) -> str:
        token, before, after = match[0], match.string[: match.start()], match.string[match.end() :]
        is_parameter = after.startswith((" =", " known", " estimated", " fitted", " from"))
        is_family = token in _ALSO_FAMILIES and not is_parameter and bool(before or after)
        is_symbol = re.fullmatch("[A-Z]²", token) or (token == "n" and not before + after)
        if is_symbol or (_greek(token) and not is_family):
            return f"${math_name(token)}$"
        if token == "-" and after[:1].isdigit() and before[-1:] in ("", " ", "("):
            return "$-$"
        return "".join(f"${greek}$" if (greek := _greek(x)) else _MARKS.get(x, x) for x in token)

    return _TOKEN.sub(convert, " ".join(text.split()))


def math_name(name: str) -> str:
    """Return the name of a parameter or a statistic for use in math mode."""
    if greek := _greek(name):
        return greek
    if name.startswith("shape_"):  # a shape that is called alpha or n
        return math_name(name.removeprefix("shape_")) + r"_{\mathrm{shape}}"
    if re.fullmatch("[A-Za-z]²?", name):
        return name.replace("²", "^2")
    letters = re.sub(r"[^A-Za-z0-9]+", r"\\,", name)
    return rf"\mathit{{{letters}}}"


def greek_letter(name: str) -> str:
    """Return the Greek letter that has this name, or else the name itself."""
    name = _SPELLINGS.get(name, name)
    return html.unescape(f"&{name};") if name in _GREEK else name


def _greek(name: str) -> str | None:
    """Return the command for a Greek letter, which may be given as itself or by its name."""
    is_capital = False
    if len(name) == 1 and (words := unicodedata.name(name, "").lower().split())[:1] == ["greek"]:
        name, is_capital = words[-1], "capital" in words
    name = _SPELLINGS.get(name, name)
    if name not in (_CAPITALS if is_capital else _GREEK):
        return None
    return "\\" + (name.title() if is_capital else name)
