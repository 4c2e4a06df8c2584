import math
import re

import numpy as np
import pytest

import ppccsim
from ppccsim import InputError, fit_surface
from ppccsim._support.scales import Scale


@pytest.fixture(scope="module")
def atlas():
    return ppccsim.open_tables()


@pytest.fixture(scope="module")
def pearson3(atlas):
    return fit_surface(atlas["pearson3"], 0.05, n_range=(10, 1000), shape_range=(0, 5))


def evaluate(text):
    namespace = {}
    exec(text, namespace)
    return namespace["critical_value"]


def latex_value(text, arguments):
    """Evaluate the lines `r = …`, `x = …` and `P = …`, as a reader would."""
    text = text.replace(r"\alpha_{\mathrm{shape}}", r"\mathit{shape}")
    body = text.partition("\\begin{align*}\n")[2].partition("\n\\end")[0]
    body = body.replace("\\\\\n&\\quad", "").replace("\\operatorname{arsinh}", "asinh")
    body = re.sub(r"\\mathit\{.*?\}|\\kappa|\\sigma", "shape", body)
    first, *steps = body.split(" \\\\\n")
    result, ranges = first.split(", \\qquad ")
    names = [re.search(r"\\le \W*(\w+)", limits)[1] for limits in ranges.split(",\\quad")]
    scope = vars(math) | {"ln": math.log}
    for line in [*steps, result]:
        for place, name in enumerate(names):
            line = re.sub(rf"\b{name}\b", f"({arguments[place]})", line)
        line = re.sub(r"\|(.*?)\|", r"abs(\1)", line).replace("\\,", "*").replace("\\cdot", "*")
        line = line.translate(str.maketrans({"{": "(", "}": ")", "\\": "", "&": "", "^": "**"}))
        exec(line, scope)
    return scope["r"]


def test_25_coefficients_come_within_2_percent_on_other_cells(pearson3):
    assert len(pearson3.coefficients) <= 25
    formula = evaluate(pearson3.formula("python"))
    for n, skew in (
        (11, 4.8),
        (13, 0.05),
        (27, -2.2),
        (66, 0.4),
        (170, 3.3),
        (850, 0.15),
        (900, 4.7),
    ):
        null = ppccsim.simulate("pearson3", n, shape=skew, replicates=200_000, rng=1)
        value = 1 - null.critical_value(0.05)
        assert 1 - formula(n, skew) == pytest.approx(
            value, abs=0.02 * value + 3 * null.standard_error(0.05)
        )


@pytest.mark.parametrize(
    ("name", "shape"),
    [("normal", None), ("glo", -0.2), ("pearson5", 9), ("weibull3", 2.1), ("kappa2", 4.4)],
)
@pytest.mark.parametrize("alpha", [0.05, None])
@pytest.mark.filterwarnings("ignore:the fit is poor")  # 25 terms are too few for all the levels
def test_exported_formulas_give_the_surfaces_values(atlas, name, shape, alpha):
    surface = fit_surface(
        atlas[name],
        alpha,
        n_range=(10, 100),
        max_terms=25,
        **({} if alpha else {"alpha_range": (0.01, 0.1)}),
    )
    arguments = [value for value in (33, shape, None if alpha else 0.05) if value is not None]
    expected = surface(33, shape, alpha=0.05)
    assert 1 - expected == pytest.approx(
        1 - atlas[name].critical_value(33, shape=shape), rel=surface.max_error
    )
    assert evaluate(surface.formula("python"))(*arguments) == pytest.approx(expected, abs=1e-12)

    cells = dict(zip(["A2", "B2", "C2"], arguments, strict=False))
    functions = {"LN": math.log, "EXP": math.exp, "SQRT": math.sqrt, "ABS": abs, "NA": lambda: None}
    logic = {"AND": lambda *terms: all(terms), "IF": lambda test, yes, no: yes if test else no}
    spreadsheet = surface.formula("spreadsheet").removeprefix("=").replace("^", "**")
    assert eval(spreadsheet, cells | functions | logic) == pytest.approx(expected, abs=1e-12)

    r = surface.formula("r").replace("^", "**").replace("<-", "=")
    names = re.search(r"function\((.*)\)", r)[1].split(", ")
    *steps, last = re.split(r"\n  (?! )", r.removesuffix("\n}"))[1:]
    scope = dict(zip(names, arguments, strict=True)) | vars(math) | {"stopifnot": logic["AND"]}
    exec("\n".join(steps), scope)
    assert eval(last, scope) == pytest.approx(expected, abs=1e-12)
    assert latex_value(surface.formula("latex"), arguments) == pytest.approx(expected, abs=1e-12)


def test_a_surface_keeps_to_its_range(pearson3):
    assert pearson3.ranges == {"n": (10, 1000), "shape": (0, 5)}
    assert pearson3([10, 50], [[1], [-2]]).shape == (2, 2)
    for arguments, message in (
        ((9, 1), "n = 9 is outside"),
        ((50, -5.1), "outside"),
        ((50,), "needs shape"),
    ):
        with pytest.raises(InputError, match=message):
            pearson3(*arguments)
    with pytest.raises(InputError, match="takes no alpha"):
        pearson3(50, 1, alpha=0.01)
    with pytest.raises(ValueError, match="outside"):
        evaluate(pearson3.formula())(2000, 1)


def test_cross_validation_keeps_a_noisy_table_from_being_overfitted(config, tmp_path):
    sizes = np.unique(np.geomspace(20, 200, 25).astype(int)).tolist()
    table = ppccsim.run(config("replicates = 500", n=sizes), tmp_path / "noisy.h5")["t"]
    surface = fit_surface(table)
    truth = 1 - ppccsim.critical_value("normal", sizes)
    assert (
        np.std((1 - surface(sizes)) / truth)
        < np.std((1 - table.critical_value(sizes)) / truth) / 1.5
    )


def test_too_small_a_table_is_refused(config, tmp_path):
    with pytest.raises(InputError, match="at least three"):
        fit_surface(ppccsim.run(config(), tmp_path / "small.h5")["t"])


def test_the_command(cli, tmp_path, pearson3):
    common = ["fit", "atlas", "pearson3", "--n-range", 10, 1000, "--shape-range", 0, 5]
    assert cli(*common, "--format", "json").json()["coefficients"] == pearson3.coefficients.tolist()
    assert (
        cli(*common, "--format", "r", "--plot", tmp_path / "errors.svg").out
        == pearson3.formula("r") + "\n"
    )
    assert "error in 1" in (tmp_path / "errors.svg").read_text()


def test_a_range_is_covered_as_asked_or_a_warning_says_how_far(atlas):
    surface = fit_surface(atlas["pearson3"], n_range=(15, 120), shape_range=(-2.2, 0.3))
    assert surface.ranges == {"n": (15, 120), "shape": (0, 2.2)}
    for n, skew in (15, -2.2), (120, 0.3):
        exact = 1 - ppccsim.critical_value("pearson3", n, shape=skew)
        assert 1 - evaluate(surface.formula())(n, skew) == pytest.approx(exact, rel=0.01)
    with pytest.warns(ppccsim.PpccWarning, match="covers n only from 1000 to 10000"):
        fit_surface(atlas["normal"], n_range=(1000, 50_000))


def test_a_caption_states_all_that_defines_r(made, atlas):
    method1 = ppccsim.open_tables(made("vogel_mcmartin_1991"))["method1"]
    assert fit_surface(method1, 0.1).caption.startswith(
        "Critical r at alpha = 0.1 for pearson3, skew estimated by the unbiased skew G_u, "
        "blom positions, kirby quantiles, by true skew; within"
    )
    assert "weibull (r of ln x), gringorten positions" in fit_surface(atlas["weibull"]).caption


@pytest.mark.parametrize("scale", ["power -0.25", "power -2", "power 0.5", "asinh 0.3", "logit"])
def test_every_scale_is_formatted_as_it_is_computed(scale):
    parsed = Scale.parse(scale)
    names = {"ln": math.log, "sqrt": math.sqrt, "asinh": math.asinh, "s": 0.7}
    assert eval(parsed.formula("s").replace("^", "**"), names) == pytest.approx(parsed.forward(0.7))
    assert (str(parsed), parsed.inverse(parsed.forward(0.7))) == (scale, pytest.approx(0.7))
