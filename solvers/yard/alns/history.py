"""What the two historical removals remember of earlier plans."""

from solvers.alns.compiling import kernel, small_kernel
from solvers.yard.alns.facts import Problem
from solvers.yard.alns.plan import Schedule


@kernel
def remember(problem: Problem, schedule: Schedule, objective: float) -> None:
    duties = schedule.duties
    for task in range(len(duties)):
        if duties[task].resource >= 0:  # NONE, as the task before, is the last row
            before = duties[task].before
            problem.successions[before, task] = min(problem.successions[before, task], objective)
    worst = 0
    for index in range(len(problem.best_objectives)):
        if problem.best_objectives[index] > problem.best_objectives[worst]:
            worst = index
    if objective < problem.best_objectives[worst]:
        problem.best_objectives[worst] = objective
        for task in range(len(duties)):
            problem.best_plans[task, worst] = duties[task].resource


@small_kernel
def times_together(problem: Problem, task: int, other: int) -> int:
    plans = problem.best_plans
    together = 0
    for index in range(plans.shape[1]):
        together += (plans[task, index] == plans[other, index]) & (plans[task, index] >= 0)
    return together
