"""Stability constants refined straight from potentiometric titrations."""
