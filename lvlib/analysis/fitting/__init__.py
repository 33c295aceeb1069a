"""Least squares in ln x for the generalised Lotka–Volterra model."""
