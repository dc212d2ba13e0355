# Better settings than the paper's for its yard method, at a short budget.
name: yard-tune
solver: yard
instances: ["CY-{10,15}-fill50-skills{0,1,2}-s{1..5}"]
params: {method: published, iterations: 500}
tune:
  runs: 1000
  space:
    start_worsening:
    decay:
    omega3:
    omega4:
    min_request_share:
    max_request_share:
    max_block_share:
    max_blocks:
    greediness:
    noise:
    transition_weight:
    regret: {ordered: [2, 3, 4]}
    weight_insert_in_order: on-off
    weight_insert_cheapest: on-off
  constraints: [min_request_share <= max_request_share]
