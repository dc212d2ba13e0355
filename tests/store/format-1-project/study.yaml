solver: bowl.py:bowl
instances: ["i{1..20}"]
tune: {runs: 150, seed: 3}
