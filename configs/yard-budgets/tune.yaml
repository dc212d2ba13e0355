# Step 2: with those operators held, a setting for each budget. operators.yaml has the params of step 1's winner.yaml.
name: yard-budgets
solver: yard
instances: ["../../data/IntegratedCYPlanningInstances/InstancesI1/Trains/trains{17..48}{0,5}.csv"]
params: operators.yaml
equal_time: iterations
timing: {clock: cpu}
tune:
  solver_time: 40min
  for_each: {iterations: [10k, 50k, 150k]}
  space: [start_worsening, cooling, least_temperature, emptying_reward, emptying_power, min_requests, max_requests]
