"""Many runs, compared: what `eegad report` finds, computes and writes."""
