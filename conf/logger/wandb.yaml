# One W&B run per job. It gets the config, scores and subject table, and never a signal.
name: wandb
project: eegad # the W&B project
entity: null # the W&B team or user; null is your default
group: null # the run's group; null groups the jobs of a sweep
tags: [] # the run's tags
mode: null # online or offline; null leaves it to wandb's settings, and is offline without a login
