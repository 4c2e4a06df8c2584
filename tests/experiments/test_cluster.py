"""Runs on Dask clusters that the tests start on loopback."""

import functools
import socket
import subprocess
from contextlib import ExitStack

import joblib
import pytest
from running_aids import LONG, has_saved, meet, start, wait_for

import ppccsim
from ppccsim.engine import dask_workers

distributed = pytest.importorskip("distributed")

FAMILY = "def cubic(p, c):\n    return p + c * p**3\n"
OWN_WORK = """
[[table]]
name = "own"
distribution = "python:only_here:cubic"
n = 10
shape = 1
replicates = 1000
[[power]]
name = "power"
distribution = "normal"
n = 10
alternatives = [{ distribution = "python:only_here:cubic", shape = 2 }]
replicates = 1000
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def processes(tmp_path):
    """The address of a cluster with its own folder; and its scheduler and two workers."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--no-nanny", "--nthreads", 1]
    (folder := tmp_path / "cluster").mkdir()
    with ExitStack() as stack:
        started = []
        for command in ["scheduler", "--port", port], worker, worker:
            process = start("dask", *command, *local, stderr=subprocess.DEVNULL, cwd=folder)
            started.append(stack.enter_context(process))
            stack.callback(process.kill)
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, started


def test_a_run_outlives_a_worker_and_saves_its_work_if_the_scheduler_dies(
    config, tmp_path, unbroken, processes
):
    (address, (scheduler, worker, _)), path, output = processes, config(**LONG), tmp_path / "out.h5"
    (tmp_path / "only_here.py").write_text(FAMILY)
    path.write_text(path.read_text() + OWN_WORK)
    with start("ppccsim", "run", path, "-o", output, "--scheduler", address) as run:
        wait_for(has_saved(output))
        worker.kill()
        message = run.communicate(timeout=90)[1]
    assert run.returncode == 0, message
    assert output.read_bytes() == unbroken(path)

    path, output = config("replicates = 10_000_000_000", n=100), tmp_path / "endless.h5"
    with start("ppccsim", "run", path, "-o", output, "--scheduler", address) as run:
        try:
            wait_for(has_saved(output))
            scheduler.kill()
            message = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert (run.returncode, "Traceback" in message) == (2, False), message
    assert "lost the cluster" in message

    def stop_if_resumed(done, total):
        raise KeyboardInterrupt if done else AssertionError

    with pytest.raises(KeyboardInterrupt):
        ppccsim.run(path, output, progress=stop_if_resumed)


@pytest.fixture
def cluster():
    """In this process, with one worker of one thread."""
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield cluster, client


def test_a_single_thread_still_gets_the_tasks(cluster):
    cluster, client = cluster
    with joblib.parallel_config(backend="dask", client=client):
        null = ppccsim.simulate("normal", 20, rng=1)
    assert cluster.workers[0].state.executed_count > 0
    assert null.critical_value() == ppccsim.simulate("normal", 20, rng=1).critical_value()


def test_workers_that_join_are_all_put_to_work(cluster):
    (cluster, client), results = cluster, []
    calls = (functools.partial(meet, number, 6) for number in range(40))
    for result in dask_workers.DaskWorkers(client).results(calls, ahead=2):
        if not results:
            cluster.scale(6)
        results.append(result)
    assert results == list(range(40))


def test_a_cluster_with_no_worker_left_says_so_and_then_stops(cluster, monkeypatch):
    cluster, client = cluster
    monkeypatch.setattr(dask_workers, "SECONDS_FOR_WORKERS", 0.3)
    cluster.scale(0)
    wait_for(lambda: not client.nthreads())
    with (
        pytest.warns(ppccsim.PpccWarning, match="no worker left"),
        pytest.raises(ppccsim.InputError, match="has no workers"),
        joblib.parallel_config(backend="dask", client=client),
    ):
        ppccsim.simulate("normal", 20)


def test_an_unreachable_scheduler_is_named(cli, config, tmp_path, monkeypatch):
    monkeypatch.setattr("ppccsim.experiments.cluster._SECONDS_TO_CONNECT", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    outcome = cli("run", config(), "-o", tmp_path / "out.h5", "--scheduler", address)
    assert outcome.refused(f"cannot reach a Dask scheduler at {address}")


def test_a_result_that_leaves_with_the_last_worker_is_not_awaited_for_ever(cluster, monkeypatch):
    cluster, client = cluster
    monkeypatch.setattr(dask_workers, "SECONDS_FOR_WORKERS", 0.3)
    worker = cluster.workers[0]

    async def leave(comm, **_):
        worker.loop.add_callback(worker.close)
        comm.abort()

    worker.handlers["get_data"] = leave
    with (
        pytest.warns(ppccsim.PpccWarning, match="no worker left"),
        pytest.raises(ppccsim.InputError, match="has no workers"),
    ):
        list(dask_workers.DaskWorkers(client).results(iter([functools.partial(abs, -1)]), ahead=2))
