"""How many runs each candidate gets, and which one wins."""
