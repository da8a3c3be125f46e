"""From the fits of tagged fish to a scenario."""
