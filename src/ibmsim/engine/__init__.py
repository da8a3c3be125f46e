"""The simulator: a Scenario in, tallies and a row per settled fish out."""
