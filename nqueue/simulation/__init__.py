"""Arrival generators and the compiled simulator."""
