"""A Scenario's expected values, computed without the simulator."""
