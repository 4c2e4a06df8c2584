import pytest

import ppccsim


@pytest.mark.usefixtures("nothing_is_simulated")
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
        ({"n": "{from = 10, to = 100, step = 7}"}, "steps of 7 do not lead from 10 to 100"),
        ({"n": "{from = 100, to = 10}"}, "a range must rise"),
        ({"n": "{start = 10, stop = 100}"}, "write a range as"),
        ({"n": "{from = 3, to = 1e6}"}, "at most 100,000 values"),
        ({"precision": "0.01", "replicates": "1000"}, "only one of them"),
        ({"precision": "5"}, "such as 0.005"),
        ({"distribution": '"python:nowhere:f"'}, "there is no module 'nowhere'"),
        ({"distribution": '"python:nowhere"'}, "python:my_module:my_family"),
        ({"shape_range": "[0, 1]"}, "has no shape"),
        ({"distribution": '"gev"', "shape": "0", "shape_range": "[0, 1]"}, "needs estimator"),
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


def test_ranges_give_the_numbers_that_a_list_would(config, tmp_path):
    path = config(
        "replicates = 100",
        distribution='"gev"',
        n='[{from = 5, to = 7}, {from = 7, to = 700, count = 3, spacing = "log"}, 50]',
        shape="{from = -0.3, to = 0.3, step = 0.1}",
    )
    table = ppccsim.run(path, tmp_path / "out.h5")["t"]
    assert table.n.tolist() == [5, 6, 7, 50, 70, 700]
    assert table.shape.tolist() == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
