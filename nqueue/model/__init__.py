"""Rates, distributions, the queue and the result: what every method speaks."""
