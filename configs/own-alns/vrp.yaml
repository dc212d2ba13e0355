# sweep compare vrp.yaml switches each operator off in turn; sweep tune vrp.yaml searches the parameters.
solver: vrp.py:vrp
instances: ["towns-60-{1..12}"]
seeds: 3
params: {iterations: 5000}
compare: {ablation: true}
tune: {runs: 400}
ablate: {runs: 400}
