"""Reading the checkpoints that the LEAD authors' code saves."""
