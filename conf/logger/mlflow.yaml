# One MLflow run per job. Needs the extra.
name: mlflow
experiment_name: eegad
tracking_uri: null # null is the run's own mlruns/ folder; give a sweep one place to compare its jobs
