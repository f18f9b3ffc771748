"""One module per file format. `eegad.datasets.formats` chooses among them."""
