"""A user's folder with a small solver of their own, and the `sweep` command run in it."""

import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import sweep
from sweep.cli.main import main

ROOT = Path(__file__).parents[1]
SOLVER = """
import os, random, time
from pathlib import Path
from typing import Literal
from sweep import Outcome, parameter, solver

@solver(load=lambda path: float(path.read_text()), check=lambda instance, solution: solution["value"])
def toy(
    instance,
    seed,
    x: float = parameter(1, "Added to the objective.", ge=0, le=100, tune=(0, 10)),
    iterations: int = parameter(10, ge=1),
    mode: Literal["no", "fast"] = "no",
    flag: bool = False,
    label: str = "",
    pause: float = 0,
    fault: str = "",
):
    '''A toy.'''
    with open(Path(__file__).with_name("calls.log"), "a") as log:
        print(seed, file=log)
    time.sleep(0 if Path(__file__).with_name("hurry").exists() else pause)
    value = instance + x + random.random()
    if fault and seed == 3:
        if fault == "exit":
            os._exit(1)
        if fault == "raise":
            raise RuntimeError("no luck")
        return Outcome(float("nan") if fault == "nan" else value - 1, {"value": value})
    return Outcome(value, {"value": value}, metrics={"half": value / 2}, trace=[(0, 0.0, value + 1), (9, 0.1, value)])
"""


class Project:
    def __init__(self, folder):
        self.folder, self.store, self._processes = folder, folder / "sweep-store", []
        self.checks = 0
        self.write("toy.py", SOLVER)
        self.write("a.txt", "10")
        self.write("b.txt", "20")

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_text(text, encoding="utf-8")
        return path

    def config(self, rest="", instances="[a.txt, b.txt]"):
        """`rest` starts on line 4."""
        return self.write("c.yaml", f"name: c\nsolver: toy.py:toy\ninstances: {instances}\n{rest}\n")

    def run(self, rest="", **options):
        return sweep.run(self.config(rest), **{"workers": 0, "mlflow": False, **options})

    def calls(self):
        """Of the toy solver, without those by which this process has checked stored runs."""
        log = self.folder / "calls.log"
        return len(log.read_text().split()) - self.checks if log.exists() else 0

    def script(self, name, text):
        self.write(name, text).chmod(0o755)

    def example(self, *names):
        """Copies of folders of configs/, with the C program built."""
        for name in ("own-solver", "program", *names):
            shutil.copytree(ROOT / "configs" / name, self.folder / name)
        if not shutil.which("cc"):
            pytest.skip("there is no C compiler")
        subprocess.run(["cc", "-o", "partition", "partition.c", "-lm"], cwd=self.folder / "program", check=True)

    def assert_undisturbed(self, uri=None, mlflow=True):
        """The rows of c.yaml are those of a run without faults, each key once in Parquet and once in MLflow."""
        (self.folder / "hurry").touch()
        expected = objectives(sweep.run(self.folder / "c.yaml", store="undisturbed", workers=0, mlflow=False))
        assert None not in expected.values()
        assert objectives(sweep.export("c", store=self.store)) == expected
        assert sorted(self.stored_keys()) == sorted(expected)
        if mlflow:
            mirrored = [
                (run.data.tags["railsweep.key"], run.data.metrics["objective"]) for run in self.mlflow("c", uri)[2]
            ]
            assert sorted(mirrored) == sorted(expected.items())

    def start(self, *arguments, env=None, program=None, prefix=()):
        command = [Path(sys.executable).with_name(program)] if program else [sys.executable, "-m", "sweep"]
        process = subprocess.Popen(
            [*prefix, *command, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | (env or {}),
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self._processes.append(process)
        return process

    def sweep(self, *arguments, code=0, env=None):
        """The command in a process of its own, for tests that are about processes."""
        return finish(self.start(*arguments, env=env), code)

    def invoke(self, *arguments, code=0):
        """The command in this process, which saves its imports."""
        with _keeping_logging_and_signals():
            result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        assert "Traceback" not in result.stderr
        return result.stdout + result.stderr

    def stored_keys(self):
        """As someone without railsweep reads them."""
        folder = self.store / "runs"
        return pq.read_table(folder)["key"].to_pylist() if any(folder.glob("part-*")) else []

    def mlflow(self, name="c", uri=None):
        """The client, the parent run and the other runs of an experiment."""
        from mlflow import MlflowClient

        client = MlflowClient(uri or f"sqlite:///{self.store}/mlflow/mlflow.db")
        runs = client.search_runs([client.get_experiment_by_name(name).experiment_id], max_results=5000)
        (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
        return client, parent, [run for run in runs if run is not parent]

    def end_processes(self):
        for process in self._processes:
            if process.poll() is None:
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.communicate()


@contextmanager
def _keeping_logging_and_signals():
    log = logging.getLogger("sweep")
    handlers, propagate, level = log.handlers[:], log.propagate, log.level
    signals = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        log.handlers, log.propagate = handlers, propagate
        log.setLevel(level)
        for number, handler in signals.items():
            signal.signal(number, handler)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def objectives(table):
    return dict(zip(table["key"].to_pylist(), table["objective"].to_pylist(), strict=True))


def solve(solver, instance, seed=0, **params):
    return sweep.solve(solver, instance, seed=seed, params=params).to_pylist()[0]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def finish(process, code=0):
    out, err = process.communicate(timeout=400)
    assert process.returncode == code, out + err
    assert "Traceback" not in err
    return out + err


def answers(url):
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=2).status == 200
    except OSError:
        return False
