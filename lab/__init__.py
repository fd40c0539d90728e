"""What a user can do, one result, and its views. It never prints: the command line, screens and API call it."""
