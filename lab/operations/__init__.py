"""What a user can do, as functions of a `Lab` and typed settings."""
