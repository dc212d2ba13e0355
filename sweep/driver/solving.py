"""Making one run in this process, and writing its solution and its plot."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.api import InputError
from sweep.api.attending import Attendance
from sweep.campaign.config.classes import build_setting, read_given
from sweep.campaign.config.objects import IN_MEMORY
from sweep.campaign.config.reading import MAX_SEED, read_config, read_params
from sweep.campaign.finding import find_solver
from sweep.campaign.instances.loading import held_instance, load_one, tell_what_was_read
from sweep.campaign.keys.limits import Limits
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import OBJECTIVE2, Status
from sweep.driver.attending import watched
from sweep.execute.pool import Finished, execute_here
from sweep.execute.result import Result
from sweep.files.document import Document
from sweep.files.model import alternatives
from sweep.store.atomic import replacing

if TYPE_CHECKING:
    import pyarrow as pa

_PLOT_FORMATS = (".svg", ".pdf", ".png")


def solve_one(
    solver: str,
    instance: Any,
    seed: int,
    params_file: str | Path | None,
    params: Mapping[str, Any],
    out: str | Path | None,
    plot: str | Path | None,
    attendance: Attendance | None = None,
) -> Finished:
    """With an `attendance`, the call is a command's. Its progress is then shown, and all `params` are read as YAML.

    Strings from Python stay text where a parameter takes text.
    """
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed is {seed}, but must be from 0 to {MAX_SEED}.")
    found = find_solver(solver, Path.cwd())
    document = read_params(Path(params_file)) if params_file else Document("--set", {})
    for name, value in params.items():
        field = found.solver.parameters.model_fields.get(own := name.removeprefix("params."))
        kinds = alternatives(field.annotation) if field else []
        is_text = attendance is None and (str in kinds or Any in kinds)
        document.override((own,), value, f"--set {name}={value}", as_yaml=not is_text)
    given = read_given(
        document, (), document.data, found.solver.parameters.model_fields, f"a parameter of {found.name}"
    )
    setting = build_setting(document, found, Limits(), {}, given, home=())
    if isinstance(instance, str | Path):
        loaded = load_one(found, instance, Path.cwd())
    else:
        loaded = held_instance(found, f"instance{IN_MEMORY}", instance)
    tell_what_was_read([loaded])
    if params_file and setting.classes and setting.classes.attribute not in loaded.attributes:
        from sweep.campaign.config.attributes import with_listed_attributes

        config = read_config(params_file, {"solver": found.name, "instances": [loaded.name]})
        (loaded,) = with_listed_attributes(config, [loaded])
    return run_and_write(setting.run(loaded, seed), out, plot, attendance)


def run_and_write(
    run: Run, out: str | Path | None, plot: str | Path | None, attendance: Attendance | None = None
) -> Finished:
    _check_outputs(run, out, plot)
    with watched(attendance) if attendance else nullcontext():
        result = execute_here(run, attendance)
    if result.status == Status.OK:
        _write(run, result, out, plot)
    return run, result


def as_table(finished: Finished) -> "pa.Table":
    import pyarrow as pa

    from sweep.store.schema import tables_of
    from sweep.store.views import flatten

    row = flatten(tables_of([finished])["runs"])
    return row.append_column("solution", pa.array([finished[1].solution], pa.string()))


def _check_outputs(run: Run, out: str | Path | None, plot: str | Path | None) -> None:
    """Before the run, so that a typing slip does not cost its result."""
    if plot and not run.setting.solver.draws_plots:
        raise InputError(f"--plot {plot}: {run.setting.solver.name} draws no plots. Leave it out.")
    if plot and Path(plot).suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"--plot {plot}: the ending must say which format to draw. Use {', '.join(_PLOT_FORMATS)}.")
    for path in (Path(name) for name in (out, plot) if name):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write.")
        if isinstance(run.instance.source, Path) and path.exists() and path.samefile(run.instance.source):
            raise InputError(f"{path} is the instance itself. Name another file to write.")


def _write(run: Run, result: Result, out: str | Path | None, plot: str | Path | None) -> None:
    solution = json.loads(result.solution or "null")
    if out:
        plan = solution if isinstance(solution, dict) else {"solution": solution}
        objective = (
            int(result.objective)
            if result.objective is not None and result.objective.is_integer()
            else result.objective
        )
        second = {name: value for name, value in result.metrics.items() if name == OBJECTIVE2}
        text = run.setting.solver.solver._plan_text(solution, Path(out).suffix.lower())
        with replacing(Path(out)) as draft:
            draft.write_text(text or _one_item_a_line({"objective": objective} | second | plan), encoding="utf-8")
    if plot:
        try:
            Path(plot).parent.mkdir(parents=True, exist_ok=True)
            with run.setting.solver.imports:
                run.setting.solver.solver.plot(run.instance.content(), solution, Path(plot))
        except OSError as error:
            raise InputError(f"{plot}: cannot be written ({error.strerror}). Check the path.") from None


def _one_item_a_line(plan: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if value and isinstance(value, list) and isinstance(value[0], list | dict):
            return "[\n  " + ",\n  ".join(json.dumps(item, ensure_ascii=False) for item in value) + "\n ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f" {text(key)}: {text(value)}" for key, value in plan.items()) + "\n}\n"
