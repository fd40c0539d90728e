"""The one result, and the one reducer that folds a session's events into it."""
