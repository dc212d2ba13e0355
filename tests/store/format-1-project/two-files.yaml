solver: paired.py:paired
instances: [a.txt]
seeds: 3
