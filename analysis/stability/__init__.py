"""Stoichiometries and stability constants of complexes."""
