"""Runs that are repeated, extended, interrupted, crowded and sent to a cluster."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import ppccsim

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

LONG = {"top": "seed = 3\nreplicates = 60_000_000", "n": "100"}  # one cell of a few seconds


def reused(config, output, **options):
    """The share of a run's work that it finds done."""
    shares = []
    ppccsim.run(config, output, progress=lambda done, total: shares.append(done / total), **options)
    assert shares[-1] == 1
    return shares[0]


def start(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.Popen(command, **{"stderr": subprocess.PIPE, "text": True} | options)


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_saved(output):
    """The journal comes and goes within a write, so watch the size: empty, it is three pages."""
    checkpoint = output.with_name(output.name + ".checkpoint")
    return lambda: checkpoint.exists() and checkpoint.stat().st_size > 3 * 4096


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The bytes of the file that `LONG` makes."""
    folder = tmp_path_factory.mktemp("unbroken")

    def image(config):
        ppccsim.run(config, folder / "out.h5", n_jobs=2)
        return (folder / "out.h5").read_bytes()

    return image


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


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback: their address, and the three processes."""
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", port]] + [
        ["worker", address, "--no-nanny", "--nthreads", 1]
    ] * 2
    with ExitStack() as stack:
        processes = []
        for command in commands:
            process = start("dask", *command, *local, stderr=subprocess.DEVNULL, cwd=tmp_path)
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes


def test_a_cluster_that_loses_a_worker_gives_the_local_result(config, tmp_path, unbroken, cluster):
    (address, processes), path, output = cluster, config(**LONG), tmp_path / "out.h5"
    with start("ppccsim", "run", path, "-o", output, "--scheduler", address) as run:
        wait_for(has_saved(output))
        processes[1].kill()
        assert run.poll() is None
        message = run.communicate(timeout=90)[1]
    assert run.returncode == 0, message
    assert output.read_bytes() == unbroken(path)


def test_a_lost_scheduler_ends_the_run_with_its_work_saved(config, tmp_path, cluster):
    (address, processes), path, output = cluster, config(**LONG), tmp_path / "out.h5"
    with start("ppccsim", "run", path, "-o", output, "--scheduler", address) as run:
        try:
            wait_for(has_saved(output))
            processes[0].kill()
            message = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert (run.returncode, "Traceback" in message) == (2, False), message
    assert "lost the cluster" in message
    assert reused(path, output, n_jobs=2) > 0


def test_an_unreachable_scheduler_is_named(config, tmp_path):
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    with start(
        "ppccsim", "run", config(), "-o", tmp_path / "out.h5", "--scheduler", address
    ) as run:
        message = run.communicate(timeout=60)[1]
    assert (run.returncode, message) == (
        2,
        f"ppccsim: cannot reach a Dask scheduler at {address}\n",
    )
