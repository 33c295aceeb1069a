"""Mathematics as text, and what can be done with it. Nothing here knows of a model.

The text goes through `syntax` and `definitions` to a `graph`, and on to a list of instructions.
"""
