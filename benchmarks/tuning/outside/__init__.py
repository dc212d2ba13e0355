"""Other people's solvers, each on generated instances and with a limit on work, so that runs repeat."""
