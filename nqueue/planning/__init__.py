"""Service-rate controls and staffing."""
