"""The Python interface for notebooks and scripts. `eegad` itself offers these names."""
