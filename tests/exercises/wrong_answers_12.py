import numpy as np


def forgets_the_two(counts):
    return counts.mean(), counts.var() / counts.mean()


def takes_the_variance_for_the_noise(counts):
    return counts.mean(), counts.var()


def takes_the_median(counts):
    return np.median(counts), 2 * counts.var() / np.median(counts)


def sampler(spread, floor=0, growth=None):
    def cavity_sample(J, alpha):
        xi = np.random.default_rng(1).standard_normal(100_000)
        x = 1 + xi**2
        for _ in range(20):
            x = np.maximum(floor, (growth or alpha) + J * spread(x) * xi)
        return x

    return cavity_sample


def root_mean_square(x):
    return np.sqrt(np.mean(x**2))


WRONG = [
    ("check_census", [forgets_the_two], "with ε = 0.4 gave you"),
    ("check_census", [takes_the_variance_for_the_noise], "with ε = 0.4 gave you"),
    ("check_census", [takes_the_median], "mean and the variance"),
    ("check_cavity_sample", [sampler(root_mean_square, floor=-np.inf)], "negative"),
    ("check_cavity_sample", [sampler(np.std)], "mean square"),
    ("check_cavity_sample", [sampler(lambda x: root_mean_square(x[x > 0]))], "zeros included"),
    ("check_cavity_sample", [sampler(root_mean_square, growth=1)], "Did you use α"),
]
