"""Where a model can rest, and whether it stays there."""
