solver: alone.py:alone
instances: [a.txt]
seeds: 3
