"""What a finished ablation has found. Its file, ablation.json, has these fields under these names.

Changes are of losses and in per cent, so a positive one is for the worse, also for a solver that maximises.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from pydantic import TypeAdapter

from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign
from sweep.verdict.statistics import Interval
from sweep.verdict.study_record import Change
from sweep.verdict.timing import Timing

REDUCED = "reduced"  # the variant of the solver with only the parts that are kept
WHOLE = "whole"  # the variant of the first runs, which show that the solver works with all its parts
SECOND = "second objective"

Advice = Literal["needed", "harmful", "dispensable", "undecided"]
Failing = Literal["always without", "always with", "more without", "more with"]
Outcome = Literal["better", "within margin", "worse", "fails more", "not shown"]


@dataclass(frozen=True)
class PartEffect:
    """One part, with all the others as they are in the reduced solver."""

    part: str
    kept: bool
    advice: Advice
    change: Interval | None  # from switching it off; None if the solver does not run on one of the two sides
    time_factor: float | None  # by which having it on lengthens a run of the same budget
    failing: Failing | None = None  # how the solver's failures depend on it, if they do
    first: Interval | None = None  # the change of the first objective, if that overrules the second


@dataclass(frozen=True)
class Group:
    """Parts of which the solver needs one."""

    kept: str
    stand_ins: Sequence[str]  # each about as good in its place
    poorer: Sequence[str]  # the solver runs with one of these in its place, but is not known to be as good


@dataclass(frozen=True)
class ClassEffect:
    """A part whose effect differs between two classes of instances. It helps more in the first."""

    part: str
    classes: tuple[str, str]  # such as "trains ≥ 15" and "trains < 15"
    changes: tuple[Interval, Interval]  # from switching it off
    p: float  # corrected for all the parts and classes that were tried


@dataclass(frozen=True)
class Rung:
    """The solver with only its best so many parts, against the whole, on training instances."""

    parts: int
    change: Interval | None
    failed: int
    runs: int


@dataclass(frozen=True)
class Claim:
    """The reduced solver against the whole, on held-out instances."""

    outcome: Outcome
    measured: str
    change: Interval | None
    second: Interval | None  # the plain change in a second objective
    p: float | None
    tally: tuple[int, int, int]  # wins, ties and losses
    unit: str  # "instance" or, with too few of those, "run"
    instances: int
    runs: int  # of each side
    failed: tuple[int, int]  # of the reduced solver's, and of the whole one's
    first: Interval | None = None  # the change of the first objective, if the claim is of the second
    runs_needed: int | None = None  # the budget that would show a loss within the margin
    instances_needed: int | None = None  # held out, if no number of runs on these would
    timing: Timing | None = None


@dataclass(frozen=True)
class TimeShare:
    """An operator's share of the time in all operators, in per cent."""

    operator: str
    role: str
    whole: float
    reduced: float | None


@dataclass(frozen=True, kw_only=True)
class AblationRecord:
    design: str  # a hash of all that the ablation was asked
    solver: str
    measured: str
    maximise: bool
    margin: float
    equal_time: str | None
    parts: Sequence[PartEffect]
    groups: Sequence[Group]
    classes: Sequence[ClassEffect]
    ladder: Sequence[Rung]
    changes: Mapping[str, Change]  # the reduced solver's parameters
    claim: Claim | None  # None if no part can go, or nothing could be tested
    expected: Interval | None  # what the parts' effects say that the test should find
    runs: int
    refused_runs: int  # that failed because of the set of parts, by a rule that was learnt
    other_failures: int  # among the runs of random sets
    runs_to_decide: int | None  # the budget that would settle half of the undecided parts
    unit: str  # across which the parts' errors are taken: "instance" or, with too few of those, "seed"
    training: Sequence[str]
    test: Sequence[str]
    time_shares: Sequence[TimeShare] = ()
    failures: str | None = None  # a hash of the runs that failed


def read_ablation(campaign: Campaign) -> AblationRecord:
    try:
        return TypeAdapter(AblationRecord).validate_python(json.loads(campaign.ablation_file.read_text()))
    except (OSError, ValueError):
        raise campaign.damaged(campaign.ablation_file, "ablate") from None


def write_ablation(campaign: Campaign, ablation: AblationRecord) -> None:
    with replacing(campaign.ablation_file) as draft:
        draft.write_text(json.dumps(asdict(ablation), indent=1) + "\n")
