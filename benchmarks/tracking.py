"""How fast runs and campaigns reach MLflow, now and at an earlier commit.

It needs PostgreSQL's programs and the package psycopg2-binary. All that it starts listens on loopback alone.
"""

import argparse
import asyncio
import http.client
import importlib.util
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sweep
from benchmarks.measuring import Row, show
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tracking.server import server_environment

ROOT = Path(__file__).parents[1]
HOST = "127.0.0.1"
BEFORE = "9b1ef71"  # the last commit that wrote one run at a time, with a process for each campaign
LATENCY = 0.02  # seconds, added to each request
RUNS = 800
RUNS_BEFORE = 100
CONNECTIONS = 14  # of the bare client; more can use up a worker's connections to the database
CAMPAIGNS = 200
CAMPAIGNS_BEFORE = 2  # whose time is scaled up
CLOSES_A_RUN = b"/runs/update"
SOLVER = """
import random
from sweep import Outcome, solver

@solver(generate=str)
def solve(instance, seed, heat: float = 1.0, cooling: float = 0.99, iterations: int = 100):
    return Outcome(1 + random.random(), metrics={"moves": seed})
"""


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def postgres(programs: Path) -> Iterator[str]:
    """Yields the address of an empty database. PostgreSQL refuses to run as root."""
    user = "postgres" if os.getuid() == 0 else None
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:

        def call(program: str, *arguments: str) -> None:
            command = [programs / program, "--pgdata", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, stdout=subprocess.DEVNULL, check=True)

        if user:
            shutil.chown(folder, user)
        call("initdb", "--username", "mlflow", "--auth", "trust", "--encoding", "UTF8")
        call("pg_ctl", "start", "--log", "log", "--options", f"-h {HOST} -p {port} -k {folder}")
        try:
            yield f"postgresql+psycopg2://mlflow@{HOST}:{port}/postgres"
        finally:
            call("pg_ctl", "stop", "--mode", "fast")


@contextmanager
def mlflow_server(database: str, folder: Path) -> Iterator[int]:
    """Yields its port. It has a worker for each core, and no telemetry."""
    port = free_port()
    options = ["--backend-store-uri", database, "--host", HOST, "--port", str(port), "--workers", str(os.cpu_count())]
    log = folder / "server.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "mlflow", "server", *options],
            cwd=folder,
            env=server_environment(),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        while not answers(port):
            if server.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.5)
        yield port
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
        server.wait()


def answers(port: int) -> bool:
    with suppress(OSError), closing(http.client.HTTPConnection(HOST, port)) as connection:
        return bool(post(connection, "experiments/search", {"max_results": 1}))
    return False


def post(connection: http.client.HTTPConnection, path: str, body: dict[str, Any]) -> dict[str, Any]:
    connection.request("POST", f"/api/2.0/mlflow/{path}", json.dumps(body), {"Content-Type": "application/json"})
    response = connection.getresponse()
    content = response.read()
    assert response.status == http.HTTPStatus.OK, content
    return json.loads(content)


class SlowProxy:
    """Delays all that goes to the server, and notes when runs are closed."""

    def __init__(self, server_port: int) -> None:
        self._server_port = server_port
        self.closings: list[float] = []
        self._connections: list[asyncio.Future[Any]] = []  # the loop itself holds its tasks only weakly
        loop = asyncio.new_event_loop()
        self._listener = loop.run_until_complete(asyncio.start_server(self._serve, HOST, 0))
        self.port = self._listener.sockets[0].getsockname()[1]
        self.uri = f"http://{HOST}:{self.port}"
        threading.Thread(target=loop.run_forever, daemon=True).start()

    def rate(self, runs: int) -> float:
        """Runs a second, from the first that was closed since the last call. It leaves a writer's start-up out."""
        rate = (runs - 1) / (self.closings[runs - 1] - self.closings[0])
        self.closings.clear()
        return rate

    async def _serve(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        from_server, to_server = await asyncio.open_connection(HOST, self._server_port)
        both_ways = asyncio.gather(self._pass(from_client, to_server, LATENCY), self._pass(from_server, to_client, 0))
        self._connections.append(both_ways)
        await both_ways

    async def _pass(self, source: asyncio.StreamReader, target: asyncio.StreamWriter, delay: float) -> None:
        loop = asyncio.get_running_loop()
        with suppress(ConnectionError):
            while data := await source.read(2**20):
                if CLOSES_A_RUN in data:
                    self.closings.append(time.monotonic())
                loop.call_later(delay, target.write, data)
        loop.call_later(delay, target.close)


def make_store(folder: Path, name: str, seeds: int, copies: int = 0) -> Path:
    """A store with one campaign, and so many copies of it under other names."""
    store = folder / name
    config = {"name": name, "solver": f"{folder / 'solver.py'}:solve", "instances": ["a"], "seeds": seeds}
    sweep.run(config, store=store, workers=0, mlflow=False)
    original = Campaign(Store(store), name)
    for number in range(copies):
        copy = Campaign(original.store, f"{name}-{number}")
        shutil.copytree(original.folder, copy.folder)
        copy.manifest_file.write_text(json.dumps(original.manifest() | {"name": copy.name}))
    return store


def sync(source: Path, store: Path, uri: str = "") -> float:
    """The seconds that the command takes, with railsweep's code from this folder."""
    environment = os.environ | {"PYTHONPATH": str(source), "MLFLOW_TRACKING_URI": uri}
    command = [sys.executable, "-P", "-m", "sweep", "sync", "--store", str(store)]
    start = time.monotonic()
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - start


def flood(port: int, like: str) -> None:
    """Writes copies of a run of this experiment, by a client that costs next to nothing."""
    with closing(http.client.HTTPConnection(HOST, port)) as connection:
        (model,) = post(connection, "experiments/search", {"filter": f"name = '{like}'", "max_results": 1})[
            "experiments"
        ]
        query = {"experiment_ids": [model["experiment_id"]], "filter": "metrics.objective > 0", "max_results": 1}
        data = post(connection, "runs/search", query)["runs"][0]["data"]
        experiment = post(connection, "experiments/create", {"name": "flood"})

    def write(runs: int) -> None:
        with closing(http.client.HTTPConnection(HOST, port)) as connection:
            for _ in range(runs):
                created = post(connection, "runs/create", experiment | {"tags": data["tags"], "start_time": 1})
                run = {"run_id": created["run"]["info"]["run_id"]}
                post(connection, "runs/log-batch", run | {"params": data["params"], "metrics": data["metrics"]})
                post(connection, "runs/update", run | {"status": "FINISHED", "end_time": 2})

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        list(pool.map(write, [len(range(first, RUNS, CONNECTIONS)) for first in range(CONNECTIONS)]))


def rates(folder: Path, before: Path, proxy: SlowProxy) -> Iterator[Row]:
    sync(before, make_store(folder, "before", RUNS_BEFORE), proxy.uri)
    measured = {"before": proxy.rate(RUNS_BEFORE)}
    sync(ROOT, make_store(folder, "now", RUNS), proxy.uri)
    measured["now"] = proxy.rate(RUNS)
    flood(proxy.port, like="now")
    measured["a bare client"] = proxy.rate(RUNS)
    for writer, rate in measured.items():
        yield {"writer": writer, "runs a second": f"{rate:.1f}", "times before": f"{rate / measured['before']:.1f}"}


def campaign_times(folder: Path, before: Path, tracker: str, uri: str, runs: int) -> Row:
    """A campaign of several runs gets a figure in its summary."""
    few = make_store(folder, f"few-{tracker}-{runs}", runs, CAMPAIGNS_BEFORE - 1)
    many = make_store(folder, f"many-{tracker}-{runs}", runs, CAMPAIGNS - 1)
    return {
        "MLflow": tracker,
        "runs in each": runs,
        "before, scaled up": f"{sync(before, few, uri) * CAMPAIGNS / CAMPAIGNS_BEFORE:.0f}",
        "first sync": f"{sync(ROOT, many, uri):.1f}",
        "nothing to do": f"{sync(ROOT, many, uri):.1f}",
    }


def check_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit, "sweep"], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", type=Path, default=max(Path("/usr/lib/postgresql").glob("*/bin"), default=None))
    parser.add_argument("--only", choices=["runs", "campaigns"])
    parser.add_argument("--runs-in-each", type=int, default=1, help="of the small campaigns")
    arguments = parser.parse_args()
    if not arguments.postgres or not (arguments.postgres / "initdb").exists():
        parser.error("PostgreSQL is missing. Install it, and give --postgres the folder that holds initdb.")
    if not importlib.util.find_spec("psycopg2"):
        parser.error("psycopg2 is missing. Run pip install psycopg2-binary.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped then too
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "solver.py").write_text(SOLVER)
        before = check_out(BEFORE, folder / "code-before")
        database = stack.enter_context(postgres(arguments.postgres))
        proxy = SlowProxy(stack.enter_context(mlflow_server(database, folder)))
        sync(ROOT, make_store(folder, "warm-up", 1))  # MLflow's empty database is cached from now on
        sync(ROOT, make_store(folder, "server-warm-up", CONNECTIONS), proxy.uri)
        proxy.closings.clear()
        if arguments.only != "campaigns":
            show(f"A server with PostgreSQL, {LATENCY * 1000:.0f} ms away", list(rates(folder, before, proxy)))
        if arguments.only != "runs":
            trackers = {"embedded": "", "server": proxy.uri}
            rows = [campaign_times(folder, before, *tracker, arguments.runs_in_each) for tracker in trackers.items()]
            show(f"Seconds of `sweep sync` for {CAMPAIGNS} small campaigns", rows)


if __name__ == "__main__":
    main()
