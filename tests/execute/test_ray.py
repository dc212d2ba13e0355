"""Real Ray, real MLflow, real signals."""

import ipaddress
import os
import signal

import psutil
import pytest

import sweep
from tests.project import is_gone, objectives, wait_for


def test_objectives_do_not_depend_on_the_workers(project):
    variants = "variants: {paper: {params: {method: published}}, ours: {}}"
    config = project.write(
        "y.yaml", f"solver: yard\ninstances: [CY-5, CY-10]\nseeds: 3\nparams: {{iterations: 200}}\n{variants}"
    )
    results = [objectives(sweep.run(config, store="here", workers=0, mlflow=False))]
    for workers in (1, 2):
        project.sweep("run", config, "--workers", workers, "--store", f"w{workers}", "--no-mlflow")
        results.append(objectives(sweep.export("y", store=f"w{workers}")))
    assert results[0] == results[1] == results[2]
    assert len(results[0]) == 12


def test_a_run_that_kills_its_worker_spares_its_batch(project):
    output = project.sweep("run", project.config("seeds: 60\nparams: {fault: exit}", "[a.txt]"), "--no-mlflow", code=1)
    assert sweep.export("c")["status"].to_pylist() == ["crashed" if seed == 3 else "ok" for seed in range(60)]
    assert "seed 3 (crashed)" in output


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_finishes_an_interrupted_campaign(project, ending):
    config = project.config("seeds: 40\nparams: {pause: 0.2}")
    driver = project.start("run", config, "--workers", 2)
    wait_for(lambda: any(project.store.glob("runs/part-*")))
    family = psutil.Process(driver.pid).children(recursive=True)
    sockets = [socket for process in family if not is_gone(process) for socket in process.net_connections()]
    if ending == signal.SIGINT:
        os.killpg(driver.pid, ending)  # as a terminal does
    else:
        driver.kill()
    _, errors = driver.communicate(timeout=120)
    assert driver.returncode == (130 if ending == signal.SIGINT else -9)
    assert "Traceback" not in errors
    wait_for(lambda: all(map(is_gone, family)))

    addresses = {
        ipaddress.ip_address(end.ip.removeprefix("::ffff:"))
        for socket in sockets
        for end in (socket.laddr, socket.raddr)
        if end
    }
    assert addresses
    assert all(address.is_loopback for address in addresses)

    stored, calls = len(project.stored_keys()), project.calls()
    assert 0 < stored < 80
    project.sweep("run", config, "--workers", 2)
    assert project.calls() - calls == 80 - stored
    keys = sorted(sweep.export("c")["key"].to_pylist())
    assert len(keys) == 80
    assert sorted(project.stored_keys()) == keys
    assert sorted(run.data.tags["railsweep.key"] for run in project.mlflow()[2]) == keys


def test_workers_have_the_real_home_and_one_thread(project):
    body = "return float(os.environ['HOME'] == path.read_text() and os.environ['OMP_NUM_THREADS'] == '1')"
    project.write("toy.py", f"import os\ndef toy(path, seed):\n    {body}\n")
    project.write("a.txt", home := str(project.folder / "home"))
    project.sweep("run", project.config(instances="[a.txt]"), "--no-mlflow", env={"HOME": home})
    assert sweep.export("c")["objective"].to_pylist() == [1]


def test_a_timeout_ends_even_code_that_ignores_signals(project):
    stubborn = "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM] * (seed == 1))"
    project.write(
        "toy.py",
        f"import signal, time\ndef toy(path, seed):\n    {stubborn}\n    time.sleep(600 * (seed < 2))\n    return 1\n",
    )
    project.sweep("run", project.config("seeds: 3\ntimeout: 0.5s", "[a.txt]"), "--no-mlflow", code=1)
    assert sweep.export("c")["status"].to_pylist() == ["timeout", "timeout", "ok"]


def test_a_users_files_do_not_hide_railsweep_from_the_workers(project):
    for name in ("sweep.py", "solvers.py"):
        project.write(name, "raise SystemExit('mine')")
    project.write("toy.py", "def toy(path, seed):\n    return float(open('b.txt').read())\n")
    project.start("run", project.config(instances="[a.txt]"), "--no-mlflow", program="sweep").communicate(timeout=200)
    assert sweep.export("c")["objective"].to_pylist() == [20]
