"""`equipoint constants`: stoichiometries and stability constants."""
