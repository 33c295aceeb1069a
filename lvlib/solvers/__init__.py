"""How a system moves."""
