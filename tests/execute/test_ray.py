"""Real Ray, real MLflow, real signals."""

import ipaddress
import os
import signal
import sys

import psutil
import pytest

import sweep
from sweep.execute.ray_home import cause_of_failure
from tests.project import finish, is_gone, objectives, wait_for


@pytest.mark.slow
@pytest.mark.shared_ray
def test_objectives_do_not_depend_on_the_workers(project):
    variants = "variants: {paper: {params: {method: published}}, ours: {}}"
    config = project.write(
        "y.yaml",
        f"solver: line\ninstances: [TT-3-200-4-5, TT-6-400-4-10]\nseeds: 3\nparams: {{iterations: 200}}\n{variants}",
    )
    results = [objectives(sweep.run(config, store="here", workers=0, mlflow=False))]
    for workers in (1, 2):
        project.invoke("run", config, "--workers", workers, "--store", f"w{workers}", "--no-mlflow")
        results.append(objectives(sweep.export("y", store=f"w{workers}")))
    assert results[0] == results[1] == results[2]
    assert len(results[0]) == 12


FAULTY = """
import ctypes, os, sys
def toy(path, seed):
    if seed == 3: os._exit(1)
    if seed == 13: ctypes.string_at(0)
    if seed == 23: ctypes.PyDLL(None).sleep(600)  # compiled code that holds the interpreter
    while seed == 33: sys.stdout.write("x" * 2**20)
    if seed == 43: return float("nan")
    if seed == 53: print("last words", file=sys.stderr); raise RuntimeError("no luck")
    return seed
"""


@pytest.mark.shared_ray
def test_a_faulty_run_fails_alone(project):
    project.write("toy.py", FAULTY)
    output = project.invoke("run", project.config("seeds: 60\ntimeout: 4s", "[a.txt]"), "--no-mlflow", code=1)
    rows = sweep.export("c").to_pylist()
    failures = {3: "crashed", 13: "crashed", 23: "timeout", 33: "error", 43: "error", 53: "error"}
    assert [row["status"] for row in rows] == [failures.get(seed, "ok") for seed in range(60)]
    for seed, words in {3: "code 1", 13: "signal 11", 33: "printed more than", 53: "last words"}.items():
        assert words in rows[seed]["error"]
    assert "seed 3 (crashed)" in output


def test_the_same_command_finishes_a_campaign_that_signals_ended(project):
    config = project.config("seeds: 60\nparams: {pause: 0.3}")
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        before = set(project.store.glob("runs/part-*"))
        driver = project.start("run", config, "--workers", 2, *["--no-mlflow"] * (ending != signal.SIGKILL))
        wait_for(lambda: set(project.store.glob("runs/part-*")) - before)  # noqa: B023
        family = psutil.Process(driver.pid).children(recursive=True)
        sockets = [socket for process in family if not is_gone(process) for socket in process.net_connections()]
        ends = {end.ip.removeprefix("::ffff:") for socket in sockets for end in (socket.laddr, socket.raddr) if end}
        assert ends
        assert all(ipaddress.ip_address(end).is_loopback for end in ends)
        if ending == signal.SIGINT:
            os.killpg(driver.pid, ending)  # as a terminal does
        else:
            driver.send_signal(ending)
        finish(driver, -9 if ending == signal.SIGKILL else 130)
        wait_for(lambda: all(map(is_gone, family)))  # noqa: B023

    stored, calls = len(project.stored_keys()), project.calls()
    assert 0 < stored < 120
    project.write("hurry", "")
    project.sweep("run", config, "--workers", 0)
    assert project.calls() - calls == 120 - stored + 3  # three are checked
    project.assert_undisturbed()


@pytest.mark.slow
def test_workers_have_the_real_home_their_cpus_and_none_of_the_users_modules(project):
    for name in ("sweep.py", "solvers.py"):
        project.write(name, "raise SystemExit('mine')")
    body = "assert (os.environ['HOME'], os.environ['OMP_NUM_THREADS']) == (path.read_text(), '2')"
    project.write("toy.py", f"import os\ndef toy(path, seed):\n    {body}\n    return float(open('b.txt').read())\n")
    project.write("a.txt", home := str(project.folder / "home"))
    finish(
        project.start("run", project.config("cpus: 2", "[a.txt]"), "--no-mlflow", program="sweep", env={"HOME": home})
    )
    assert sweep.export("c")["objective"].to_pylist() == [20]


@pytest.mark.slow
def test_a_program_and_what_it_detached_end_with_a_killed_driver(project):
    project.script("hang", "#!/bin/sh\nsetsid sleep 600 &\necho $$ $! > $1.pids\nsleep 600\n")
    config = project.write("c.yaml", "solver: {command: './hang {instance}'}\ninstances: [a.txt]")
    driver, note = project.start("run", config, "--workers", 1, "--no-mlflow"), project.folder / "a.txt.pids"
    wait_for(lambda: note.exists() and note.read_text())
    family = [psutil.Process(int(pid)) for pid in note.read_text().split()]
    driver.kill()
    wait_for(lambda: all(map(is_gone, family)), 30)


@pytest.mark.slow
def test_a_ray_that_cannot_start_gives_one_line_and_leaves_its_logs(project):
    env = {"RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": "1", "TMPDIR": str(project.folder)}
    output = project.sweep("run", project.config(), "--no-mlflow", env=env, code=2)
    line = output.splitlines()[-1]
    assert "Ray did not start, in 2 attempts" in line and "object store" in line and "--workers 0" in line
    (logs,) = project.folder.glob("railsweep-ray-logs-*")
    assert str(logs) in line and any(logs.glob("gcs_server*"))
    assert len(output.splitlines()) < 4


def test_the_cause_is_what_one_of_rays_parts_said_last_and_not_the_timeout_that_followed(tmp_path):
    (logs := tmp_path / "session_2026" / "logs").mkdir(parents=True)
    said = "[2026-01-01 10:00:00,315 C 7 7] (gcs_server) gcs_server.cc:957: Unsupported storage\n*** StackTrace ***\n"
    (logs / "gcs_server.err").write_text(said)
    assert cause_of_failure(tmp_path, "Timed out") == "gcs_server: (gcs_server) gcs_server.cc:957: Unsupported storage"


@pytest.mark.slow
def test_workers_that_outnumber_their_cores_are_warned_of(project):
    one_core = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    said = finish(project.start("run", project.config(), "--workers", 2, "--no-mlflow", prefix=one_core))
    assert said.count("2 workers may use only 1 core.") == 1


@pytest.mark.slow
def test_under_uv_run(project):
    project.write("pyproject.toml", '[project]\nname = "mine"\nversion = "1"\nrequires-python = ">=3.11"')
    project.write(".env", "A=1")
    options = "--offline", "--no-sync", "--project", project.folder, "--env-file", ".env"
    command = "sweep", "run", project.config(), "--workers", 1, "--no-mlflow"
    finish(project.start("run", *options, *command, program="uv", env={"UV_PROJECT_ENVIRONMENT": sys.prefix}))
    project.assert_undisturbed(mlflow=False)


@pytest.mark.parametrize(("address", "source"), [("ray://127.0.0.1:10001", "--address"), ("auto", "RAY_ADDRESS")])
def test_ray_client_is_refused(project, monkeypatch, address, source):
    monkeypatch.setenv("RAY_ADDRESS", "ray://127.0.0.1:10001")
    said = project.invoke("run", project.config(), "--address", address, code=2)
    assert said.startswith(f"{source} is ray://") and "--address HEAD:PORT" in said
