"""A real `mlflow server`, behind a proxy that refuses requests, loses answers and asks for a password."""

import base64
import http.client
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from typing import NamedTuple

import pytest
from mlflow import MlflowClient

import sweep
from sweep.tracking.parallel import MOST_AT_ONCE
from sweep.tracking.server import server_environment
from tests.project import answers, free_port, wait_for

pytestmark = pytest.mark.slow


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    arrived: float


class Refusal(NamedTuple):
    status: int
    retry_after: str | None = None
    is_after_the_work: bool = False


class Handler(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, self.path, dict(self.headers), time.monotonic())
        self.server.requests.append(request)
        refusal = self.server.judge(request)
        if not refusal or refusal.is_after_the_work:
            with closing(http.client.HTTPConnection("127.0.0.1", self.server.target)) as connection:
                connection.request(self.command, self.path, body, request.headers)
                answer = connection.getresponse()
                content = answer.read()
        self.send_response(refusal.status if refusal else answer.status)
        if refusal and refusal.retry_after:
            self.send_header("Retry-After", refusal.retry_after)
        self.end_headers()
        self.wfile.write(b"" if refusal else content)

    do_GET = do_POST = do_PUT = do_DELETE = forward

    def log_message(self, *_):
        pass


class Proxy(ThreadingHTTPServer):
    """A test sets `judge`, which returns a refusal or nothing for each request."""

    request_queue_size = 4 * MOST_AT_ONCE

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), Handler)
        self.target = target
        self.direct_uri = f"http://127.0.0.1:{target}"
        self.requests = []
        self.judge = lambda request: None


@pytest.fixture(scope="module")
def server_port(tmp_path_factory):
    port = free_port()
    options = ["--backend-store-uri", "sqlite:///mlflow.db", "--host", "127.0.0.1", "--port", str(port)]
    server = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "server", *options, "--workers", "1"],
        cwd=tmp_path_factory.mktemp("server"),
        env=server_environment(),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/health"))
        yield port
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


@pytest.fixture
def proxy(server_port, monkeypatch):
    with Proxy(server_port) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{proxy.server_port}")
        yield proxy
        proxy.shutdown()
    wipe(proxy)


def wipe(proxy):
    client = MlflowClient(proxy.direct_uri)
    for experiment in client.search_experiments(filter_string="name LIKE 'c%'"):
        client.rename_experiment(experiment.experiment_id, f"gone-{experiment.experiment_id}")


def added():
    rows = sweep.sync().to_pylist()
    assert not any(row["error"] for row in rows), rows
    return {row["name"]: row["added"] for row in rows}


def run_campaigns(project, number):
    for index in range(number):
        project.run(overrides={"name": f"c{index}"})


def test_runs_are_written_many_at_once_and_fewer_after_a_refusal(project, proxy):
    project.run("seeds: 20")
    together = threading.Barrier(MOST_AT_ONCE, timeout=60)
    batches = count()
    refused_at = []
    held = []
    crowds = []

    def judge(request):
        if not request.path.endswith("/log-batch"):
            return None
        if next(batches) < MOST_AT_ONCE:
            together.wait()  # a writer of one run at a time never gets past this
            refused_at.append(time.monotonic())
            return Refusal(429, retry_after="2")
        held.append(request)
        crowds.append(len(held))
        time.sleep(0.2)
        held.remove(request)

    proxy.judge = judge
    assert added() == {"c": 40}
    assert not together.broken
    next_arrival = min(request.arrived for request in proxy.requests if request.arrived > max(refused_at))
    assert next_arrival >= min(refused_at) + 2
    assert max(crowds[:MOST_AT_ONCE]) <= MOST_AT_ONCE / 2
    project.assert_undisturbed(proxy.direct_uri)


@pytest.mark.parametrize("refusal", [Refusal(429), Refusal(503, "soon", is_after_the_work=True)])
def test_refusals_of_every_kind_of_request_lose_nothing_and_double_nothing(project, proxy, refusal):
    project.run("seeds: 6")
    seen = Counter()
    lock = threading.Lock()

    def judge(request):
        with lock:
            seen[request.path] += 1
            return refusal if seen[request.path] % 4 == 1 else None

    proxy.judge = judge
    assert added() == {"c": 12}
    project.assert_undisturbed(proxy.direct_uri)
    client, parent, _ = project.mlflow("c", proxy.direct_uri)
    assert len(client.search_runs([parent.info.experiment_id], run_view_type=3)) == 1 + 12  # the deleted ones too
    sizes = {file.path: file.file_size for file in client.list_artifacts(parent.info.run_id)}
    assert sizes["campaign.json"] == (project.store / "campaigns/c/campaign.json").stat().st_size


def test_a_writer_that_is_killed_with_runs_half_written_is_made_good(project, proxy):
    project.run("seeds: 15")
    updates = count()
    stalled = threading.Event()
    killed = threading.Event()

    def judge(request):
        if request.path.endswith("/runs/update") and next(updates) >= 3:
            stalled.set()
            killed.wait(120)
            return Refusal(504)

    proxy.judge = judge
    command = project.start("sync")
    assert stalled.wait(120)
    command.kill()
    command.communicate()
    killed.set()
    proxy.judge = lambda request: None
    assert added() == {"c": 30 - 3}
    project.assert_undisturbed(proxy.direct_uri)


def test_with_nothing_to_do_sync_only_searches_and_still_repairs_what_the_server_lost(project, proxy):
    run_campaigns(project, 4)
    assert set(added().values()) == {2}
    proxy.requests.clear()
    assert set(added().values()) == {0}
    assert [request.path.split("/mlflow/")[1] for request in proxy.requests] == ["experiments/search", "runs/search"]

    client, _, (deleted, _) = project.mlflow("c0", proxy.direct_uri)
    client.delete_run(deleted.info.run_id)
    client.delete_experiment(client.get_experiment_by_name("c1").experiment_id)
    twin = project.mlflow("c2", proxy.direct_uri)[2][0]
    client.create_run(twin.info.experiment_id, tags=twin.data.tags)  # as a request leaves it that arrives late
    assert added() == {"c0": 1, "c1": 0, "c2": 0, "c3": 0}
    assert client.get_experiment_by_name("c1").lifecycle_stage == "active"
    for index in range(4):
        assert [run.info.status for run in project.mlflow(f"c{index}", proxy.direct_uri)[2]] == ["FINISHED"] * 2

    wipe(proxy)
    assert set(added().values()) == {2}


@pytest.mark.parametrize(
    ("settings", "header"),
    [
        ({"TOKEN": "secret"}, "Bearer secret"),
        ({"USERNAME": "ada", "PASSWORD": "größe"}, f"Basic {base64.b64encode('ada:größe'.encode()).decode()}"),
    ],
)
def test_every_request_carries_the_credentials(project, proxy, monkeypatch, settings, header):
    project.run()
    for name, value in settings.items():
        monkeypatch.setenv(f"MLFLOW_TRACKING_{name}", value)
    assert (added(), added()) == ({"c": 2}, {"c": 0})
    assert {request.headers.get("Authorization") for request in proxy.requests} == {header}


def test_credentials_that_only_mlflows_client_finds_still_spare_the_writing(project, proxy, monkeypatch):
    project.run()
    project.write(".mlflow/credentials", "[mlflow]\nmlflow_tracking_username = ada\nmlflow_tracking_password = x\n")
    monkeypatch.setenv("HOME", str(project.folder))
    proxy.judge = lambda request: None if "Authorization" in request.headers else Refusal(401)
    assert added() == {"c": 2}
    proxy.requests.clear()
    assert added() == {"c": 0}
    assert all(request.path.endswith("/search") for request in proxy.requests)


@pytest.mark.parametrize(
    ("refusal", "reason", "most_requests"),
    [(Refusal(502), "502", 3), (Refusal(429, "3600"), "asks for a pause of 3600 s", 1), (Refusal(503), "503", 20)],
)
def test_a_dead_server_is_tried_for_all_campaigns_together(project, proxy, refusal, reason, most_requests):
    run_campaigns(project, 4)
    proxy.judge = lambda request: refusal
    lines = project.sweep("sync", code=1).splitlines()
    assert len(lines) == 4
    assert all(reason in line and "catches up" in line for line in lines)
    assert len(proxy.requests) <= most_requests


def test_a_server_that_dies_half_way_is_not_tried_for_the_remaining_campaigns(project, proxy):
    run_campaigns(project, MOST_AT_ONCE + 4)
    proxy.judge = lambda request: Refusal(502) if len(proxy.requests) > 1 else None
    assert all(sweep.sync()["error"].to_pylist())
    assert 0 < len({request.path for request in proxy.requests if "get-by-name" in request.path}) <= MOST_AT_ONCE


def test_a_study_has_each_candidate_once_and_gets_back_one_that_was_deleted(project, proxy):
    sweep.tune(project.config("tune: {runs: 30}"), workers=0, mlflow=False)
    stored = len(sweep.export("c"))
    assert added() == {"c": stored}

    def trials():
        return [run for run in project.mlflow("c", proxy.direct_uri)[2] if "railsweep.setting" in run.data.tags]

    before = trials()
    assert len({run.data.tags["railsweep.setting"] for run in before}) == len(before) > 1
    assert sum(run.data.metrics["runs"] for run in before) == stored
    MlflowClient(proxy.direct_uri).delete_run(before[0].info.run_id)
    assert added() == {"c": 0}
    assert len(trials()) == len(before)
