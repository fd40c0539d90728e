"""Stoichiometries and stability constants from data files. Each method gives `Findings`."""
