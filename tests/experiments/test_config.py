import pytest

import ppccsim
from ppccsim.engine import runner


@pytest.fixture(autouse=True)
def nothing_is_simulated(monkeypatch, request):
    if "refused" in request.node.name:
        monkeypatch.setattr(runner, "run_jobs", None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"distribution": None, "distribuion": '"normal"'}, "did you mean 'distribution'"),
        ({"distribution": '"normel"'}, "did you mean 'normal'"),
        ({"distribution": None}, "'distribution' is missing"),
        ({"n": "[2, 10]"}, "from 3 to 1,000,000, not 2"),
        ({"n": "[10, 10]"}, "n lists 10 twice"),
        ({"n": "[]"}, "n is empty"),
        ({"n": '["ten"]'}, "n should be a valid number, not 'ten'"),
        ({"n": "[10"}, "broken TOML"),
        ({"distribution": '"pearson3"'}, "needs a shape"),
        ({"shape": "1"}, "takes no shape"),
        ({"distribution": '"weibull3"', "shape": "[1, -1]"}, "must be positive"),
        ({"distribution": '"gev"', "shape": "[0, nan]"}, "finite"),
        ({"distribution": '"gev"', "shape": "[0, -90]"}, "not finite"),
        ({"distribution": '"scipy:poisson"', "parameters": "{mu = 3}"}, "discrete"),
        ({"parameters": "{a = 3}"}, "parameters go with"),
        ({"replicates": "[100, 200, 300]"}, "one for each"),
        ({"name": '"a/b"'}, "a name may hold only"),
        ({"seed": "3"}, "top of the file"),
        ({"top": "replicate = 100"}, "did you mean 'replicates'"),
        ({"top": "replicates = 10"}, "from 100 to"),
        ({"top": "seed = -1"}, "non-negative"),
        ({"top": '[[table]]\nname = "t"\ndistribution = "normal"\nn = 5'}, "name lists t twice"),
        (
            {"distribution": '"gev"', "shape": list(range(400)), "n": list(range(3, 303))},
            "120,000 cells",
        ),
    ],
)
def test_a_bad_config_is_refused_before_any_work(cli, config, tmp_path, keys, words):
    outcome = cli("run", config(**keys), "-o", tmp_path / "out.h5")
    assert outcome.refused("config.toml", words)
    assert len(outcome.err.splitlines()) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["config.toml"]


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"", "nothing to run"),
        (b"\x89HDF\xff", "not UTF-8"),
        (b"[table]\nn = 3", "double brackets"),
    ],
)
def test_other_files_are_refused(cli, tmp_path, contents, words):
    (tmp_path / "config.toml").write_bytes(contents)
    assert cli("run", tmp_path / "config.toml").refused(words)


def test_an_unwritable_output_is_refused(cli, config, tmp_path):
    assert cli("run", config(), "-o", tmp_path / "missing/out.h5").refused("does not exist")
    assert cli("run", config(), "-o", tmp_path).refused("not a file")
    assert cli("run", config(), "-o", config(), "--force").refused("it is the config")
    (tmp_path / "out.h5.checkpoint").mkdir()
    assert cli("run", config(), "-o", tmp_path / "out.h5").refused("not writable")


def test_a_config_may_be_saved_and_written_loosely(config, tmp_path):
    path = config(top="replicates = 1e3", n="[20, 10]", replicates="[200, 100]", positions="0.375")
    path.write_text(path.read_text(), "utf-8-sig", newline="\r\n")
    table = ppccsim.run(path, tmp_path / "out.h5")["t"]
    assert (table.n.tolist(), table.replicates.tolist()) == ([10, 20], [100, 200])
    assert table.settings["positions"] == "blom"


def test_the_example_of_a_new_distribution_works(made):
    tables = ppccsim.open_tables(made("new_distribution"))
    null = ppccsim.simulate("scipy:t(df=5)", 30, positions="blom", rng=1)
    assert tables["student"].critical_value(30, shape=5) == pytest.approx(null.critical_value())
    assert tables["beta"].distribution == "scipy:beta(a=2.0, b=5.0)"
