"""The estimators behind the fits of tagged fish and their nests, and the tables that feed them."""
