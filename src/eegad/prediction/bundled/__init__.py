"""The model that `eegad predict` uses by default, and the code that fits and measures it."""
