"""Which code computed a stored result, and whether today's code would compute the same."""
