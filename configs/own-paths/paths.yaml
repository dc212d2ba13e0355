# A made-up main line. Try: sweep solve paths-alns configs/own-paths/paths.yaml --plot plan.svg
stations:
  - {name: Harbour, tracks: 4}
  - {name: Mühlbach, tracks: 2}
  - {name: Central, tracks: 6}
types:
  - {name: express, dwell: [1, 3], turnaround: [6, 10]}
  - {name: freight, dwell: [2, 12], passing: 1, turnaround: [15, 20]}
headway: 3
tolerance: 4
tracks: tracks.csv
headways: headways.csv
journeys: journeys.csv
calls: calls.csv
