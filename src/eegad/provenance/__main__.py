"""`make sources`: declare eegad's source as it is now to be unedited."""

from eegad.provenance.code import SOURCES, list_sources

if __name__ == "__main__":
    SOURCES.write_text(list_sources(), encoding="utf-8")
