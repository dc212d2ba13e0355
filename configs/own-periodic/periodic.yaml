# A made-up region. Try: sweep solve periodic-alns configs/own-periodic/periodic.yaml --plot plan.svg
headway: 3
transfer: 4
dwell: [1, 3]
symmetry_gap: 1
stations: [{name: Central, transfer: 6}, Mühlbach, Junction, Harbour, Moor, Lakeside]
segments:
  - {between: [Junction, Moor], tracks: 1}
  - {between: [Moor, Lakeside], tracks: 1}
lines: [Express, Local, {name: Lake line, frequency: 2}]
siblings: [[Express, Local]]
sibling_spacing: 20
calls: calls.csv
demand: demand.csv
