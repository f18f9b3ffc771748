"""Channel ranking, explanations and the cohort audit."""
