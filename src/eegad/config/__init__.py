"""From `conf/` and overrides to typed, frozen settings; config folders; plugins."""
