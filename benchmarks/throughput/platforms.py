"""Each does `runs` runs of `cost` seconds on two cores, and returns the seconds from its first run to its return."""

import multiprocessing
import os
import resource
import time
import warnings
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

import sweep
from benchmarks.throughput.work import spin
from sweep.execute.ray_session import ray_session

CORES = 2


def campaign(runs: int, **params: float) -> dict[str, Any]:
    solver = f"{Path(__file__).with_name('work.py')}:job"
    return {"name": "jobs", "solver": solver, "instances": ["none"], "seeds": runs, "params": params}


def timed(folder: Path, config: dict[str, Any], mlflow: bool = False, workers: int = CORES) -> dict[str, Any]:
    started = time.time()
    cpu = time.process_time()
    runs = sweep.run(config, store=folder, workers=workers, mlflow=mlflow)
    return {
        "seconds": time.time() - started,
        "cpu": time.process_time() - cpu,
        "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        "start-up": (first := pc.min(runs["objective"]).as_py()) - started,
        "working": pc.max(runs["finished"]).as_py().timestamp() - first,
    }


def railsweep(folder: Path, runs: int, cost: float, mlflow: bool) -> float:
    with ray_session(CORES, None):
        if mlflow:
            sweep.run(campaign(1), store=folder, workers=0)  # creates the database, as `_tracking` does
        began = sweep.run(campaign(runs, cost=cost), store=folder, mlflow=mlflow)["objective"].to_pylist()
        return time.time() - min(began)


def _tracking(folder: Path) -> str:
    from mlflow import MlflowClient

    MlflowClient(uri := f"sqlite:///{folder}/mlflow.db").create_experiment("jobs", (folder / "artifacts").as_uri())
    return uri


def ray_tune(folder: Path, runs: int, cost: float, mlflow: bool) -> float:
    """At its fastest: actors are reused, and its file loggers and progress table are off."""
    os.environ["TUNE_DISABLE_AUTO_CALLBACK_LOGGERS"] = "1"
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[2])  # for its workers
    with ray_session(CORES, None):
        from ray import tune
        from ray.air.integrations.mlflow import MLflowLoggerCallback

        callbacks = [MLflowLoggerCallback(_tracking(folder), experiment_name="jobs")] if mlflow else []
        results = tune.Tuner(
            lambda config: {"began": spin(cost)},
            param_space={"seed": tune.grid_search(list(range(runs)))},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(storage_path=str(folder), verbose=0, callbacks=callbacks),
        ).fit()
        return time.time() - min(result.metrics["began"] for result in results)


def _optuna_process(folder: Path, runs: int, cost: float, uri: str | None) -> float:
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage
    from optuna_integration import MLflowCallback

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    storage = JournalStorage(JournalFileBackend(str(folder / "journal.log")))
    sampler = optuna.samplers.RandomSampler()
    study = optuna.create_study(storage=storage, study_name="jobs", sampler=sampler, load_if_exists=True)
    callbacks = [MLflowCallback(uri)] if uri else []
    study.optimize(lambda trial: 0 * trial.suggest_int("seed", 0, runs) + spin(cost), runs, callbacks=callbacks)
    return study.best_value


def optuna(folder: Path, runs: int, cost: float, mlflow: bool) -> float:
    """A process a core, on the journal, which is its fastest storage that outlasts a crash."""
    job = folder, runs // CORES, cost, _tracking(folder) if mlflow else None
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        began = pool.starmap(_optuna_process, [job] * CORES, 1)
        return time.time() - min(began)


def bare_pool(folder: Path, runs: int, cost: float, mlflow: bool) -> float:
    """It keeps nothing, with or without `mlflow`."""
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        began = pool.map(spin, [cost] * runs)
        return time.time() - min(began)
