"""Small pure NumPy functions: growth curves, Beverton-Holt losses, dispersal and renewal."""
