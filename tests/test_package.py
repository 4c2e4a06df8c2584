import doctest
import re

import pytest

import ppccsim

LAYERS = [
    "distributions",
    "engine",
    "tables",
    "inference",
    "experiments",
    "records",
    "hydrology",
    "report",
    "cli",
]


def test_each_part_imports_only_from_those_above_it(root):
    for depth, part in enumerate(LAYERS):
        for path in (root / "ppccsim" / part).glob("*.py"):
            imported = set(
                re.findall(r"(?:from|import) ppccsim\.([a-z]+)", path.read_text("utf-8"))
            )
            assert imported <= set(LAYERS[: depth + 1]), path


@pytest.mark.parametrize("name", ppccsim.__all__)
def test_public_names_are_documented_and_their_examples_hold(name):
    public = getattr(ppccsim, name)
    assert public.__doc__
    examples = doctest.DocTestParser().get_doctest(public.__doc__, {name: public}, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_links_in_the_docs_lead_somewhere(root):
    for page in [root / "README.md", *root.glob("docs/*.md"), *root.glob("results/*.md")]:
        for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if heading:
                assert f"# {heading.replace('-', ' ')}" in linked.read_text("utf-8").lower(), page
