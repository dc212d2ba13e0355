"""What runs print is kept, each run's by itself."""

import sweep

HERE = {"workers": 0, "mlflow": False}
TALKATIVE = """
import ctypes, sys, time
def toy(path, seed, native=False):
    print("out", seed)
    print("err", seed, file=sys.stderr)
    if native:
        ctypes.CDLL(None).printf(b"native %d\\n", seed)
    if seed == 1:
        print("x" * 10**6, "end")
    if seed == 2 and native:
        time.sleep(600)
    return seed
"""


def outputs(runs):
    return [sweep.logs(key[:12])["output"][0].as_py() for key in runs["key"].to_pylist()]


def test_in_a_worker_with_a_librarys_output_and_up_to_a_timeout(project):
    project.write("toy.py", TALKATIVE)
    runs = sweep.run(project.config("seeds: 3\ntimeout: 2s\nparams: {native: true}", "[a.txt]"), **HERE)
    first, long, killed = outputs(runs)
    assert first == "out 0\nerr 0\nnative 0\n"
    assert long.startswith("out 1") and "x end\n" in long[-20:] and "bytes are left out" in long
    assert 2**16 < len(long) < 2**16 + 100
    assert killed.startswith("out 2\nerr 2\n")
    assert project.invoke("logs", runs["key"][0].as_py()[:8]) == first


def test_in_the_commands_own_process_and_through_the_merging_of_parts(project, capsys):
    project.write("toy.py", TALKATIVE)
    for seed in range(3, 10):
        sweep.run(project.config(f"seeds: [{seed}]", "[a.txt]"), **HERE)
    assert "out 3" in capsys.readouterr().out
    runs = sweep.run(project.config("seeds: [3, 9]", "[a.txt]"), **HERE)
    assert outputs(runs) == ["out 3\nerr 3\n", "out 9\nerr 9\n"]
    assert len(list(project.store.glob("logs/part-*"))) < 7


def test_a_programs_two_streams_and_its_warm_up(project):
    project.script("solve", "#!/bin/sh\necho grumble >&2\necho Best $1\n")
    project.script("warm", f"#!/bin/sh\nsleep 1\necho once >> {project.folder}/warmed\n")
    solver = {"command": "./solve {seed} {instance}", "warm_up": "./warm", "objective": {"pattern": r"Best (\d+)"}}
    runs = sweep.run({"name": "c", "solver": solver, "instances": ["a.txt"], "seeds": 2, "timeout": 0.9}, **HERE)
    assert runs["status"].to_pylist() == ["ok", "ok"]
    assert outputs(runs)[1] == "Best 1\n[standard error]\ngrumble\n"
    assert (project.folder / "warmed").read_text() == "once\n"
