"""The driver's check that a finished run was made with the code, the instance and the files that its key stands for."""

import logging
import socket
from dataclasses import replace
from pathlib import Path

from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Run
from sweep.code.found import FoundSolver
from sweep.code.scanning.contents import MISSING, Stamp, stamp_of
from sweep.code.watching.used import Present, file_of, name_of
from sweep.code.watching.watch import changed_meanwhile
from sweep.execute.pool import Finished
from sweep.execute.result import Result

log = logging.getLogger("sweep")


class Vetting:
    def __init__(self) -> None:
        self.complaint: str | None = None  # why a run was refused; the command must then stop
        self._expected: dict[FoundSolver, dict[str, str]] = {}
        self._stamps: dict[Instance, list[Stamp | None]] = {}
        self._warned: set[str] = set()
        self._written: set[str] = set()

    def accepted(self, finished: list[Finished]) -> list[Finished]:
        solvers = {run.instance: run.setting.solver for run, _ in finished if run.instance.files}
        edited = {instance for instance, found in solvers.items() if not self._is_unchanged(instance, found)}
        self._written.update(name for _, result in finished for name in result.written)
        vetted = [(run, self._vetted(run, result)) for run, result in finished if run.instance not in edited]
        return [(run, result) for run, result in vetted if result]

    def _vetted(self, run: Run, result: Result) -> Result | None:
        found = run.setting.solver
        if result.started_unseen:
            self._warn(
                f"{found.name} starts other programs, and this system does not let railsweep see which. "
                "Those that its scripts name are noticed. List any others under `files`, so that a rebuild is too."
            )
        result = replace(result, used={**found.neighbours, **result.used}) if found.neighbours else result
        if not result.used and not result.inputs:
            return result
        if found not in self._expected:
            data = {name_of(file, found.folders[0]): found.code.files[file] for file in found.code.data}
            self._expected[found] = data | dict(found.version.used)
        expected = self._expected[found]
        inputs = dict(result.inputs)
        for name, value in {**result.used, **inputs}.items():
            if name not in expected:
                if complaint := found.complaint_about(file_of(name, found.folders[0])):
                    self.complaint = complaint
                    return None
                expected[name] = Present(found.folders[0]).value(name)
            if name in inputs and (name in self._written or name in found.version.written):
                expected[name] = value  # the solver's own doing
            if expected[name] == value:
                continue
            is_remote = result.host != socket.gethostname()
            if expected[name] == MISSING and is_remote:
                self._warn(
                    f"On {result.host}, {found.name} uses {name}, which this machine lacks, so a change to it would "
                    "go unnoticed. Give the solver a new `version` when you change it."
                )
            elif value == MISSING and is_remote:
                self.complaint = f"{found.name} is given {name}, which {result.host} lacks. List it under `files`."
                return None
            elif expected[name] != MISSING or name in inputs:
                cure = f" If {result.host} has another version of it, install one everywhere." if is_remote else ""
                self.complaint = changed_meanwhile(name) + cure
                return None
        used = {name: value for name, value in result.used.items() if expected[name] != MISSING}
        return replace(result, used=used, inputs={name: own for name, own in inputs.items() if expected[name] == own})

    def _is_unchanged(self, instance: Instance, found: FoundSolver) -> bool:
        """For an instance whose file the solver reads for itself, when the run starts."""
        if (stamps := list(map(stamp_of, instance.files))) != self._stamps.get(instance):
            try:
                is_same = instance.present_digest(found) == instance.digest
            except OSError:
                is_same = False
            if not is_same:
                source = instance.source
                self.complaint = changed_meanwhile(source.name if isinstance(source, Path) else source)
                return False
            self._stamps[instance] = stamps
        return True

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s", message)
