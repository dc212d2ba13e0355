# The tuned setting is better than the defaults on held-out instances.
# The objective changes by -4.27 (-5.69 to -2.47), or -24.3% (-26.2% to -22.1%); 95% intervals.
# Wins/ties/losses: 8/0/0 by instance (Wilcoxon: p = 0.008), from 10 runs each on fresh seeds.
name: study-winner
solver: ../../../bowl.py:bowl
params:
  x: 0.674
instances:
- i14
- i15
- i11
- i6
- i1
- i17
- i20
- i19
seeds: 5
variants:
  defaults:
    params:
      x: 0.1
  tuned: {}
