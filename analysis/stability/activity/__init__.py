"""Activity functions, and constants at other ionic strengths. Equation numbers are those of Silva et al. (2009)."""
