"""Chapter 1: how well stationary formulas describe the peak hour (Green and Kolesar, 1995)."""
