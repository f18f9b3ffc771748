"""Which code computed a stored result, and whether today's code would compute the same.

`stages` has the version of each of eegad's own steps, `code` adds what the user wrote or edited,
`reuse` decides about results of other code, and `releases` knows what earlier releases stored.
"""
