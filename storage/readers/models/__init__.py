"""Equilibrium models with their titrations: our own file, Superquad's and PyES's."""
