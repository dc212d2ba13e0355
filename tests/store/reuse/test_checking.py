"""Before stored runs are used, a few are made again."""

import pytest

import sweep
from sweep import InputError
from sweep.store.reuse import sampling

OPTIONS = {"workers": 0, "mlflow": False}
SHIFTED = "instance + seed + float(os.environ['SHIFT'])"


@pytest.fixture
def run(project, monkeypatch):
    def run(body, shift=0, rest="seeds: 3", verb=sweep.run, **options):
        monkeypatch.setenv("SHIFT", str(shift))
        project.write(
            "toy.py",
            "import os, random, time, sweep\n"
            "def until(seconds):\n    end, steps = time.time() + seconds, 0\n"
            "    while time.time() < end:\n        time.sleep(0.001)\n        steps += 1\n    return steps\n"
            "@sweep.solver(load=lambda path: float(path.read_text()))\n"
            f"def toy(instance, seed, x: float = sweep.parameter(1, tune=(0, 9))):\n    return {body}\n",
        )
        return verb(project.config(rest), **OPTIONS, **options)

    return run


def first(table):
    return table["objective"][0].as_py()


def test_a_change_stops_the_command_and_the_next_one_redoes_the_runs(run, project):
    assert first(run(SHIFTED)) == first(run(SHIFTED)) == 10
    assert project.checks == 3
    with pytest.raises(InputError, match=r"(?s)results of toy have changed.*same command again.*--keep-runs"):
        run(SHIFTED, 5, keep_runs=True)
    assert first(sweep.export("c")) == 10
    assert first(run(SHIFTED, 5)) == first(run(SHIFTED, 5)) == 15
    assert len(project.stored_keys()) == 12


def test_undoing_the_change_withdraws_the_question(run, project):
    run(SHIFTED)
    for _ in range(2):
        with pytest.raises(InputError, match="have changed"):
            run(SHIFTED, 5)
        assert first(run(SHIFTED)) == 10
    assert len(project.stored_keys()) == 6


def test_runs_that_were_kept_are_still_checked_for_the_next_change(run):
    run(SHIFTED)
    with pytest.raises(InputError):
        run(SHIFTED, 5)
    assert first(run(SHIFTED, 5, keep_runs=True)) == first(run(SHIFTED, 5)) == 10
    with pytest.raises(InputError, match="have changed"):
        run(SHIFTED, 6)


def test_a_change_of_one_setting_is_found(run):
    body = "instance + (x == 3) * float(os.environ['SHIFT'])"
    run(body, rest=(rest := "seeds: 10\ngrid: {x: [1, 2, 3, 4]}"))
    with pytest.raises(InputError, match="have changed"):
        run(body, 1, rest)


def test_a_finished_study_is_checked_and_then_races_again(run):
    study = {
        "body": "instance + (x - float(os.environ['SHIFT'])) ** 2",
        "rest": "tune: {runs: 100}",
        "verb": sweep.tune,
    }
    assert run(shift=2, **study)["x"][0].as_py() == pytest.approx(2, abs=1)
    with pytest.raises(InputError, match="have changed"):
        run(shift=8, **study)
    assert run(shift=8, **study)["x"][0].as_py() == pytest.approx(8, abs=1)


@pytest.mark.parametrize(
    "body",
    [
        "random.SystemRandom().random()",
        "time.time_ns() % 10**9",
        "os.getpid()",
        "hash('text') % 1000 + float(os.environ['SHIFT'])",
        # A search that reaches its best within its time, unless the machine is busy, as it was for the stored runs.
        "min(until(0.2), 60) - 5 * (os.environ['SHIFT'] == '0')",
    ],
)
def test_a_solver_that_does_not_repeat_itself_is_told_so_once(run, body, caplog, project):
    stored = first(run(body, rest=""))
    assert first(run(body, 1, "")) == stored
    checks = project.checks
    assert first(run(body, 1, "")) == stored
    assert caplog.text.count("does not repeat its results") == (project.checks == checks)


def test_the_last_digit_is_no_change(run, caplog):
    run(SHIFTED)
    assert first(run(SHIFTED, 1e-14)) == 10
    assert not caplog.text


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sweep.Outcome(1 + float(os.environ['SHIFT']), repeatable=False)", "their results rest on the clock"),
        ("time.sleep(0.06) or float(os.environ['SHIFT'])", "was checked: the quickest takes 0.1 seconds"),
        ("1 / (1 - float(os.environ['SHIFT']))", "fails when it is made again here: ZeroDivisionError"),
    ],
)
def test_runs_that_cannot_be_checked_are_used_with_a_word(run, body, words, caplog, monkeypatch):
    monkeypatch.setattr(sampling, "_LEAST_SECONDS", 0.05)
    assert first(run(body)) == first(run(body, 1))
    assert words in caplog.text


def test_times_that_are_far_off_get_a_warning(run, caplog):
    timed = {"body": "time.sleep(float(os.environ['SHIFT'])) or 1", "rest": "measure: time\ntimeout: 60s"}
    run(shift=0.5, **timed)
    run(shift=0, **timed)
    assert "the stored times are out of date" in caplog.text


@pytest.mark.parametrize(
    ("body", "rest"),
    [
        ("1e9 + shift", ""),
        ("sweep.Outcome(1, metrics={'nodes': 5 + shift})", "measure: time\ntiming: {clock: nodes, cutoff: 99}"),
        ("sweep.Outcome(1, trace=[(0, 0, 5 + shift), (9, 0, 1)])", "measure: area"),
    ],
)
def test_all_that_the_measure_reads_is_checked(run, body, rest):
    body = body.replace("shift", "float(os.environ['SHIFT'])")
    run(body, 0, rest)
    with pytest.raises(InputError, match="have changed"):
        run(body, 1, rest)
