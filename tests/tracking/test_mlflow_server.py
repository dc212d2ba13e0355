"""MLflow's server on a store: what `sweep ui` shows in a browser, and a gateway that fails once."""

import http.client
import shutil
import signal
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.project import finish, free_port


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    if not (browser := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        options = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        with playwright.chromium.launch(executable_path=browser, args=options) as running:
            yield running.new_page(viewport={"width": 1900, "height": 900})


def gateway(port):
    """Passes requests on to this port, but answers the first upload, which comes last in a campaign, with a 504."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.command == "PUT" and not server.has_failed:
                server.has_failed = True
                return self.send_error(504)
            with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
                connection.request(self.command, self.path, body, dict(self.headers))
                answer = connection.getresponse()
                self.send_response(answer.status)
                self.end_headers()
                self.wfile.write(answer.read())

        do_GET = do_POST = do_PUT = do_DELETE = forward

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.has_failed = False
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


@pytest.mark.slow
def test_the_links_open_on_the_runs_and_on_the_summary_and_the_terminal_stays_quiet(project, page):
    project.run("seeds: 3\ngrid: {x: [2.25, 7.5]}", mlflow=True)
    server = project.start("ui", "--port", free_port())
    runs, summary, _ = (server.stdout.readline().split()[-1] for _ in range(3))
    page.goto(runs)
    for column, text in (("objective", "12."), ("x", "7.5")):
        page.locator(f'.ag-cell[col-id*="{column}"]', has_text=text).first.wait_for(timeout=60_000)
    page.goto(summary)
    page.get_by_text("summary.csv").click()
    page.get_by_role("cell", name="x=7.5").first.wait_for()
    page.get_by_text("profile.svg").click()
    page.locator("img[alt$='profile.svg']").first.wait_for()
    server.send_signal(signal.SIGINT)
    assert len(finish(server, 130).strip().splitlines()) <= 1


@pytest.mark.slow
def test_one_timeout_of_a_gateway_at_the_end_is_retried(project):
    project.run(mlflow=True, store="server", overrides={"name": "other"})
    server = project.start("ui", "--store", "server", "--port", port := free_port())
    assert str(port) in server.stdout.readline()
    with gateway(port) as flaky:
        env = {"MLFLOW_TRACKING_URI": f"http://127.0.0.1:{flaky.server_port}"}
        output = project.sweep("run", project.config("grid: {x: [1, 2]}"), "--workers", 0, env=env)
        assert "not up to date" not in output and flaky.has_failed
        project.sweep("run", project.config(), "--workers", 0, env=env)
        flaky.shutdown()
    _, parent, runs = project.mlflow("c", f"http://127.0.0.1:{port}")
    assert len(runs) == 4
    (summary,) = (project.folder / "server").rglob(f"{parent.info.run_id}/artifacts/summary")
    assert (summary / "summary.csv").exists() and not (summary / "comparisons.csv").exists()
