"""Maximum likelihood for any model with formulas. Each module uses only those before it.

unknowns -> experiments -> curves -> likelihood -> problem, kalman -> search -> uncertainty,
profiles -> prediction, bootstrap, cautions -> result -> fit, glv
"""
