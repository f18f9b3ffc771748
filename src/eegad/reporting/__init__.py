"""Tables, figures, HTML pages and W&B panels."""
