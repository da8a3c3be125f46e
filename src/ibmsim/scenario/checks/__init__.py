"""What the schema cannot see: names, ranges, combinations of keys, and what the engine cannot do."""
