"""What irace and SMAC have in common: a scenario, a file of parameters, and a script that runs the solver."""
