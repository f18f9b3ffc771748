"""Files to subjects, labels and recordings. Nothing here imports torch."""
