"""Working out, without running anything, which files and packages a solver's code consists of."""
