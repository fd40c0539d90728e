"""The plots of a run. Each is a function from the state to a `Drawing`."""
