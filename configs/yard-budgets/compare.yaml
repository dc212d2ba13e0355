# Step 3: a winner against the paper's method at equal time, on 32 instances that the other steps have not seen.
# For another budget: --set name=yard-50k --set iterations=50k --set variants.tuned=winner-iterations-50000.yaml
name: yard-10k
solver: yard
instances: ["../../data/IntegratedCYPlanningInstances/InstancesI1/Trains/trains{17..48}3.csv"]
params: {iterations: 10k}
equal_time: iterations
timing: {clock: cpu}
variants:
  published: {params: {method: published}}
  tuned: winner-iterations-10000.yaml
