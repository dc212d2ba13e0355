# A made-up branch line. Try: sweep solve line configs/own-line/line.yaml --plot plan.svg
stations:
  - {name: Harbour, km: 0}
  - {name: Old Town, km: 3.2}
  - {name: Universität, km: 5.0, dwell: [1, 3]}
  - {name: Airport, run: [6, 8]}
speed: [40, 80]
dwell: [0.5, 2]
headway: 4
trains: 6
start: 07:00
end: 08:45
demand: demand.csv
demand_interval: 15
