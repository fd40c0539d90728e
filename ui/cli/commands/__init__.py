"""The commands' flags and help. Each imports its work when it is called, so that the others stay quick to start."""
