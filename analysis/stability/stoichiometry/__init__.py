"""Job's method and the mole-ratio method. Equation numbers are those of Bosque-Sendra et al. (2003)."""
