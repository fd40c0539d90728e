"""A live run: the loop, dosing, reading and stopping."""
