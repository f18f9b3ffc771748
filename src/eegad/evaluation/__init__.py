"""Subject votes, scores, intervals and paired tests."""
