"""One compiled adaptive large neighbourhood search, for every problem."""
