"""What the fits to catches share: groups, monthly tables and the estimators of mortality."""
