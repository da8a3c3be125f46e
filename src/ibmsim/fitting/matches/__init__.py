"""The tables and the intervals behind the fit to parent-offspring matches."""
