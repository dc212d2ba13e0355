# A made-up tram line. Try: sweep solve tram configs/own-tram/tram.yaml --plot plan.svg
stations:
  - {name: Freight Yard, depot: 4, dwell: [0.5, 3]}
  - {name: Market, run: 3, depot: 2}
  - {name: Universität, run: 2}
  - {name: Hospital, run: 4, depot: 2}
dwell: [0.5, 1]
turn: 2
headway: 3
services: 7
start: 07:00
end: 08:30
capacity: 120
freight_capacity: 20
max_delay: 20
demand: demand.csv
demand_interval: 20
containers: containers.csv
