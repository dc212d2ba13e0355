"""What a campaign does about runs that fail."""

import sweep


def test_a_campaign_in_which_everything_fails_stops_early(project):
    project.write("toy.py", "def toy(path, seed, x=1.0):\n    return x + float(open('licence').read())\n")
    config = project.config("seeds: 500\ntune: {runs: 200, space: {x: {from: 0, to: 2}}}")
    for verb in ("run", "tune"):
        output = project.invoke(verb, config, "--workers", 0, "--no-mlflow", "--store", verb, code=1)
        assert "Stopped early" in output
        assert "FileNotFoundError" in output
        assert 20 <= len(sweep.export("c", store=verb)) < 40
    project.write("licence", "1")
    for verb in ("run", "tune"):
        getattr(sweep, verb)(config, store=verb, workers=0, mlflow=False, retry_failed=True)
        assert set(sweep.export("c", store=verb)["status"].to_pylist()) == {"ok"}


def test_one_bad_corner_does_not_stop_a_campaign(project):
    project.write("toy.py", "def toy(path, seed, iterations=1):\n    return 1 / (iterations < 9)\n")
    statuses = project.run("seeds: 30\ngrid: {iterations: [9, 1]}")["status"].to_pylist()
    assert statuses == ["error"] * 60 + ["ok"] * 60


def test_a_caller_in_python_is_warned_of_failed_runs_also_when_they_are_stored(project, caplog):
    config = {"name": "c", "solver": lambda number, seed: 1 / number, "instances": {"zero": 0, "one": 1}}
    for _ in range(2):
        sweep.run(config, workers=0, mlflow=False)
    assert caplog.text.count("1 of 2 runs failed. The first is zero, seed 0 (error): ZeroDivisionError") == 2
