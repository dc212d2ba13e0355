"""A rebuild of whatever a wrapper starts redoes the runs."""

import os
import shutil
import subprocess
import sys

import pytest

import sweep
from sweep import InputError
from sweep.code.watching.starts import Starts

OPTIONS = {"workers": 0, "mlflow": False}
HERE = 'here=$(dirname "$0")'


@pytest.fixture
def watching():
    starts = Starts()
    starts.watch()
    is_watching = starts.is_watching
    starts.close()
    if not is_watching:
        pytest.skip("this system does not allow ptrace")


def run(project, command="./wrapper {instance}", seeds=2, **options):
    solver = {"command": command, "objective": r"(\d+)"}
    return sweep.run({"name": "c", "solver": solver, "instances": ["a.txt"], "seeds": seeds}, **OPTIONS, **options)


def assert_follows(project, caplog, rebuild, named, **options):
    for value in (1, 2):
        rebuild(value)
        assert run(project, **options)["objective"].to_pylist() == [value] * 2
        assert run(project, dry_run=True, **options)["to_run"].to_pylist() == [0]
    assert f"{named} has changed. 2 runs that took" in caplog.text


def compile_c(project, source, *options):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    subprocess.run(["cc", project.write("source.c", source), *options], check=True)


def test_a_program_whose_name_the_wrapper_computes(project, caplog, watching):
    project.script("wrapper", f'#!/bin/sh\n{HERE}\nfor kind in fast; do timeout 9 "$here/solver-$kind" | cat; done')

    def rebuild(value):
        compile_c(project, f'#include <stdio.h>\nint main() {{ puts("{value}"); }}', "-o", "solver-fast")

    assert_follows(project, caplog, rebuild, "solver-fast")


def test_a_library_that_the_program_is_linked_with(project, caplog, watching):
    compile_c(project, "int cost(void) { return 0; }", "-shared", "-o", "libcost.so")
    main = '#include <stdio.h>\nint cost(void);\nint main() { printf("%d", cost()); }'
    compile_c(project, main, "-o", "solver", "-L.", "-lcost")
    project.script("wrapper", f'#!/bin/sh\n{HERE}\nLD_LIBRARY_PATH="$here" exec "$here/solver"')

    def rebuild(value):
        compile_c(project, f"int cost(void) {{ return {value}; }}", "-shared", "-o", "libcost.so")

    assert_follows(project, caplog, rebuild, "libcost.so")


@pytest.mark.parametrize("command", ["./wrapper {instance}", f"{sys.executable} main.py {{instance}}"])
def test_a_module_that_a_python_script_imports(project, caplog, command):
    project.script("wrapper", f'#!/bin/sh\n{HERE}\n{sys.executable} -B "$here/main.py"')
    project.write("main.py", "import tabulate, ops\nprint(ops.X)")
    assert_follows(project, caplog, lambda x: project.write("ops.py", f"X = {x}" + "\n" * x), "ops.py", command=command)
    project.write("ops.py", "X = 2  # a comment")
    assert run(project, command, dry_run=True)["to_run"].to_pylist() == [0]
    sweep.report("c", out="r.html")
    assert "uses tabulate " in (project.folder / "r.html").read_text()


def test_a_file_that_the_wrapper_sources(project, caplog):
    project.script("wrapper", f'#!/bin/sh\n{HERE}\n. "$here/settings"\necho $X')
    assert_follows(project, caplog, lambda value: project.write("settings", f"X={value}"), "settings")


def test_a_link_that_is_pointed_at_another_build(project, caplog):
    project.script("wrapper", f'#!/bin/sh\n{HERE}\n"$here/current"')

    def rebuild(value):
        project.script(f"build-{value}", f"#!/bin/sh\necho {value}")
        (project.folder / "current").unlink(missing_ok=True)
        (project.folder / "current").symlink_to(f"build-{value}")

    assert_follows(project, caplog, rebuild, "current")


def test_another_build_that_comes_first_on_the_path(project, caplog, monkeypatch, watching):
    project.script("own/wrapper", "#!/bin/sh\nmy-solver")

    def rebuild(value):
        project.script(f"bin-{value}/my-solver", f"#!/bin/sh\necho {value}")
        monkeypatch.setenv("PATH", f"{project.folder}/bin-{value}:{os.environ['PATH']}")

    solver = {"command": "./wrapper {instance}", "objective": r"(\d+)", "folder": "own"}
    for value in (1, 2):
        rebuild(value)
        runs = sweep.run({"name": "c", "solver": solver, "instances": ["a.txt"]}, **OPTIONS)
        assert runs["objective"].to_pylist() == [value]
    assert "my-solver on PATH has changed" in caplog.text


def test_a_program_that_a_python_function_starts(project, watching):
    project.write("toy.py", "import subprocess\ndef toy(i, seed): return int(subprocess.getoutput('./wrap' + 'per'))")
    project.script("wrapper", "#!/bin/sh\nname=real\n./$name-solver")
    for value in (1, 2):
        project.script("real-solver", f"#!/bin/sh\necho {value}")
        assert project.run()["objective"].to_pylist() == [value] * 2


def test_where_nothing_can_be_watched_what_scripts_name_still_counts(project, caplog, monkeypatch):
    monkeypatch.setattr(Starts, "_attach", lambda self: None)
    project.write("toy.py", "import subprocess\ndef toy(i, seed): return int(subprocess.getoutput('./wrapper'))")
    project.script("wrapper", "#!/bin/sh\n./real")
    for value in (1, 2):
        project.script("real", f"#!/bin/sh\necho {value}")
        assert project.run()["objective"].to_pylist() == [value] * 2
    assert "does not let railsweep see which" in caplog.text


def test_what_a_wrapper_writes_for_itself_is_no_part_of_it(project):
    body = 'echo "echo $2" > "$here/job.sh"; date >> "$here/calls.log"; sh "$here/job.sh"'
    project.script("wrapper", f"#!/bin/sh\n{HERE}\n{body}")
    command = "./wrapper {instance} {seed}"
    assert run(project, command, seeds=4)["objective"].to_pylist() == [0, 1, 2, 3]
    (project.folder / "job.sh").unlink()
    assert run(project, command, seeds=4, dry_run=True)["to_run"].to_pylist() == [0]


@pytest.mark.parametrize(("at", "stored"), [(0, [2] * 4), (2, [1, 1])])
def test_a_rebuild_in_the_middle_of_a_run_mixes_no_versions(project, at, stored):
    project.script("real", "#!/bin/sh\necho 1")
    project.script("next", "#!/bin/sh\necho 2")
    rebuild = f'[ $2 = {at} ] && [ -e "$here"/ne?t ] && mv "$here"/ne?t "$here/real"'
    project.script("wrapper", f'#!/bin/sh\n{HERE}\n{rebuild}\n"$here/real"')
    try:
        run(project, "./wrapper {instance} {seed}", seeds=4)
    except InputError as error:
        assert "real has changed since this command started" in str(error)
    assert sweep.export("c")["objective"].to_pylist() == stored


def test_a_moved_project_keeps_its_runs(project):
    project.script("one/wrapper", f'#!/bin/sh\n{HERE}\n"$here/real"')
    project.script("one/real", "#!/bin/sh\necho 1")
    project.write("one/c.yaml", "solver: {command: './wrapper {instance}', objective: '(\\d+)'}\ninstances: [../a.txt]")
    sweep.run("one/c.yaml", **OPTIONS)
    shutil.move("one", "two")
    assert sweep.run("two/c.yaml", dry_run=True)["to_run"].to_pylist() == [0]


@pytest.mark.slow
def test_a_study_says_what_came_from_the_store_and_sees_the_solver_behind_a_target_runner(project):
    project.write("parameters.txt", 'x "--x " r (1, 2)')
    project.write("scenario.txt", "maxExperiments = 40")
    for name in "ab":
        project.write(f"Instances/{name}", name)
    project.script("target-runner", '#!/bin/sh\n./solver "$@"')
    project.script("solver", '#!/bin/sh\necho "$6"')
    command = "tune", "scenario.txt", "--workers", 0, "--no-mlflow"
    assert "0 runs came from the store" in project.sweep(*command)
    assert "and 0 were made" in project.sweep(*command)
    project.script("solver", '#!/bin/sh\necho "-$6"')
    output = project.sweep(*command)
    assert "solver has changed" in output
    assert float(output.split("--x ")[1].split()[0]) > 1.5


@pytest.mark.parametrize(
    "start",
    [
        "-c \"import sys; sys.path.append('$here/a/b'); import ops; print(ops.X)\"",
        '"$here/main.py" "$here/a/b"',
    ],
)
def test_a_module_that_only_the_running_script_can_find_even_with_stale_bytecode(project, caplog, start):
    project.script("wrapper", f"#!/bin/sh\n{HERE}\n{sys.executable} {start}")
    project.write("main.py", "import sys\nsys.path.append(sys.argv[1])\nimport ops\nprint(ops.X)")

    def rebuild(value):
        os.utime(project.write("a/b/ops.py", f"X = {value}"), (1e9, 1e9))

    assert_follows(project, caplog, rebuild, "ops.py")


def test_a_module_of_a_perl_script(project, caplog):
    if not shutil.which("perl"):
        pytest.skip("there is no perl")
    project.write("main.pl", "use lib $0 =~ s/main.pl/lib/r; use My::Moves; print $X;")

    def rebuild(value):
        project.write("lib/My/Moves.pm", f"$X = {value};")

    assert_follows(project, caplog, rebuild, "Moves.pm", command="perl main.pl {instance}")


def test_a_header_of_what_the_wrapper_compiles(project, caplog):
    compile_c(project, "int main() {}", "-o", "unused")
    project.write("main.c", '#include <stdio.h>\n#include "moves.h"\nint main() { puts(X); }')
    project.script("wrapper", f'#!/bin/sh\n{HERE}\ncc "$here/main.c" -o built && ./built')
    assert_follows(project, caplog, lambda value: project.write("moves.h", f'#define X "{value}"'), "moves.h")


def test_a_copied_project_follows_the_program_that_its_wrapper_names_by_an_absolute_path(project):
    project.script("one/wrapper", f"#!/bin/sh\nplace={project.folder}/one\n$place/real")
    project.script("one/real", "#!/bin/sh\necho 1")
    project.write("one/c.yaml", "solver: {command: './wrapper {instance}', objective: '(\\d+)'}\ninstances: [../a.txt]")
    sweep.run("one/c.yaml", **OPTIONS)
    shutil.copytree("one", "two")
    project.script("one/real", "#!/bin/sh\necho 2")
    assert sweep.run("two/c.yaml", **OPTIONS)["objective"].to_pylist() == [2]
