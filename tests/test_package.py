import doctest
import re
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import ppccsim

PAGE_FOLDERS = [".", "docs", "examples", "results"]


@pytest.mark.parametrize("name", ppccsim.__all__)
def test_every_public_name_has_an_example_that_holds(name, root, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    imports = {"ppccsim": ppccsim, "np": np, "pd": pd}
    text = getattr(ppccsim, name).__doc__
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, imports, name, None, 0)
    )
    pyplot.close("all")
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_index_lists_every_public_name(root):
    index = (root / "docs/api.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `(\w+)` \|", index, re.MULTILINE)) == sorted(ppccsim.__all__)


def test_the_reference_shows_every_public_name_and_only_the_public_methods(root):
    page = (root / "docs/reference.md").read_text("utf-8")
    entries = re.findall(r"(?m)^::: ppccsim\.(\w+)\n(?: +options:\n +members: \[(.*)\])?", page)
    assert sorted(name for name, _ in entries) == sorted(ppccsim.__all__)
    methods = {name: members.split(", ") for name, members in entries if members}
    assert methods == {
        "NullDistribution": ["critical_value", "pvalue", "standard_error"],
        "Table": ["critical_value", "pvalue", "to_frame", "to_xarray"],
        "Study": ["to_frame", "to_xarray"],
        "Surface": ["formula"],
        "GofResult": ["critical_value"],
        "PpccResult": ["critical_value"],
        "Fit": ["quantile"],
    }
    for name, members in methods.items():
        for member in members:
            assert getattr(getattr(ppccsim, name), member).__doc__, (name, member)


def test_links_in_the_docs_lead_somewhere(root):
    for page in [page for folder in PAGE_FOLDERS for page in (root / folder).glob("*.md")]:
        for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, (page.name, target, heading)


def test_the_simulated_record_is_what_its_script_writes(root):
    script = runpy.run_path(str(root / "examples/simulate_daily_flows.py"))
    lines = (root / "examples/simulated_daily_flows.csv").read_text("utf-8").splitlines()
    assert lines == script["csv_text"]().splitlines()
    assert lines[0].startswith("# Simulated")


@pytest.mark.parametrize(
    ("analyse", "period", "printed"),
    [(ppccsim.lowflow, 10, "7Q10 is {:.2f} cubic"), (ppccsim.flood, 100, "flood of {:,.0f} cubic")],
)
def test_the_tutorial_quotes_the_design_flows_of_the_simulated_record(
    analyse, period, printed, root
):
    analysis = analyse(root / "examples/simulated_daily_flows.csv", procedures=["LP3-MM"])
    assert analysis.n == 40
    flow = analysis.fits["LP3-MM"].quantiles[period]
    assert printed.format(flow) in (root / "docs/tutorial.md").read_text("utf-8")


def test_the_files_that_the_design_names_exist(root):
    named = re.findall(
        r"`([\w/*]+(?:\.py|\.pyi|\.toml|/))`", (root / "docs/design.md").read_text("utf-8")
    )
    paths = [path for top in ("ppccsim", "tests", "configs") for path in (root / top).rglob("*")]
    assert len(named) > 50
    for name in named:
        assert name == "ppccsim/" or any(
            path.match(name.replace("NAME", "ppcc")) for path in paths
        ), name
