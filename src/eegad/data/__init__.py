"""The store, windows over it, splits and batches."""
