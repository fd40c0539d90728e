"""Constants of the stepwise complexes BA, BA2, ... Equation numbers are those of Luca and Berthon."""
