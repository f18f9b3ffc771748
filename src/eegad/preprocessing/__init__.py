"""A recording to an aligned, clean signal."""
