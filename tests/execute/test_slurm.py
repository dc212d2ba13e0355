"""Jobs on a real Slurm."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import sweep
from sweep.execute.slurm.script import Resources, batch_script
from tests.driver.test_shards import shards_that_stored
from tests.execute.slurm_cluster import ADDRESSES, Slurm
from tests.project import ROOT, finish, wait_for


@pytest.fixture(scope="module")
def running_slurm():
    slurm = Slurm()
    try:
        slurm.start()
        yield slurm
    finally:
        slurm.close()


@pytest.fixture
def slurm(running_slurm):
    yield running_slurm
    running_slurm.run("scancel", "--me")
    wait_for(lambda: not running_slurm.run("squeue", "-h"))
    assert running_slurm.job_processes() == []
    assert list(running_slurm.temp.iterdir()) == []


def queue(project, slurm, *arguments, env=None):
    process = project.start(
        "slurm", *arguments, "--no-mlflow", "--parsable", env=slurm.env | (env or {}), prefix=slurm.inside()
    )
    return int(finish(process).split()[0])


def wait_for_more_runs(project):
    before = len(project.stored_keys())
    wait_for(lambda: len(project.stored_keys()) > before, seconds=200)


@pytest.mark.slow
def test_a_campaign_is_requeued_at_its_time_limit_and_on_preemption_and_ends_as_if_undisturbed(project, slurm):
    config = project.config("seeds: 200\nparams: {pause: 1}")
    job = queue(
        project, slurm, "run", config, "--nodes", 2, "--cpus", 1, "--time", "1h", "--comment", 'it\'s "mine" # 1'
    )
    assert 'Comment=it\'s "mine" # 1' in slurm.run("scontrol", "show", "job", job)
    wait_for_more_runs(project)
    slurm.run("scontrol", "update", f"JobId={job}", "EndTime=now+85")  # so the warning is due
    wait_for(lambda: slurm.fact(job, "Restarts") == "1")
    slurm.run("scontrol", "update", f"JobId={job}", "TimeLimit=60")
    wait_for_more_runs(project)
    slurm.run("sbatch", "--partition=urgent", "--nodes=2", "--exclusive", "--output=/dev/null", "--wrap=true")
    wait_for(lambda: slurm.fact(job, "Restarts") == "2")
    project.write("hurry", "")
    assert slurm.ending(job) == ("COMPLETED", "0:0")
    output = Path(f"c-{job}.out").read_text()
    assert output.count("Workers: 1 on n1, 1 on n2.") == 3
    assert "reached its time limit" in output and "was preempted" in output and "Traceback" not in output
    project.assert_undisturbed(mlflow=False)


@pytest.mark.slow
def test_two_jobs_on_a_node_one_is_cancelled_and_one_makes_no_progress(project, slurm):
    config = project.config("seeds: 2\nparams: {pause: 600}")
    cancelled, stuck = (queue(project, slurm, "run", config, "--set", f"name={name}", "-w", "n2") for name in "ab")
    wait_for(lambda: project.calls() == 2, seconds=200)
    slurm.run("scancel", cancelled)
    slurm.run("scancel", "--batch", "--signal=USR1", stuck)
    assert slurm.ending(cancelled)[0] == "CANCELLED"
    assert slurm.ending(stuck) == ("FAILED", "2:0")
    assert "before any run had finished, so it is not requeued" in Path(f"b-{stuck}.out").read_text()


@pytest.mark.slow
def test_an_ablation_runs_as_a_job(project, slurm):
    config = project.config("params: {flag: true}\nablate: {runs: 60, parts: [flag, x]}")
    job = queue(project, slurm, "ablate", config, "--nodes", 1, "--cpus", 1, "--time", "1h")
    assert slurm.ending(job) == ("COMPLETED", "0:0")
    parts = {row["part"]: row["advice"] for row in sweep.ablate(config, workers=0, mlflow=False).to_pylist()}
    assert parts["x"] == "harmful"
    assert "With none of its 2 parts" in Path(f"c-{job}.out").read_text()


@pytest.mark.slow
def test_a_job_whose_workers_cannot_start_fails_at_once(project, slurm):
    project.script("prolog", "#!/bin/sh\nexit 1\n")
    job = queue(project, slurm, "run", project.config(), env={"SLURM_TASK_PROLOG": str(project.folder / "prolog")})
    assert slurm.ending(job) == ("FAILED", "2:0")
    output = Path(f"c-{job}.out").read_text()
    assert "prolog" in output.lower() and "No worker could start" in output


@pytest.mark.slow
def test_the_recipe_on_a_whole_node_whose_name_stands_for_a_loopback_address(project, slurm, request):
    slurm.run("scontrol", "update", "NodeName=n1", "NodeAddr=127.0.1.1")
    request.addfinalizer(lambda: slurm.run("scontrol", "update", "NodeName=n1", f"NodeAddr={ADDRESSES['n1']}"))
    recipe = (ROOT / "configs/cluster/slurm.sh").read_text().replace("--cpus-per-task=16", "--exclusive")
    project.write("slurm.sh", recipe)
    env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    config = project.config("tune: {runs: 30}")
    job = slurm.run("sbatch", "--parsable", "--nodes=1", "-wn1", "slurm.sh", "tune", config, "--no-mlflow", env=env)
    assert slurm.ending(job) == ("COMPLETED", "0:0")
    assert "Workers: 2 on n1" in Path(f"slurm-{job}.out").read_text()
    assert sweep.export("c")["status"].unique().to_pylist() == ["ok"]


CORES = "import os\ndef toy(path, seed):\n    return len(os.sched_getaffinity(0))"


@pytest.mark.slow
def test_a_sites_binding_does_not_hold_and_memory_is_left_for_ray(project, slurm):
    project.write("toy.py", CORES)
    config = project.config("seeds: 2\nmemory: 1500MB")
    job = queue(project, slurm, "run", config, "--exclusive", "--partition=binding", "--mem=4000")
    assert slurm.ending(job) == ("COMPLETED", "0:0")
    assert min(sweep.export("c")["objective"].to_pylist()) >= 2
    output = Path(f"c-{job}.out").read_text()
    assert "there is room for 1 at a time" in output and "may use only" not in output


@pytest.mark.slow
@pytest.mark.parametrize("is_own_script", [False, True])
def test_a_job_that_is_submitted_from_inside_an_allocation(project, slurm, is_own_script):
    config = project.config("seeds: 2")
    project.write(
        "own.sh", f'#!/bin/sh\n#SBATCH -N2 --ntasks-per-node=1\nexec {sys.executable} -m sweep slurm job "$@"'
    )
    ours = [sys.executable, "-m", "sweep", "slurm", "run", config, "--no-mlflow", "--parsable", "--nodes=2"]
    own = ["sbatch", "--parsable", "--output=c-%j.out", "own.sh", "run", config, "--no-mlflow"]
    job = slurm.run("srun", "-c2", "--mem=3000", "--cpu-bind=threads", "-wn2", *(own if is_own_script else ours))
    assert slurm.ending(job) == ("COMPLETED", "0:0")
    assert "Workers: 1 on n1, 1 on n2." in Path(f"c-{job}.out").read_text()


@pytest.mark.slow
def test_a_job_outlives_a_node_that_fails(project, slurm, request):
    job = queue(project, slurm, "run", project.config("seeds: 100\nparams: {pause: 1}"), "--nodes", 2)
    wait_for_more_runs(project)
    slurm.run("scontrol", "update", "NodeName=n2", "State=DOWN", "Reason=test")
    request.addfinalizer(lambda: slurm.run("scontrol", "update", "NodeName=n2", "State=RESUME"))
    wait_for(lambda: "Node failure on n2" in Path(f"c-{job}.out").read_text())
    wait_for_more_runs(project)
    project.write("hurry", "")
    assert slurm.ending(job) == ("COMPLETED", "0:0")
    assert slurm.fact(job, "Restarts") == "0"
    project.assert_undisturbed(mlflow=False)
    for folder in slurm.temp.iterdir():  # Slurm has killed everything on that node, the janitor too
        shutil.rmtree(folder)


@pytest.mark.slow
def test_an_array_in_which_one_shard_is_requeued_and_one_is_cancelled(project, slurm):
    config = project.config("seeds: 150\nparams: {pause: 1}\nvariants: {low: {}, high: {params: {x: 9}}}")
    closing = queue(project, slurm, "compare", config, "--array", 3, "--cpus", 1)
    array = slurm.fact(closing, "Dependency").split(":")[1].partition("_")[0]
    wait_for(lambda: "1-3 running" in str(project.stored_keys() and sweep.status()["progress"]), seconds=200)
    slurm.run("scancel", f"{array}_1")
    wait_for(lambda: 3 in shards_that_stored(project))
    slurm.run("scancel", "--batch", "--signal=USR1", f"{array}_3")  # the one that has the array's own number
    wait_for(lambda: slurm.fact(f"{array}_3", "Restarts") == "1")
    slurm.run("scontrol", "update", f"JobId={array}_3", "StartTime=now")
    assert slurm.fact(f"{array}_2", "Restarts") == "0"
    project.write("hurry", "")
    assert slurm.ending(closing) == ("COMPLETED", "0:0")
    assert "This shard is done" in Path(f"c-{array}_3.out").read_text()
    assert "Summary: " in Path(f"c-{closing}.out").read_text()
    project.assert_undisturbed(mlflow=False)


def test_only_the_shards_that_are_behind_are_queued(project):
    config = project.config("seeds: 6\nparams: {fault: raise}")
    for number in (1, 2, 4, 6):
        sweep.run(config, shard=f"{number}/6", workers=0)
    array, closing = project.invoke("slurm", "run", config, "--array", 6, "--wait", "--dry-run").split("#!")[1:]
    assert "#SBATCH --array=3,5\n" in array and "--shard=$SLURM_ARRAY_TASK_ID/6" in array and "--wait" not in array
    assert "--shard" not in closing and "--wait" in closing
    project.run("seeds: 6\nparams: {fault: raise}")
    assert "--array" not in project.invoke("slurm", "run", config, "--array", 6, "--dry-run")
    array, closing = project.invoke("slurm", "run", config, "--array=6", "--retry-failed", "--dry-run").split("#!")[1:]
    assert "#SBATCH --array=4\n" in array and "--retry-failed" in array and "--retry-failed" not in closing


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["run", "--array", "1-10"], "takes the number of shards"),
        (["run", "--array", "0"], "takes the number of shards"),
        (["run", "--array", "4", "--nodes", "2"], "Each shard has one node"),
        (["run", "--shard", "1/2"], "take --array N"),
        (["tune", "--array", "4"], "`run` and `compare` take --array N"),
        (["compare", "--array", "4"], "cannot go with shards"),
    ],
)
def test_arrays_that_are_refused(project, words, complaint):
    rest = "tune: {runs: 30}" if "tune" in words else "seeds: 9\ngrid: {x: [1, 2]}\ncompare: {stop_early: true}"
    assert complaint in project.invoke("slurm", words[0], project.config(rest), *words[1:], "--dry-run", code=2)


@pytest.mark.parametrize(
    ("time", "minutes", "warning"),
    [
        ("24h", 1440, 60),
        ("90", 90, 60),
        ("90s", 2, 24),
        ("2:30", 3, 36),
        ("1:00:00", 60, 60),
        ("1-12", 2160, 60),
        ("0", 0, 60),
    ],
)
def test_times_with_units_and_in_slurms_own_forms(time, minutes, warning):
    lines = batch_script("c", [], Resources(None, None, time, [])).splitlines()
    assert {f"#SBATCH --time={minutes}", f"#SBATCH --signal=B:USR1@{warning}"} <= set(lines)
