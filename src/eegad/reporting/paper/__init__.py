"""From a run or a sweep to the text, references, tables and figures of a paper."""
