# One MLflow run per job. Needs the extra.
name: mlflow
experiment_name: eegad # MLflow's experiment
tracking_uri: null # a server or folder; null is the run's own mlruns/
