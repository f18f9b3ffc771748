# Every run writes history.csv and metrics.json; this adds nothing to them.
name: csv
