"""A TOML file or a dict becomes one frozen, validated Scenario."""
