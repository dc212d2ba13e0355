"""How much of the cores goes to the runs, against Ray Tune, Optuna and a bare process pool."""
