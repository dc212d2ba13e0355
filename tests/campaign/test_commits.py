"""Commits as variants, and programs that are built."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import sweep
from sweep import InputError
from tests.project import ROOT

OPTIONS = {"workers": 0, "mlflow": False}
C = '#include <stdio.h>\nint main(void) { puts("VALUE"); }\n'
BUILT = "{command: './solver {instance}', objective: '(.+)', build: 'echo built >> $BUILDS && cc -o solver s.c'}"
PYTHON = "from helper import VALUE\ndef f(path, seed, x=0):\n    return VALUE + x\n"


def git(*arguments, folder="."):
    identity = "-c", "user.name=Test", "-c", "user.email=test@example.invalid"
    return subprocess.check_output(["git", *identity, *arguments], cwd=folder, text=True).strip()


@pytest.fixture
def commit(project, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("RAILSWEEP_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("BUILDS", str(tmp_path_factory.mktemp("log") / "builds"))
    for number in range(6):
        project.write(f"data/{number}", str(number))

    def commit(tag, files, folder="."):
        for name, text in files.items():
            (project.script if text.startswith("#!") else project.write)(f"{folder}/{name}", text)
        git("init", "-q", folder=folder)
        git("add", *files, folder=folder)
        git("commit", "-qm", f"Make {tag}", folder=folder)
        git("tag", tag, folder=folder)

    return commit


def compare(project, solver, variants, rest="", **options):
    config = project.write("c.yaml", f"solver: {solver}\ninstances: data/*\nvariants: {{{variants}}}\n{rest}")
    return sweep.compare(config, **(OPTIONS | options))


def values():
    return {run["variant"]: run["objective"] for run in sweep.export("c").to_pylist()}


def builds():
    return len(Path(os.environ["BUILDS"]).read_text().split())


def test_each_commit_is_built_once_apart_from_the_working_tree(project, commit):
    commit("v1", {"s.c": C.replace("VALUE", "9")})
    commit("v2", {"s.c": C.replace("VALUE", "5")})
    project.write("s.c", "not C")
    for _ in range(2):
        assert compare(project, BUILT, "old: {commit: v1}, new: {commit: HEAD}")["verdict"].to_pylist() == ["better"]
    assert (values(), builds(), len(project.stored_keys())) == ({"old": 9, "new": 5}, 2, 12)
    assert not (project.folder / "solver").exists()
    assert (git("status", "--porcelain", "-uno"), len(git("worktree", "list").splitlines())) == ("M s.c", 1)


def test_a_byte_identical_program_has_the_same_runs_wherever_it_lies(project, commit):
    commit("v1", {"s.c": C.replace("VALUE", "9")})
    commit("v2", {"s.c": C.replace("VALUE", "9") + "// a comment\n", "notes.txt": "new"})
    found = compare(project, BUILT, "old: {commit: v1}, new: {}", "compare: {margin: 1%}")
    assert (found["verdict"].to_pylist(), len(project.stored_keys())) == (["equivalent"], 6)
    shutil.copy("solver", project.write("elsewhere/solver", ""))
    moved = "{command: 'elsewhere/solver {instance}', objective: '(.+)'}"
    compare(project, BUILT, f"old: {{commit: v2}}, copy: {{solver: {moved}}}")
    assert len(project.stored_keys()) == 6


@pytest.mark.parametrize(
    ("fixed", "changed", "solver"),
    [
        ({"w": '#!/bin/sh\nexec "$(dirname "$0")/inner"'}, ("inner", "#!/bin/sh\necho VALUE"), "./w"),
        ({"w": '#!/bin/sh\nN=in; exec "$(dirname "$0")/${N}ner"'}, ("inner", "#!/bin/sh\necho VALUE"), "./w"),
        ({"w": '#!/bin/sh\ncat "$(dirname "$0")/weights.txt"'}, ("weights.txt", "VALUE"), "./w"),
        ({"w": "#!/bin/sh\ncat $1"}, ("settings", "VALUE"), "./w settings"),
    ],
)
def test_commits_that_differ_only_behind_one_wrapper_are_told_apart(project, commit, fixed, changed, solver):
    name, text = changed
    commit("v1", fixed | {name: text.replace("VALUE", "9")})
    commit("v2", {name: text.replace("VALUE", "5")})
    for _ in range(2):
        compare(project, f"{{command: '{solver} {{instance}}', objective: '(.+)'}}", "old: {commit: v1}, new: {}")
        assert (values(), len(project.stored_keys())) == ({"old": 9, "new": 5}, 12)


def test_a_python_solver_gets_its_own_modules_and_only_the_parameters_that_it_has(project, commit):
    commit("v1", {"s.py": PYTHON.replace(", x=0", "").replace(" + x", ""), "helper.py": "VALUE = 9"}, "repo")
    commit("v2", {"s.py": PYTHON, "helper.py": "VALUE = 5"}, "repo")
    project.write("repo/helper.py", "VALUE = 4")
    compare(project, "repo/s.py:f", "old: {commit: v1}, new: {}", "params: {x: 2}")
    assert values() == {"old": 9, "new": 6}
    page = Path(sweep.report("c")["path"][0].as_py()).read_text()
    assert f"is commit {git('rev-parse', 'v1', folder='repo')}" in page
    assert f"is at commit {git('rev-parse', 'v2', folder='repo')}, with uncommitted changes" in page
    assert "The runs were made on" in page


def test_a_programs_description_is_that_of_its_commit(project, commit):
    described = "solver: {command: './w {instance} FLAG', objective: '(.+)'PARAMETERS}"
    commit("v1", {"w": "#!/bin/sh\necho $#", "s.yaml": described.replace("FLAG", "").replace("PARAMETERS", "")})
    commit("v2", {"s.yaml": described.replace("FLAG", "{x}").replace("PARAMETERS", ", parameters: {x: 1}")})
    compare(project, "s.yaml", "old: {commit: v1}, new: {}", "params: {x: 2}")
    assert values() == {"old": 1, "new": 2}


def test_a_config_outside_the_repository_reaches_its_commits(project, commit):
    commit("v1", {"s.c": C.replace("VALUE", "9"), "Makefile": "solver: s.c\n\tcc -o solver s.c"}, "repo")
    commit("v2", {"s.c": C.replace("VALUE", "5")}, "repo")
    compare(
        project,
        "{command: 'repo/solver {instance}', objective: '(.+)', build: make -C repo}",
        "old: {commit: v1}, new: {}",
    )
    assert values() == {"old": 9, "new": 5}


@pytest.mark.parametrize(
    ("revision", "message"),
    [
        ("broken", r"(?s)c.yaml:3: At broken, .*The build.*s\.c:1.*error"),
        ("nowhere", "c.yaml:3: nowhere is no commit"),
        ("'--output=owned'", "is no commit"),
    ],
)
def test_a_commit_that_cannot_be_built_is_refused(project, commit, revision, message):
    commit("broken", {"s.c": "int main( {"})
    commit("v2", {"s.c": C.replace("VALUE", "5")})
    with pytest.raises(InputError, match=message):
        compare(project, BUILT, f"old: {{commit: {revision}}}, new: {{}}")


def test_a_commit_that_reaches_into_the_working_tree_is_refused(project, commit):
    commit("v1", {"w": f"#!/bin/sh\nexec {project.folder}/inner", "inner": "#!/bin/sh\necho 9"})
    commit("v2", {"inner": "#!/bin/sh\necho 5"})
    with pytest.raises(InputError, match="inner, which is the working tree's"):
        compare(project, "{command: './w {instance}', objective: '(.+)'}", "old: {commit: v1}, new: {}")


def test_a_plain_campaign_never_measures_a_stale_binary(project, commit):
    config = project.write("c.yaml", f"solver: {BUILT}\ninstances: a.txt")
    for value in (9, 5):
        project.write("s.c", C.replace("VALUE", str(value)))
        assert sweep.run(config, **OPTIONS)["objective"].to_pylist() == [value]


def test_commits_are_drawn_in_their_order(project, commit):
    for number in range(3):
        commit(f"v{number}", {"s.py": f"def f(path, seed): return {9 - number}"})
    compare(project, "s.py:f", "c: {commit: v2}, a: {commit: v0}, b: {commit: v1}")
    sweep.report("c", out="r.html")
    picture = Path("r-files/by-commit.svg").read_text()
    assert picture.index("Make v0") < picture.index("Make v1") < picture.index("Make v2")


def test_reviewers_can_report_and_replay_from_one_folder(project, commit, monkeypatch, tmp_path_factory):
    commit("v1", {"s.c": C.replace("VALUE", "9")})
    commit("v2", {"s.c": C.replace("VALUE", "5")})
    compare(project, BUILT, "old: {commit: v1}, new: {}")
    theirs = shutil.move(project.folder, tmp_path_factory.mktemp("reviewer"))
    project.folder.mkdir()
    monkeypatch.chdir(theirs)
    monkeypatch.setenv("RAILSWEEP_CACHE", str(tmp_path_factory.mktemp("cache")))
    Path("solver").unlink()
    assert "“new” is better than “old”" in Path(sweep.report("c")["path"][0].as_py()).read_text()
    for key in {run["variant"]: run["key"] for run in sweep.export("c").to_pylist()}.values():
        assert sweep.replay(key)["reproduced"][0].as_py()


def test_a_worse_commit_fails_the_job_and_leaves_a_summary(project, commit):
    commit("v1", {"s.py": "def f(path, seed): return 5"})
    project.write("s.py", "def f(path, seed): return 9")
    compare(project, "s.py:f", "main: {commit: v1}, 'a|*b*': {}")
    arguments = "compare", "c.yaml", "--workers", 0, "--no-mlflow"
    project.invoke(*arguments)
    project.invoke(*arguments, "--fail-if-worse", code=3)
    summary = (project.store / "campaigns/c/summary.md").read_text()
    assert r"| a\|\*b\* | main | worse | +80%" in summary
    project.invoke(*arguments, "--fail-if-worse", "--set", "compare.margin=90%")
    assert json.loads((project.store / "campaigns/c/campaign.json").read_text())["compare"]["margin"] == 90


def test_the_workflow_passes_actionlint():
    if not (actionlint := shutil.which("actionlint")):
        pytest.skip("needs actionlint")
    subprocess.run([actionlint, ROOT / "configs/github/compare.yml"], check=True)


READS = """#include <stdio.h>
#include <libgen.h>
int main(int count, char **words) {
    char path[4096], stem[20] = "weights";
    sprintf(path, "%s/%s.dat", dirname(words[0]), stem);
    putchar(fgetc(fopen(path, "r")));
}"""
SCRIPT = {"run.sh": '#!/bin/sh\ncat "$1"'}


@pytest.mark.parametrize(
    ("solver", "files", "rest"),
    [
        ("s.py:f", {"s.py": "def f(path, seed): return float(open('weights.dat').read())"}, ""),
        ("s.py:f", {"s.py": "def f(path, seed, w='weights.dat'): return float(open(w).read())"}, ""),
        ("s.py:f", {"s.py": "def f(path, seed, w=''): return float(open(w).read())"}, "params: {w: weights.dat}"),
        ("{command: './run.sh {w} {instance}', objective: '(.+)', parameters: {w: weights.dat}}", SCRIPT, ""),
        (BUILT, {"s.c": READS}, ""),
    ],
)
def test_each_commit_reads_its_own_data(project, commit, solver, files, rest):
    commit("v1", files | {"weights.dat": "5"})
    commit("v2", {"weights.dat": "7"})
    for _ in range(2):
        compare(project, solver, "old: {commit: v1}, new: {}", rest)
        assert values() == {"old": 5, "new": 7}


def test_a_commit_in_python_is_lent_the_data_that_git_lacks(project, commit):
    commit("v1", {"s.py": "def f(path, seed): return float(open(f'big/{seed}').read()) + len(open(path).read())"})
    project.write("big/0", "5")
    compare(project, "s.py:f", "old: {commit: v1}, new: {commit: HEAD}")
    assert values() == {"old": 6, "new": 6}


def test_commits_that_share_runs_and_differ_are_refused_every_time(project, commit):
    commit("v1", {"s.c": READS.replace('"weights"', "{119, 101, 105, 103, 104, 116, 115}"), "weights.dat": "5"})
    commit("v2", {"weights.dat": "7"})
    config = "old: {commit: v1}, new: {}"
    compare(project, BUILT, config)
    for _ in range(2):
        with pytest.raises(InputError, match="List that under the solver's `files`"):
            compare(project, BUILT, config)
    compare(project, BUILT.replace("}'", "}', files: [weights.dat]", 1), config)
    assert values() == {"old": 5, "new": 7}


def test_keep_runs_does_not_replay_an_earlier_commit_for_the_working_tree(project, commit):
    commit("v1", {"s.c": C.replace("VALUE", "9")})
    commit("v2", {"s.c": C.replace("VALUE", "5")})
    compare(project, BUILT, "old: {commit: v1}, new: {}")
    project.write("s.c", C.replace("VALUE", "5") + "int unused(void) { return 1; }")
    compare(project, BUILT, "old: {commit: v2}, new: {}", keep_runs=True)
    assert values() == {"old": 5, "new": 5}
    assert (
        f"The solver of “old” is commit {git('rev-parse', 'v2')}"
        in Path("sweep-store/campaigns/c/summary.md").read_text()
    )
