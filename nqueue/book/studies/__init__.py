"""The computations and figures of each chapter."""
