"""Each module offers the figures that a result has the tables for. A figure is one set of axes."""
