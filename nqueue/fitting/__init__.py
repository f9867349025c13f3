"""From an arrival log to a rate."""
