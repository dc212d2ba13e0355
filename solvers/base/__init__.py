"""What every built-in problem builds on: the solver class, and help for its checker and its plot."""
