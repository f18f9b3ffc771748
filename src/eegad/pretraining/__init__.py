"""Self-supervised objectives around a signal encoder."""
