# Lightning's CSV logger, in logs/. Every run also writes history.csv and metrics.json.
# For any other Lightning logger, add +logger._target_=CLASS and +logger.OPTION=VALUE.
name: csv
