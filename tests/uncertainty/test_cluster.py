"""Faults of a long run on real Dask processes, all on loopback."""

import contextlib
import functools
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

import hlcore as hl
from hlcore.uncertainty import executors
from tests.processes import ROOT

pytestmark = pytest.mark.slow

X = {"x": hl.Normal(1, u=0.1)}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Processes(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", 0)
        self.client = self.enter_context(Client(scheduler_file=self.file, timeout=60, set_as_default=False))

    def start(self, role, *words, **environment):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", self.file, *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": self.file.parent}
        process = subprocess.Popen([*map(str, (*command, *words))], env=os.environ | environment, **quiet)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def worker(self, name, **environment):
        process = self.start("worker", "--no-nanny", "--nthreads", 1, "--name", name, **environment)
        self.wait_until(lambda: name in self.names())
        return process

    def stop(self, process, name):
        process.kill()
        self.wait_until(lambda: name not in self.names())

    def names(self):
        return self.client.run(lambda dask_worker: dask_worker.name, on_error="ignore").values()

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("dask")) as started:
        started.good = started.worker("good")
        yield started


def on(dask, model=lambda x: 2 * x, **options):
    return hl.propagate(model, X, executor=dask.client.get_executor(), **options)


def copy_of_hlcore(folder):
    return shutil.copytree(Path(hl.__file__).parent, folder / "hlcore", ignore=shutil.ignore_patterns("__pycache__"))


def test_a_worker_with_another_hlcore_is_refused_by_name(dask, tmp_path):
    (copy_of_hlcore(tmp_path) / "_support/release.py").unlink()  # as in the first release, whose number was the same
    submit = executors.submitter(dask.client.get_executor(workers=["stale"]))
    stale = dask.worker("stale", PYTHONPATH=str(tmp_path))
    message = r"the worker stale at tcp://127.0.0.1:\d+ has an earlier hlcore"
    with pytest.raises(hl.InputError, match=message):
        on(dask, trials=100)
    with pytest.raises(hl.InputError, match=message):  # it joined after this run began
        submit(functools.partial(abs, -1)).result()
    dask.stop(stale, "stale")


@pytest.mark.parametrize("kept", [[], ["_client"], ["_kwargs"]])
def test_a_dask_that_has_renamed_its_private_attributes(dask, kept):
    real = dask.client.get_executor()
    parts = {name: getattr(real, name) for name in ["submit", *kept]}
    renamed = type("ClientExecutor", (Executor,), parts | {"__module__": "distributed.executors"})()
    there, here = (hl.propagate(lambda x: 2 * x, X, trials=5000, executor=where) for where in (renamed, None))
    assert (there.mean, there.u) == (here.mean, here.u)
    with pytest.raises(ZeroDivisionError):
        executors.submitter(renamed)(functools.partial(divmod, 1, 0)).result()


def test_a_process_pool_with_edited_source_is_refused(tmp_path, monkeypatch):
    with (copy_of_hlcore(tmp_path) / "errors.py").open("a") as file:
        file.write("EDITED = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    pool = ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))
    with pool, pytest.raises(hl.InputError, match=r"the worker \d+ on .* has hlcore .*source"):
        hl.propagate(dict, X, trials=100, executor=pool)


def test_a_worker_with_another_dask_is_refused_by_name(dask, tmp_path):
    record = tmp_path / "distributed-2021.1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: distributed\nVersion: 2021.1.0\n")
    # Dask reads its version from that record, or in earlier releases from the module.
    claim = "import distributed; distributed.__version__ = '2021.1.0'"
    (tmp_path / "sitecustomize.py").write_text(claim)
    old = dask.worker("old", PYTHONPATH=str(tmp_path))
    try:
        with pytest.raises(hl.InputError, match=r"the worker tcp://127.0.0.1:\d+ has Dask 2021.1.0"):
            on(dask, trials=100)
    finally:
        dask.stop(old, "old")


def test_a_run_that_stops_does_not_cancel_an_equal_one(dask):
    both_started = threading.Barrier(2, timeout=120)

    def run(stops):
        def progress(done, total):
            if done < 40_000:
                both_started.wait()
                if stops:
                    raise KeyError

        return on(dask, dict, trials=2_000_000, progress=progress)["x"]

    with ThreadPoolExecutor(2) as threads:
        stopped, kept = threads.submit(run, True), threads.submit(run, False)
    assert isinstance(stopped.exception(), KeyError)
    assert kept.result().u == hl.propagate(dict, X, trials=2_000_000)["x"].u


def test_a_models_own_error_comes_back_as_it_is(dask):
    here = os.getpid()
    with pytest.raises(ZeroDivisionError):
        on(dask, lambda x: x * (1 / (os.getpid() == here)), trials=100)


def test_the_loss_of_the_last_worker_is_told_and_the_run_resumes(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_WORKER_SECONDS", 0)
    options = {"trials": 10**7, "checkpoint": tmp_path / "run.npz"}
    lost = pytest.raises(ConnectionError, match=r"last worker .* resume from the checkpoint .*run\.npz")
    with pytest.warns(RuntimeWarning, match="no workers; waiting"), lost:
        on(dask, **options, progress=lambda done, total: dask.good.kill())
    dask.good = dask.worker("second")
    assert hl.propagate(lambda x: 2 * x, X, **options).u == hl.propagate(lambda x: 2 * x, X, trials=10**7).u


def test_the_loss_of_the_scheduler_is_one_line_that_says_how_to_resume(dask, examples, tmp_path):
    """Last in the file, since it ends the cluster."""
    saved = tmp_path / "run.npz"
    words = ["study", examples / "elbows.toml", "--trials", "1e11", "--checkpoint", saved]
    command = [sys.executable, "-m", "hlcore", *words, "--scheduler", dask.client.scheduler.address]
    run = dask.enter_context(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, encoding="utf-8"))
    dask.callback(run.kill)
    dask.wait_until(lambda: saved.exists() or run.poll() is not None)
    dask.client.close()
    dask.scheduler.kill()
    said = run.communicate(timeout=120)[1]
    assert run.returncode == 2
    assert "Traceback" not in said
    assert "was lost" in said.splitlines()[-1]
    assert f"resume from the checkpoint {saved}" in said
