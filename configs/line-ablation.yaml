# What each operator, and adaptation, is worth: sweep compare configs/line-ablation.yaml
name: line-ablation
solver: line
instances: ["TT-{3,6}-{400,600}-2-{5,10}-s{1..2}"]
seeds: 3
params: {iterations: 20k, reheatings: 0}
compare: {ablation: true}
