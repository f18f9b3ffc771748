# One W&B run per job. It gets the config, scores and subject table, and never a signal.
name: wandb
project: eegad
entity: null
group: null # null groups the jobs of a sweep
tags: []
mode: null # online or offline; null leaves it to wandb's settings, and is offline without a login
