"""End points where straight branches meet: conductometric, amperometric and photometric curves.

Each constant is marked with its origin. Theory: it follows from the model or the arithmetic. Literature: it is a
published or customary figure. Tuned: it was chosen for this program, and the benchmarks judge any change to it.
"""
