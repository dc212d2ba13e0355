"""What can be wrong with a run: its solution, or the machine."""


class Unfit(Exception):
    """This machine cannot run the solver as it was asked for. No fault of a run, so never a run's row."""


class Violation(Exception):
    """Raised by a checker: the solution breaks the rule that the message names."""
