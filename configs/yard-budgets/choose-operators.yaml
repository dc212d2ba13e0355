# Step 1: which operators to keep, on 64 published instances with ten and twenty trains.
# docs/yard.md says how to fetch them, and what came of the three steps.
name: yard-operators
solver: yard
instances: ["../../data/IntegratedCYPlanningInstances/InstancesI1/Trains/trains{17..48}{0,5}.csv"]
params: {iterations: 2k}
equal_time: iterations
timing: {clock: cpu}
ablate: {runs: 2000, parts: ["weight_*"]}
