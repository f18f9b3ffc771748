"""One job, from its config to its run folder."""
