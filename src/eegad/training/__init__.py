"""One job, from its config to its run folder.

`job/` is a job's life and its folder, `fold/` fits and tests one fold, and `devices/` decides where
that happens. `spec` holds what they share.
"""
