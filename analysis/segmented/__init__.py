"""End points where straight branches meet: conductometric, amperometric and photometric curves."""
