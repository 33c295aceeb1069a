def sharing(k, K=float("inf")):
    def rates(t, state):
        x, y = state
        eaten = min(k * x, 3 * y)
        return [0.5 * x * (1 - x / K) - eaten, 1.5 * eaten - 0.5 * y]

    return rates


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_tame", [lambda eta, chi, b: (3 * eta - 2.2 * chi) / b], "no abundance is negative"),
    ("check_tame", [lambda eta, chi, b: 3 * eta / b], "all three species"),
    ("check_tame", [lambda eta, chi, b: 4], "b = 0.5"),
    ("check_mortality", [lambda death: (-0.8, 3 * death - 0.68)], "rare middle predator"),
    ("check_mortality", [lambda death: (-0.8 - death, 3 * death + 0.22)], "rare top predator"),
    ("check_mortality", [lambda death: (-0.9, -0.38)], "death rate of 0.3"),
    ("check_own_model", [sharing(0.5), (10, 15)], "does not attract"),
    ("check_own_model", [sharing(0.3, K=50), (50, 45)], "and not zero"),
    ("check_own_model", [sharing(0.3, K=50), (50, 0)], "two positive abundances"),
]
