"""Runs on Dask clusters that the tests start on loopback."""

import asyncio
import functools
import gc
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import joblib
import pytest
from joblib.parallel import get_active_backend
from running_aids import LONG, has_saved, meet, start, wait_for

import ppccsim
from ppccsim.engine.execution import dask_cluster
from ppccsim.engine.execution.dask_cluster import on_cluster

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
    """Start a scheduler and two workers in a new folder. Yield the address and the processes."""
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


FREEZING = """
import os, signal, sys
from ppccsim.cli.app import main
from ppccsim.engine.execution import checkpoint, dask_cluster as cluster
from ppccsim.experiments import run

cluster._SECONDS_BEFORE_A_WARNING = cluster._SECONDS_FOR_AN_ANSWER = 2
owner, name, scheduler = eval(sys.argv[1]), sys.argv[2], int(sys.argv[3])
step = getattr(owner, name)

def freeze_first(*arguments, **options):
    os.kill(scheduler, signal.SIGSTOP)
    return step(*arguments, **options)

setattr(owner, name, freeze_first)
main(sys.argv[4:])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
@pytest.mark.parametrize(
    ("step", "replicates", "words", "is_saved"),
    [
        ("cluster._connect", 2000, "cannot reach a Dask scheduler", False),
        ("cluster._check_workers", 2000, "scheduler does not answer; restart", False),
        ("checkpoint.Checkpoint.save", 10**10, "scheduler does not answer; restart", True),
        ("run._write", 2000, "wrote", True),
    ],
)
def test_a_frozen_scheduler_stops_the_run_with_a_message_and_its_work_saved(
    config, tmp_path, processes, step, replicates, words, is_saved
):
    (address, (scheduler, *_)), output = processes, tmp_path / "out.h5"
    path = config(f"replicates = {replicates}", n=100)
    arguments = [*step.rsplit(".", 1), scheduler.pid, "run", path, "-o", output]
    command = [sys.executable, "-c", FREEZING, *map(str, arguments), "--scheduler", address]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    finally:
        scheduler.send_signal(signal.SIGCONT)
    assert "Traceback" not in done.stderr
    assert words in done.stderr.splitlines()[-1]
    assert (done.returncode, output.exists()) == ((0, True) if words == "wrote" else (2, False))

    def stop(variates, total):
        raise KeyboardInterrupt(variates > 0)

    with pytest.raises(KeyboardInterrupt, match=str(is_saved)):
        ppccsim.run(path, output, progress=stop)


@pytest.fixture
def cluster():
    """Start a cluster in this process, with one worker of one thread."""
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


def test_a_number_of_jobs_that_a_cluster_does_not_use_is_reported(cli, config, tmp_path, cluster):
    cluster, client = cluster
    command = ["run", config(), "-o", tmp_path / "out.h5", "--scheduler", cluster.scheduler_address]
    assert "not used" not in cli(*command).err
    outcome = cli(*command, "--jobs", 2)
    assert (outcome.code, outcome.err.count("--jobs is not used with a scheduler")) == (0, 1)
    with pytest.warns(ppccsim.PpccWarning, match="n_jobs is not used with a scheduler"):
        ppccsim.run(config(), tmp_path / "out.h5", scheduler=cluster.scheduler_address, n_jobs=2)
    with (
        pytest.warns(ppccsim.PpccWarning, match="n_jobs is not used on a Dask cluster"),
        joblib.parallel_config(backend="dask", client=client),
    ):
        ppccsim.simulate("normal", 20, n_jobs=2)


def test_a_connection_that_will_not_close_is_dropped_and_the_result_stands(
    config, tmp_path, unbroken, cluster, monkeypatch
):
    async def never_closes(client, fast=False):
        await asyncio.Event().wait()

    address, output = cluster[0].scheduler_address, tmp_path / "out.h5"
    with monkeypatch.context() as patch:
        patch.setattr("ppccsim.engine.execution.dask_cluster._SECONDS_TO_CLOSE", 0.2)
        patch.setattr(distributed.Client, "_close", never_closes)
        with pytest.warns(ppccsim.PpccWarning, match="its connection is dropped"):
            ppccsim.run(config(), output, scheduler=address)
    assert output.read_bytes() == unbroken(config())


def test_workers_that_join_are_all_put_to_work(cluster):
    (cluster, client), results = cluster, []
    calls = (functools.partial(meet, number, 6) for number in range(40))
    for result in dask_cluster.DaskWorkers(client).results(calls, ahead=2):
        if not results:
            cluster.scale(6)
        results.append(result)
    assert results == list(range(40))


def test_a_cluster_with_no_worker_left_says_so_and_then_stops(cluster, monkeypatch):
    cluster, client = cluster
    monkeypatch.setattr(dask_cluster, "SECONDS_FOR_WORKERS", 0.3)
    cluster.scale(0)
    wait_for(lambda: not client.nthreads())
    with (
        pytest.warns(ppccsim.PpccWarning, match="no worker left"),
        pytest.raises(ppccsim.InputError, match="has no workers"),
        joblib.parallel_config(backend="dask", client=client),
    ):
        ppccsim.simulate("normal", 20)


def test_an_unreachable_scheduler_is_named(cli, config, tmp_path, monkeypatch):
    monkeypatch.setattr("ppccsim.engine.execution.dask_cluster._SECONDS_TO_CONNECT", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    outcome = cli("run", config(), "-o", tmp_path / "out.h5", "--scheduler", address)
    assert outcome.refused(f"cannot reach a Dask scheduler at {address}")


def test_a_result_that_leaves_with_the_last_worker_is_not_awaited_for_ever(cluster, monkeypatch):
    cluster, client = cluster
    monkeypatch.setattr(dask_cluster, "SECONDS_FOR_WORKERS", 0.3)
    worker = cluster.workers[0]

    async def leave(comm, **_):
        worker.loop.add_callback(worker.close)
        comm.abort()

    worker.handlers["get_data"] = leave
    calls = iter([functools.partial(abs, -1)])
    with (
        pytest.warns(ppccsim.PpccWarning, match="no worker left"),
        pytest.raises(ppccsim.InputError, match="has no workers"),
    ):
        list(dask_cluster.DaskWorkers(client).results(calls, ahead=2))


def test_a_task_that_dask_abandons_prints_no_traceback(processes, caplog):
    async def fail():
        raise RuntimeError

    with on_cluster(processes[0]):
        loop = get_active_backend()[0].client.loop.asyncio_loop
        loop.call_soon_threadsafe(loop.create_task, fail())
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.05), loop).result()
        gc.collect()
    assert "never retrieved" not in caplog.text
