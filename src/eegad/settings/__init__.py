"""The config as typed, frozen objects. It is parsed once, where it enters."""
