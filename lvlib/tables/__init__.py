"""Users' files, and the observations in them."""
