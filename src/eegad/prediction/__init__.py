"""Scoring new recordings with a trained model."""

NOTICE = "For research use only. This is not a medical device and gives no diagnosis."
