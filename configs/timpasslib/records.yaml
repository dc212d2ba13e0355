# Runs of a fixed length, which repeat exactly. Copy TimPassLib's folders to data/timpasslib first.
name: timpasslib-records
solver: periodic-alns
instances: ["../../data/timpasslib/{grid,regional,Schweiz_Fernverkehr}"]
per_instance: {iterations: steps, table: records.csv}
