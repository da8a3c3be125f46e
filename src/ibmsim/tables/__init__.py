"""The one reader for users' tables, and the one writer of CSV."""
