"""Windows of signal to feature vectors."""
