"""What counts as a solver's code: finding it, hashing it, importing it afresh, and watching what a run uses."""
