"""Well-known models, as equations."""

import numpy as np

import lvlib as lv

ROSENZWEIG = lv.Equations(
    """
    eaten = a*N / (1 + a*h*N)
    dN/dt = r*N*(1 - N/K) - eaten*P
    dP/dt = e*eaten*P - m*P
    """,
    r=1, K=3, a=1, h=1, e=0.5, m=0.2,
)  # fmt: skip
HASTINGS_POWELL = lv.Equations("""
    grazed = 5*x / (1 + 3*x)
    hunted = 0.1*y / (1 + 2*y)
    x' = x*(1 - x) - grazed*y
    y' = grazed*y - hunted*z - 0.4*y
    z' = hunted*z - 0.01*z
""")
LORENZ = lv.Equations("x' = σ*(y − x); y' = x·(ρ − z) − y; z' = x*y - b*z", σ=10, ρ=28, b=8 / 3)
BUDWORM = lv.Equations("x' = rho*x*(1 - x/q) - x^2/(1 + x^2)", rho=0.5, q=10)
SIR = lv.Equations(
    "infections = beta*S*I; S' = -infections; I' = infections - gamma*I; R' = gamma*I",
    beta=2,
    gamma=1,
)
FUSSMANN = lv.Equations(
    """
    f = 3.3*N / (4.3 + N)
    g = 2.25*C / (15 + C)
    N' = d*(80 - N) - f*C
    C' = f*C - g*B/0.25 - d*C
    R' = g*R - (d + 0.455)*R
    B' = g*R - (d + 0.055)*B
    """,
    d=0.5,
)
SIRS = lv.Equations("S' = -b*S*I + w*R; I' = b*S*I - g*I; R' = g*I - w*R", b=1, g=0.2, w=0.05)
GAME = lv.Equations(
    "f = -3*x; g = -a*x - y; m = x*f + y*g; x' = x*(f - m); y' = y*(g - m)", a=2
)  # a replicator equation, for shares


def ring(patches, threshold, coupling):
    """Patches with an Allee effect. The coupling is in x, and in y for the next patch."""
    line = f"x' = x*(x - {threshold})*(1 - x) + {coupling}"
    names = [f"N{i}" for i in range(patches)]
    pairs = zip(names, np.roll(names, -1), strict=True)
    return lv.Equations(";".join(line.replace("x", x).replace("y", y) for x, y in pairs))
