"""The parts of the settlement and decay fits: tables in, model, search, intervals and tables out."""
