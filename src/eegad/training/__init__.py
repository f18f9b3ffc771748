"""One job, from its config to its run folder. Start at `job.py`, and read it top to bottom."""
