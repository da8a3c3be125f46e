"""A run reduced to life tables, output, survivorship and persistence, each with its error."""
