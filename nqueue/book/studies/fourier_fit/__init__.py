"""The studies and figures of the chapter on Ellis's Fourier fit."""
