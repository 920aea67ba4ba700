"""Random threads and falling films, each with the rate of its fastest-growing mode."""

import cmath
from math import factorial, pi

from runs import prm

FREE_SURFACE = "u*n_x + v*n_y = speed; traction(u) = capillary(u); traction(v) = capillary(v)"


def root_near(function, start):
    """By the secant method. None if that does not converge."""
    a, b = start, start * 1.01 + 1e-3
    for _ in range(60):
        slope = function(b) - function(a)
        if slope == 0 or abs(b) > 1e4:
            return None
        a, b = b, b - function(b) * (b - a) / slope
        if abs(b - a) < 1e-12:
            return b
    return None


def bessel(order, x):
    return sum((x / 2) ** (2 * k + order) / (factorial(k) * factorial(k + order))
               for k in range(60))


def thread_rate(k, viscosity):
    """The growing root of Rayleigh's relation for a viscous thread, for k < 1."""
    def mismatch(rate):
        m = cmath.sqrt(k * k + rate / viscosity)
        slope_k, slope_m = ((bessel(0, x) + bessel(2, x)) / 2 for x in (k, m))
        friction = slope_k - 2 * k * m / (k * k + m * m) * bessel(1, k) / bessel(1, m) * slope_m
        return (rate * rate * bessel(0, k) + 2 * viscosity * k * k * rate * friction
                - k * (1 - k * k) * bessel(1, k) * (m * m - k * k) / (m * m + k * k)).real

    low, high = 1e-6, 1
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if mismatch(middle) < 0 else (low, middle)
    return low


def thread(random):
    length, viscosity = random.uniform(3.4, 14), 10 ** random.uniform(-1.3, 0.7)
    geo = (f"Point(1) = {{0, 0, 0, 0.6}}; Point(2) = {{1, 0, 0, 0.4}};\n"
           f"Point(3) = {{1, {length}, 0, 0.4}}; Point(4) = {{0, {length}, 0, 0.6}};\n"
           "Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};\n"
           "Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface(1) = {1};\n"
           'Physical Curve("ends") = {1, 3}; Physical Curve("surface") = {2};\n')
    text = prm(Model={"Minus_flow": "u, v, p", "Minus_density": 1, "Minus_viscosity": viscosity,
                      "Surface_tension": 1, "Interface_conditions": FREE_SURFACE,
                      "Boundary_conditions": "ends: v = 0"},
               Geometry={"Mesh_file": "mesh.geo", "Free_boundary": "surface",
                         "Coordinates": "axisymmetric"})
    return text, geo, max(thread_rate(n * pi / length, viscosity)
                          for n in range(1, int(length / pi) + 1))


def film_mismatch(rate, k, reynolds, tension, across=2):
    """Orr and Sommerfeld's equation by a power series, for the profile 2 y - y²."""
    ik, rows = 1j * k, []
    for start in ([0, 0, 1, 0], [0, 0, 0, 1]):
        phi, spin = start, []  # The stream function, and its Laplacian.
        for n in range(90):
            spin.append((n + 2) * (n + 1) * phi[n + 2] - k * k * phi[n])
            carried = (2 * spin[n - 1] if n > 0 else 0) - (spin[n - 2] if n > 1 else 0)
            later = (k * k * spin[n] + reynolds * (rate * spin[n] + ik * (carried + 2 * phi[n]))) \
                / ((n + 2) * (n + 1))
            phi.append((later + k * k * phi[n + 2]) / ((n + 4) * (n + 3)))
        d = [sum(c * factorial(n) / factorial(n - j) for n, c in enumerate(phi) if n >= j)
             for j in range(4)]
        drift = rate + ik
        rows.append((drift * (d[2] + k * k * d[0]) + 2 * ik * d[0],
                     drift * (d[3] - (3 * k * k + reynolds * drift) * d[1])
                     - k * k * (across + tension * k * k) * d[0]))
    return (rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]) / (rate + ik)


def film_rate(k, reynolds, tension, across=2):
    roots = (root_near(lambda rate: film_mismatch(rate, k, reynolds, tension, across),
                       -1j * k * speed) for speed in (2, 1.6, 1.3, 2.6))
    best = max((root for root in roots if root is not None), key=lambda root: root.real)
    return complex(best.real, abs(best.imag))


def falling_film(random):
    k, reynolds = random.uniform(0.1, 0.8), 10 ** random.uniform(0, 1.6)
    tension = 10 ** random.uniform(0, 1.5)
    text = prm(Model={"Minus_flow": "u, v, p", "Minus_density": reynolds, "Sources": "u: 2; v: -2",
                      "Surface_tension": tension, "Interface_conditions": FREE_SURFACE,
                      "Boundary_conditions": "bottom: u = 0; bottom: v = 0"},
               Geometry={"Extent": f"{2 * pi / k}, 2", "Periodic": "x",
                         "Cells": f"{max(12, round(4 / k))}, 3"},
               Discretization={"Degree": 4})
    rates = [film_rate(n * k, reynolds, tension) for n in range(1, int(2 / k) + 1)]
    return text, "", max(rates + [-pi * pi / (4 * reynolds)], key=lambda rate: rate.real)


FAMILIES = {"thread": thread, "falling_film": falling_film}
