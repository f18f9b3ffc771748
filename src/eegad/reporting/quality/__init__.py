"""The quality report of `eegad prepare`: an overview, and a page for each recording."""
