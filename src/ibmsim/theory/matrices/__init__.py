"""Stage matrices: built from a scenario or read from a file, analysed, and compared."""
