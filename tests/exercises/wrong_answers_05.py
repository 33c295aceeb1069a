import numpy as np

IDENTITY, ALL_PAIRS = np.eye(6), np.ones((6, 6))
GUILDS = np.kron(np.eye(2), np.ones((3, 3)))

# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_limiting_similarity", [lambda c: 10 + c], "rate -1.000"),
    ("check_limiting_similarity", [lambda c: 5], "rate +0.333"),
    ("check_limiting_similarity", [lambda c: 7.5], "With c = 2"),
    ("check_press", [lambda m, i, change: change * np.linalg.inv(m.A)[:, i]], "Check its sign"),
    ("check_press", [lambda m, i, change: -change * np.linalg.inv(m.A)[i]], "taken a row"),
    ("check_press", [lambda m, i, change: -change / m.A[:, i]], "not 1 / A"),
    ("check_press", [lambda m, i, change: -change / m.A[i, i]], "each of the 3 species"),
    ("check_endings", [IDENTITY - 2 * ALL_PAIRS], "is 6, and you need 7"),
    ("check_endings", [-(IDENTITY + GUILDS) / 2], "below -1"),
    ("check_endings", [-GUILDS], "Marginal ones do not count"),
    ("check_endings", [2 * GUILDS - 3 * IDENTITY], "no entry positive"),
    ("check_endings", [-np.eye(3)], "6 × 6"),
]
