"""Calibrating electrodes and burettes, and estimating error models."""
