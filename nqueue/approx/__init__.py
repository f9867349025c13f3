"""Stationary, fluid and diffusion approximations."""
