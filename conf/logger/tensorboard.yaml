# Event files in the run's tensorboard/ folder, with a subfolder per fold. Needs the extra.
name: tensorboard
