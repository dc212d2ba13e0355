"""An edit to any of a Python solver's code redoes its runs, and nothing else does."""

import importlib
import os
import py_compile
import random
import shutil
import subprocess
import sys

import pytest

import sweep
from sweep import InputError
from sweep.code.scanning.syntax import read_syntax
from tests.project import finish, wait_for

OPTIONS = {"workers": 0, "mlflow": False}


def values(project, solver="s.py:f", **config):
    config = {"name": "c", "solver": solver, "instances": [str(project.folder / "a.txt")], **config}
    return sweep.run(config, **OPTIONS)["objective"].to_pylist()


def to_run(solver="s.py:f"):
    return sweep.run({"name": "c", "solver": solver, "instances": ["a.txt"]}, dry_run=True)["to_run"][0].as_py()


def install(project, version, value):
    """As pip leaves a package."""
    for old in project.folder.glob("site/*.dist-info"):
        shutil.rmtree(old)
    project.write("site/gadget/__init__.py", f"VALUE = {value}\n")
    project.write(f"site/the_gadget-{version}.dist-info/METADATA", f"Name: the-gadget\nVersion: {version}\n")
    project.write(f"site/the_gadget-{version}.dist-info/RECORD", "gadget/__init__.py,,\n")
    shutil.rmtree(project.folder / "site/gadget/__pycache__", ignore_errors=True)


LAYOUTS = {
    "two deep": ("deep.py", {"s.py": "import ops\ndef f(i, seed): return ops.X", "ops.py": "from deep import *"}),
    "in a function": ("ops.py", {"s.py": "def f(i, seed):\n    from ops import X\n    return X"}),
    "in a package": (
        "lib/inner/ops.py",
        {
            "s.py": "import lib\ndef f(i, seed): return lib.get()",
            "lib/__init__.py": "def get():\n    from .inner import ops\n    return ops.X",
        },
    ),
    "on a path of its own": (
        "far/ops.py",
        {
            "s.py": "import os, sys\nsys.path.insert(0, os.path.dirname(__file__) + '/far')\n"
            "def f(i, seed):\n    import ops\n    return ops.X"
        },
    ),
    "by a computed name": (
        "plugins/ops_0.py",
        {"s.py": "import importlib\ndef f(i, seed): return importlib.import_module(f'plugins.ops_{seed}').X"},
    ),
    "by a computed path": (
        "plugins/ops-0.py",
        {
            "s.py": "from importlib.util import *\ndef f(i, seed):\n"
            "    spec = spec_from_file_location('ops', f'plugins/ops-{seed}.py')\n"
            "    spec.loader.exec_module(ops := module_from_spec(spec))\n    return ops.X"
        },
    ),
    "called solvers": ("solvers.py", {"s.py": "import solvers\ndef f(i, seed): return solvers.X"}),
    "in a plain folder called solvers": (
        "solvers/greedy.py",
        {"s.py": "from solvers import greedy\ndef f(i, seed): return greedy.X"},
    ),
    "called as an installed package is": ("yaml.py", {"s.py": "import yaml\ndef f(i, seed): return yaml.X"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_to_an_imported_module_runs_the_new_code(project, caplog, layout):
    edited, files = LAYOUTS[layout]
    for name, text in files.items():
        project.write(name, text)
    project.write(edited, "X = 1")
    assert values(project) == [1]
    project.write(edited, '"""A docstring."""\n# and a comment\nX = (\n    1\n)\n')
    assert to_run() == 0
    project.write(edited, "X = 2")
    assert values(project) == [2]
    assert f"{edited} has changed. 1 run that took" in caplog.text
    project.write(edited, "X = 1")
    assert (to_run(), values(project)) == (0, [1])
    assert importlib.import_module("solvers.line") and importlib.import_module("yaml").safe_load("1") == 1


def test_a_solver_inside_a_package_and_one_that_is_installed_in_editable_mode(project, monkeypatch):
    project.write("src/mine/__init__.py", "")
    project.write("src/mine/s.py", "from . import ops\ndef f(i, seed): return ops.X")
    project.write("src/mine.egg-info/top_level.txt", "mine")
    monkeypatch.syspath_prepend(project.folder / "src")
    for value in (1, 2):
        project.write("src/mine/ops.py", f"X = {value}")
        assert values(project, "mine.s:f") == [value]
        assert to_run("src/mine/s.py:f") == 0


def test_neither_the_callers_own_import_nor_stale_bytecode_stands_in(project, monkeypatch):
    project.write("s.py", "import ops\ndef f(i, seed): return ops.X")
    ops = project.write("ops.py", "X = 1")
    py_compile.compile(ops)
    monkeypatch.syspath_prepend(project.folder)
    callers = importlib.import_module("ops")
    before = ops.stat()
    ops.write_text("X = 2")
    os.utime(ops, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert values(project) == [2]
    assert sys.modules.pop("ops") is callers


def test_two_solvers_with_modules_of_one_name_each_get_their_own(project):
    for folder, value in (("old", 1), ("new", 2)):
        project.write(f"{folder}/s.py", "def f(i, seed):\n    import ops\n    return ops.X")
        project.write(f"{folder}/ops.py", f"X = {value}")
    variants = {"old": {}, "new": {"solver": "new/s.py:f"}}
    assert values(project, "old/s.py:f", variants=variants) == [1, 2]


def test_a_file_named_after_the_package_that_it_imports_gets_the_package(project):
    project.write("tabulate.py", "import tabulate\ndef f(i, seed): return len(tabulate.tabulate([[1]]))")
    assert values(project, "tabulate.py:f") == [5]


def test_a_new_version_of_a_package_redoes_the_runs_and_the_report_names_it(project, monkeypatch, caplog):
    project.write("s.py", "import gadget\ndef f(i, seed): return gadget.VALUE")
    install(project, "1.0", 1)
    monkeypatch.syspath_prepend(project.folder / "site")
    assert values(project) == [1]
    install(project, "2.0", 2)
    assert values(project) == [2]  # although this process has the old one
    assert "the-gadget 1.0 is now the-gadget 2.0" in caplog.text
    sweep.report("c", out="r.html")
    assert "uses the-gadget 2.0" in (project.folder / "r.html").read_text()
    del sys.modules["gadget"]


def test_a_rebuilt_library_is_run_although_this_process_has_the_old_one(project):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    load = "ctypes.CDLL(os.path.dirname(__file__) + '/lib' + 'cost.so')"
    project.write("s.py", f"import ctypes, os\ndef f(i, seed): return {load}.cost()")
    for value in (1, 2):
        project.write("cost.c", f"int cost(void) {{ return {value}; }}")
        subprocess.run(["cc", "-shared", "-o", "libcost.so", "cost.c"], check=True)
        assert values(project) == [value]


@pytest.mark.slow
def test_numbas_cache_does_not_outlive_an_edit_to_another_file(project):
    kernel = "@numba.njit(cache=True)\ndef outer(): return ops.inner()"
    project.write("s.py", f"import numba, ops\n{kernel}\ndef f(i, seed): return outer()")
    config = project.write("c.yaml", "solver: s.py:f\ninstances: [a.txt]")
    for value in (1, 2):
        project.write("ops.py", f"import numba\n@numba.njit\ndef inner(): return {value}")
        project.sweep("run", config, "--workers", 0, "--no-mlflow", env={"RAILSWEEP_CACHE": "cache"})
        assert sweep.export("c")["objective"].to_pylist() == [value]


def test_a_folder_of_data_counts(project):
    project.write("s.py", "from sweep import solver\n@solver(files=['data'])\ndef f(i, seed): return 1")
    project.write("data/table.csv", "1")
    values(project)
    project.write("data/table.csv", "2")
    assert to_run() == 1


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("def f():\n    'doc'", "def f():\n    pass", True),
        ("x = u'a' 'b'\r\n", 'x = "ab"  # why\n', True),
        ("x = 0x10", "x = 1_6", True),
        ("'one'\nP(description=__doc__)", "'two'\nP(description=__doc__)", True),
        ("'one'\nx = len(__doc__)", "'three'\nx = len(__doc__)", False),
        ("x = 1", "x = 1.0", False),
        ("x = 1", "x = True", False),
        ("x = '# a'", "x = '# b'", False),
        ("if a:\n    b\nc", "if a:\n    b\n    c", False),
        ("x[a:]", "x[:a]", False),
        ("{**a, b: c}", "{b: c, **a}", False),
    ],
)
def test_what_counts_as_the_same_code(one, other, is_same):
    assert (read_syntax(one.encode()).digest == read_syntax(other.encode()).digest) == is_same


EDITING = """
from pathlib import Path
def f(i, seed):
    if seed == 2:
        Path(__file__).with_name("{file}").write_text("X = 2")
    {body}
"""


@pytest.mark.parametrize(
    ("file", "body"),
    [
        ("ops.py", "return __import__('ops').X if seed > 1 else 1"),
        ("a.txt", "return 2 if 'X' in i.read_text() else 1"),
        ("ops.py", "import ops, subprocess, sys; return int(subprocess.getoutput(sys.executable + ' ops.py') or 2)"),
    ],
    ids=["a module that is not loaded yet", "the instance", "a module that a child process reads"],
)
def test_an_edit_during_a_campaign_stops_it_before_a_result_is_stored_under_the_wrong_key(project, file, body):
    project.write("ops.py", "X = 1\nif __name__ == '__main__': print(X)")
    project.write("s.py", EDITING.format(file=file, body=body))
    with pytest.raises(InputError, match=f"{file} has changed since this command started"):
        values(project, seeds=4)
    assert sweep.export("c")["objective"].to_pylist() == [1, 1]


def test_an_edit_to_what_is_in_memory_already_disturbs_nothing(project):
    project.write("ops.py", "X = 1")
    project.write("s.py", "import ops" + EDITING.format(file="ops.py", body="return ops.X"))
    assert values(project, seeds=4) == [1] * 4
    assert values(project, seeds=4) == [2] * 4


@pytest.mark.slow
def test_on_ray_a_worker_that_starts_after_an_edit_is_refused_and_imports_are_reported(project):
    project.write("ops.py", "X = 1")
    body = "time.sleep(0.2)\n    return importlib.import_module('o' + 'ps').X"
    project.write("s.py", f"import importlib, time\ndef f(i, seed):\n    {body}")
    config = project.write("c.yaml", "solver: s.py:f\ninstances: [a.txt]\nseeds: 200\nfresh_process: true")
    driver = project.start("run", config, "--workers", 2, "--no-mlflow")
    wait_for(project.stored_keys)
    project.write("ops.py", "X = 2")
    assert "ops.py has changed since this command started" in finish(driver, 2)
    assert set(sweep.export("c")["objective"].to_pylist()) == {1}
    assert sweep.run(config, dry_run=True)["stored"].to_pylist() == [0]


CALLERS_POOL = """
import multiprocessing, pathlib, sweep, ops
if __name__ == "__main__":
    multiprocessing.POOL = multiprocessing.get_context("spawn").Pool(1)
    multiprocessing.POOL.apply(ops.get)
    pathlib.Path("ops.py").write_text("def get(): return 22")
    config = {"name": "c", "solver": "s.py:f", "instances": ["a.txt"]}
    print(sweep.run(config, workers=0, mlflow=False)["objective"][0])
    multiprocessing.POOL.terminate()
"""


def test_a_pool_that_the_caller_has_started_does_not_serve_the_runs(project):
    """As joblib's does, this pool lives in an installed module, where the solver finds it again."""
    project.write("ops.py", "def get(): return 1")
    body = "pool = getattr(multiprocessing, 'POOL', None)\n    return pool.apply(ops.get) if pool else ops.get()"
    project.write("s.py", f"import multiprocessing, ops\ndef f(i, seed):\n    {body}")
    assert "22.0" in finish(project.start(project.write("notebook.py", CALLERS_POOL), program="python"))


@pytest.mark.parametrize("name", ["greedy", "solvers"])
def test_a_computed_name_means_the_module_beside_the_solver(project, monkeypatch, name):
    monkeypatch.syspath_prepend(project.folder)
    project.write("greedy.py", "X = 22")
    project.write(f"old/{name}.py", "X = 1")
    project.write("old/s.py", f"import importlib\ndef f(i, seed, op={name!r}): return importlib.import_module(op).X")
    assert values(project, "old/s.py:f") == [1]


def test_a_new_module_in_a_package_that_the_solver_lists(project):
    project.write("ops/__init__.py", "")
    project.write("s.py", "import pkgutil, ops\ndef f(i, seed): return len(list(pkgutil.iter_modules(ops.__path__)))")
    for count in (1, 2):
        project.write(f"ops/move{count}.py", "")
        assert values(project) == [count]


MODULES = {
    "s.py": "import importlib, first\nfrom pack import inner\n{note}\ndef f(i, seed, mode=0):\n"
    "    import late\n    chosen = importlib.import_module(f'plug_{{mode}}')\n"
    "    return {value} + first.get() + inner.get() + late.get() * seed + chosen.get()\n",
    "first.py": "import second\n{note}\ndef get(): return 10 * {value} + second.get()\n",
    "second.py": "{note}\ndef get(): return 100 * {value}\n",
    "pack/__init__.py": "{note}\nSCALE = {value}\n",
    "pack/inner.py": "from . import SCALE\n{note}\ndef get(): return 1000 * SCALE + 10_000 * {value}\n",
    "late.py": "{note}\ndef get(): return 100_000 * {value}\n",
    "plug_0.py": "{note}\ndef get(): return 1e6 * {value}\n",
    "plug_1.py": "import helper\n{note}\ndef get(): return 1e7 * {value} + helper.get()\n",
    "helper.py": "{note}\ndef get(): return 1e8 * {value}\n",
}


def fresh_result(state, mode, seed):
    """What MODULES compute, with each module's digit in a place of its own."""
    digits = [state[name] for name in MODULES]
    chosen = 1e6 * digits[6] if mode == 0 else 1e7 * digits[7] + 1e8 * digits[8]
    return sum(10**place * digits[place] for place in range(5)) + 100_000 * digits[5] * seed + chosen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_after_any_edits_the_stored_results_are_those_of_the_present_code(project, seed):
    rng, state = random.Random(seed), dict.fromkeys(MODULES, 1)
    for name, text in MODULES.items():
        project.write(name, text.format(value=1, note=""))
    reused = kept = 0
    for step in range(30):
        name = rng.choice(list(MODULES))
        kind = rng.choice(["value", "value", "comment", "harmless"])
        state[name] = rng.randint(1, 3) if kind == "value" else state[name]
        note = {"value": "", "comment": f"# step {step}", "harmless": f"UNUSED = {step}"}[kind]
        project.write(name, MODULES[name].format(value=state[name], note=note))
        modes, seeds = rng.choice([[0], [1], [0, 1]]), rng.randint(2, 3)
        config = {"name": "c", "solver": "s.py:f", "instances": ["a.txt"], "seeds": seeds, "grid": {"mode": modes}}
        reused += sweep.run(config, dry_run=True)["stored"][0].as_py()
        try:
            table = sweep.run(config, keep_runs=(keep := rng.random() < 0.5), **OPTIONS)
            kept += keep and bool(list(project.store.glob("versions/equal-*")))
        except InputError as error:
            assert "--keep-runs is refused" in str(error)
            table = sweep.run(config, **OPTIONS)
        assert table["objective"].to_pylist() == [fresh_result(state, m, s) for m in modes for s in range(seeds)]
    assert reused and kept
