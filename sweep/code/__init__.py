"""A solver's code: finding it, hashing it and loading it."""
