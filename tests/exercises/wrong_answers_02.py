import numpy as np


def trial_of_half_a_step(f, t, x, h):
    return x + h * (f(t, x) + f(t + h, x + h / 2 * f(t, x))) / 2


def forgets_to_advance_the_time(f, t, x, h):
    return x + h * (f(t, x) + f(t, x + h * f(t, x))) / 2


def midpoint_method(f, t, x, h):
    return x + h * f(t + h / 2, x + h / 2 * f(t, x))


def updates_in_place(f, t, x, h):
    x += h * (f(t, x) + f(t + h, x + h * f(t, x))) / 2
    return x


def total_rates_in_the_exponent(f, t, state, h):
    return state * np.exp(h * f(t, state))


def staggered_without_logarithms(f, t, state, h):
    x = state[0] + h * f(t, state)[0]
    return np.array([x, state[1] * (1 + h * (0.8 * x - 1.4))])


def both_at_once(f, t, state, h):
    return state * np.exp(h * f(t, state) / state)


def predator_first(f, t, state, h):
    y = state[1] * np.exp(h * (0.8 * state[0] - 1.4))
    return np.array([state[0] * np.exp(h * (1 - 0.1 * y)), y])


# The check, the arguments of a wrong answer, and words that the feedback must contain.
WRONG = [
    ("check_heun", [trial_of_half_a_step], "the order is 1.0"),
    ("check_heun", [forgets_to_advance_the_time], "times [3.0]"),
    ("check_heun", [midpoint_method], "times [3.0, 3.25]"),
    ("check_heun", [updates_in_place], "changes the array"),
    ("check_richardson", [lambda coarse, fine, p: (coarse + fine) / 2], "keeps 75%"),
    ("check_richardson", [lambda coarse, fine, p: 2 * fine - coarse], "With p = 2"),
    ("check_richardson", [lambda coarse, fine, p: 2**p * fine - coarse], "add up to 1"),
    ("check_symplectic", [total_rates_in_the_exponent], "rate per head"),
    ("check_symplectic", [staggered_without_logarithms], "cannot make it negative"),
    ("check_symplectic", [both_at_once], "use the new prey"),
    ("check_symplectic", [predator_first], "predator first"),
]
