"""A solver in memory whose parameters are a class."""

import subprocess
import sys

SCRIPT = """
import pydantic, sweep

class Knobs(sweep.Parameters):
    rate: float = sweep.parameter(2.0, ge=0)

    @pydantic.field_validator("rate")
    @classmethod
    def doubled(cls, rate):
        return FACTOR * rate

class Held(sweep.Solver):
    parameters = Knobs

    def solve(self, instance, params, seed):
        return sweep.Outcome(params.rate)

print(sweep.run({"solver": Held, "instances": [[1]]}, workers=0, mlflow=False)["solver_version"][0])
"""


def test_its_version_is_the_same_in_every_process_and_follows_its_validators(project):
    first, again, edited = (
        subprocess.check_output([sys.executable, "-c", SCRIPT.replace("FACTOR", factor)]) for factor in "223"
    )
    assert first == again != edited
