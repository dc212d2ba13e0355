"""The railway solvers. They reach the platform only through `sweep.api`, like anyone else's."""
