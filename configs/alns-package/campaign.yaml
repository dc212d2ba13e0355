name: salesman
solver: tour.py:salesman
instances: ["towns-40-{1..8}"]
grid:
  iterations: [10, 200]
tune: {runs: 300}
