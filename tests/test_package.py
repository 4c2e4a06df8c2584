import doctest
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import ppccsim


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


def test_links_in_the_docs_lead_somewhere(root):
    for page in [root / "README.md", *root.glob("docs/*.md"), *root.glob("results/*.md")]:
        for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
                assert heading in [title.replace(" ", "-") for title in titles], page
