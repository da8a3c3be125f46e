"""What nets, transects, tags and nest checks would have seen of a run."""
