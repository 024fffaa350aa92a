"""The same bits wherever the trials run, and however often they are stopped."""

import functools
import json
import multiprocessing
import os
import signal
import socket
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import hlcore as hl
from tests.processes import hlcore

TRIALS = 250_001


class StopError(Exception):
    pass


def stop_past(trials):
    def progress(done, total):
        if done > trials:
            raise StopError

    return progress


@pytest.fixture(scope="module")
def run(examples):
    return functools.partial(hl.run_study, examples / "t-strainer.toml", trials=TRIALS)


@pytest.fixture(scope="module")
def local(run):
    return run().to_dict()


@pytest.fixture(scope="module")
def cluster(local):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as started, Client(started) as client:
        yield client


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_threads(run, local, threads):
    hl.set_threads(threads)
    assert run().to_dict() == local


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, functools.partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))],
)
def test_standard_executors(run, local, make):
    with make(2) as executor:
        assert run(executor=executor).to_dict() == local


def test_the_tasks_in_flight_are_bounded():
    class Counting(Executor):
        submitted = merged = most = 0

        def submit(self, task, *arguments):
            self.submitted += 1
            self.most = max(self.most, self.submitted - self.merged)
            future = Future()
            future.set_result(task(*arguments))
            return future

        def progress(self, done, total):
            self.merged += 1

    executor = Counting()
    hl.propagate(lambda x: x, {"x": hl.Normal(0, u=1)}, trials=4 * 10**7, executor=executor, progress=executor.progress)
    assert executor.submitted > 2 * 65 >= 2 * executor.most


@pytest.mark.slow
def test_the_command_line_on_dask(cluster, examples, local):
    done = hlcore(
        "study", examples / "t-strainer.toml", "--trials", TRIALS, "--json", "--scheduler", cluster.scheduler.address
    )
    assert json.loads(done.stdout) == local


@pytest.mark.slow
def test_a_dask_worker_is_killed_midway(cluster, run):
    victims = list(cluster.run(os.getpid).values())[:1]

    def kill_once(done, total):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    remote = run(trials=1_500_000, executor=cluster.get_executor(), progress=kill_once)
    assert not victims
    assert remote.to_dict() == run(trials=1_500_000).to_dict()


@pytest.mark.slow
def test_an_unreachable_scheduler(examples):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = hlcore("study", examples / "t-strainer.toml", "--scheduler", address, status=2)
    assert f"no Dask scheduler answers at {address}" in done.stderr


def test_a_stopped_run_resumes_to_the_same_bits(run, local, tmp_path):
    path, seen = tmp_path / "run.npz", []
    with pytest.raises(StopError):
        run(checkpoint=path, progress=stop_past(100_000))
    with np.load(path, allow_pickle=False) as stored:
        header = json.loads(str(stored["header"]))
        assert all(stored[name].dtype != object for name in stored)
    assert run(checkpoint=path, progress=lambda done, total: seen.append(done)).to_dict() == local
    assert 0 < header["done"] < seen[0]
    assert run(checkpoint=path, progress=stop_past(0)).to_dict() == local
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed 0, not 1"),
        ({"trials": 5000}, "trials 1000, not 5000"),
        ({"inputs": {"x": hl.Normal(1, u=0.2)}}, "inputs have changed"),
        ({"model": lambda x: 2 * x}, "model"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path, change, message):
    first = {"model": lambda x: x, "inputs": {"x": hl.Normal(1, u=0.1)}, "trials": 1000, "checkpoint": tmp_path / "c"}
    hl.propagate(**first)
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(hl.InputError, match=message):
        hl.propagate(**first | change)
    assert (tmp_path / "c").read_bytes() == before


@pytest.mark.parametrize("content", [b"", b"run,h1\n1,2\n", b"PK\x03\x04 cut off", b"\x80\x04K\x01."])
def test_another_file_is_never_taken_for_a_checkpoint(run, tmp_path, content):
    (tmp_path / "c").write_bytes(content)
    with pytest.raises(hl.InputError, match="not a checkpoint"):
        run(checkpoint=tmp_path / "c")
    assert (tmp_path / "c").read_bytes() == content
