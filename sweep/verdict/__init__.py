"""Statistics, and the verdicts that rest on them."""
