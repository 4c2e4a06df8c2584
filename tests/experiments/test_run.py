"""Runs that are repeated, extended, interrupted, crowded and damaged."""

import signal
import sqlite3
import sys
from contextlib import closing

import pytest
from running_aids import LONG, has_saved, reused, start, wait_for

import ppccsim

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def test_any_number_of_jobs_gives_the_same_file(cli, config, tmp_path):
    path = config("replicates = 300_000", distribution='"pearson3"', shape="[-1, 0, 1]")
    for jobs in 1, 2, 5:
        assert cli("run", path, "-o", tmp_path / f"{jobs}.h5", "--jobs", jobs).code == 0
    assert len({(tmp_path / f"{jobs}.h5").read_bytes() for jobs in (1, 2, 5)}) == 1


def test_more_replicates_and_cells_reuse_what_is_done(config, tmp_path):
    output = tmp_path / "out.h5"
    assert reused(config("replicates = 12_345", n="[20]"), output) == 0
    larger = config("replicates = 50_000", n="[10, 20]")
    assert reused(larger, output) == 12_345 * 20 / (50_000 * 30)
    assert reused(larger, output) == 1
    assert reused(larger, tmp_path / "fresh.h5") == 0
    assert output.read_bytes() == (tmp_path / "fresh.h5").read_bytes()


def test_new_shapes_join_old_ones_that_are_part_done(config, tmp_path):
    output, family = tmp_path / "out.h5", {"distribution": '"gev"', "n": "20"}
    ppccsim.run(config("replicates = 1000", shape=[-0.1, 0.2], **family), output)
    larger = config("replicates = 5000", shape=[-0.2, -0.1, 0, 0.2], **family)
    assert reused(larger, output) == 2 * 1000 / (4 * 5000)
    ppccsim.run(larger, tmp_path / "fresh.h5")
    assert output.read_bytes() == (tmp_path / "fresh.h5").read_bytes()


@pytest.mark.parametrize(
    "other",
    [
        {"top": "seed = 2\nreplicates = 2000"},
        {"n": "[10]"},
        {"replicates": "1000"},
        {"positions": "0.4"},
    ],
)
def test_another_configs_file_is_kept_unless_forced(cli, config, tmp_path, other):
    output = tmp_path / "out.h5"
    ppccsim.run(config(), output)
    before = output.read_bytes()
    assert cli("run", config(**other), "-o", output).refused("another config", "--force")
    assert output.read_bytes() == before
    assert cli("run", config(**other), "-o", output, "--force").code == 0
    ppccsim.run(config(**other), tmp_path / "fresh.h5")
    assert output.read_bytes() == (tmp_path / "fresh.h5").read_bytes()


def test_a_cell_with_few_replicates_may_not_cost_a_table_its_levels(cli, config, tmp_path):
    ppccsim.run(config(), tmp_path / "out.h5")
    coarser = config(n=[10, 20, 30], replicates=[2000, 2000, 100])
    assert cli("run", coarser, "-o", tmp_path / "out.h5").refused("has levels")


def test_foreign_files_and_damaged_checkpoints_are_left_alone(cli, config, tmp_path):
    (tmp_path / "notes.h5").write_text("my notes")
    assert cli("run", config(), "-o", tmp_path / "notes.h5").refused("not an HDF5 file", "--force")
    assert (tmp_path / "notes.h5").read_text() == "my notes"
    (tmp_path / "out.h5.checkpoint").write_text("nonsense" * 100)
    assert cli("run", config(), "-o", tmp_path / "out.h5").refused("damaged", "delete it")


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_run_stopped_inside_a_cell_carries_on(cli, config, tmp_path, unbroken, stop):
    path, output = config(**LONG), tmp_path / "out.h5"

    def listen():  # a shell's background jobs inherit an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with start("ppccsim", "run", path, "-o", output, "--jobs", 1, preexec_fn=listen) as process:
        wait_for(has_saved(output))
        assert cli("run", path, "-o", output).refused("another run is writing")
        process.send_signal(getattr(signal, stop))
        message = process.communicate()[1]
    assert process.returncode == (130 if stop == "SIGINT" else -9)
    assert "Traceback" not in message
    assert not output.exists()
    assert 0 < reused(path, output, n_jobs=2) < 1
    assert output.read_bytes() == unbroken(path)


@posix
def test_a_full_disk_loses_nothing(config, tmp_path):
    import resource

    output = tmp_path / "out.h5"
    ppccsim.run(config(), output)
    before = output.read_bytes()
    path = config("seed = 1\nreplicates = 200_000", n=list(range(10, 40)))

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    with start("ppccsim", "run", path, "-o", output, preexec_fn=small_disk) as process:
        message = process.communicate()[1]
    assert process.returncode == 2
    assert "the same command" in message.splitlines()[-1]
    assert output.read_bytes() == before
    assert reused(path, output) > 0
    ppccsim.run(path, tmp_path / "fresh.h5")
    assert output.read_bytes() == (tmp_path / "fresh.h5").read_bytes()


@pytest.mark.parametrize(
    "changed",
    [
        {"shape": 0.2},
        {"shape": -0.1},
        {"n": 21},
        {"positions": 0.3},
        {"distribution": '"gpa"'},
        {"estimator": '"ppcc"'},
        {"censored_share": 0.25, "side": '"left"'},
        {"top": "seed = 2\nreplicates = 2000"},
    ],
)
def test_a_checkpoint_never_serves_another_cell(config, tmp_path, changed):
    cell, output = {"distribution": '"gev"', "n": 20, "shape": 0.1}, tmp_path / "out.h5"
    ppccsim.run(config(**cell), output)
    assert reused(config(**cell | changed), output, force=True) == 0


@pytest.mark.parametrize(
    "damage",
    [
        "done = 1000",
        "tally = (SELECT tally FROM tallies AS other WHERE other.key != tallies.key)",
        "tally = CAST(x'ff' || tally AS TEXT)",
        "tally = substr(tally, 1, 40)",
        "tally = NULL",
    ],
)
def test_a_tally_that_is_not_its_cells_is_simulated_again(config, tmp_path, damage):
    output = tmp_path / "out.h5"
    ppccsim.run(config(), output)
    before = output.read_bytes()
    with closing(sqlite3.connect(f"{output}.checkpoint")) as database, database:
        database.execute(f"UPDATE tallies SET {damage} WHERE rowid = 1")
    with pytest.warns(ppccsim.PpccWarning, match="checkpoint is damaged"):
        assert 0 < reused(config(), output) < 1
    assert output.read_bytes() == before


@pytest.mark.filterwarnings("ignore:some of the checkpoint is damaged")
def test_any_damage_to_a_checkpoint_gives_the_result_or_a_message(cli, config, tmp_path):
    path, output, checkpoint = config(), tmp_path / "out.h5", tmp_path / "out.h5.checkpoint"
    ppccsim.run(path, output)
    good, image = output.read_bytes(), checkpoint.read_bytes()
    schema = image.index(b"CREATE TABLE")
    for at in [*range(schema - 25, schema + 90, 9), *range(4096, len(image), 1021)]:
        checkpoint.write_bytes(image[:at] + bytes([image[at] ^ 0xA5]) + image[at + 1 :])
        outcome = cli("run", path, "-o", output, "--jobs", 1)
        assert outcome.code == 0 or outcome.refused("damaged", "delete it")
        assert output.read_bytes() == good


def test_a_table_is_replaced_only_by_one_with_all_its_shapes(config, tmp_path):
    output, gev = tmp_path / "out.h5", {"distribution": '"gev"', "n": 10}
    ppccsim.run(config(shape=[0.1, 0.2], **gev), output)
    with pytest.raises(ppccsim.InputError, match="cells or replicates that this one lacks"):
        ppccsim.run(config(shape=[0.1, 0.3], **gev), output)
    assert ppccsim.run(config(shape=[0.1, 0.2, 0.3], **gev), output)["t"].shape.tolist() == [
        0.1,
        0.2,
        0.3,
    ]


def test_more_replicates_at_one_size_do_not_make_up_for_fewer_at_another(config, tmp_path):
    ppccsim.run(config(replicates=3000), tmp_path / "out.h5")
    with pytest.raises(ppccsim.InputError, match="cells or replicates that this one lacks"):
        ppccsim.run(config(replicates=[2999, 4000]), tmp_path / "out.h5")


POWER = {
    "distribution": "pearson3",
    "tests": [{"shape": 1}],
    "alternatives": [{"distribution": "gev", "shape": 0}],
}
BIAS = {"shape": 1, "estimators": ["ppcc"]}


@pytest.mark.parametrize(
    ("kind", "study", "changed"),
    [
        ("power", POWER, {"alpha": 0.1}),
        ("power", POWER, {"tests": [{"shape": 2}]}),
        ("power", POWER, {"tests": [{"shape": 1, "method": "vogel-mcmartin"}]}),
        ("power", POWER, {"alternatives": [{"distribution": "gev", "shape": 0.1}]}),
        ("bias", BIAS, {"shape": 2}),
        ("bias", BIAS, {"drop": True}),
        ("bias", BIAS, {"quantiles": "kirby"}),
        ("bias", BIAS, {"estimators": ["moments"]}),
    ],
)
def test_a_checkpoint_never_serves_another_study(tmp_path, kind, study, changed):
    entry, output = {"name": "s", "n": 12, "replicates": 200} | study, tmp_path / "out.h5"
    ppccsim.run({kind: [entry]}, output)
    assert reused({kind: [entry]}, output) == 1
    assert reused({kind: [entry | changed]}, output, force=True) == 0
