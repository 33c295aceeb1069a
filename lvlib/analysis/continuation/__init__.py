"""How equilibria and cycles change with a parameter."""
