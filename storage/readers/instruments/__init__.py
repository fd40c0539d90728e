"""The export formats of instruments. Each reader returns None for a file that is not its own."""
