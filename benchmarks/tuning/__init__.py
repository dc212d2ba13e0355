"""`sweep tune` against other tuners, at equal budgets."""
