"""End points of pH and millivolt curves: jumps, their inflections and Gran plots."""
