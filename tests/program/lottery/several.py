"""Problems whose interface has several parts."""
import math
from math import cos, cosh, pi, sin, sinh

from lottery.parts import between, constants, groups, largest, section


def drawing(points, lines, loops):
    """Points are (x, y, size). All are numbered from 1."""
    return ("".join(f"Point({k}) = {{{x!r}, {y!r}, 0, {h!r}}};\n"
                    for k, (x, y, h) in enumerate(points, 1))
            + "".join(f"Line({k}) = {{{a}, {b}}};\n" for k, (a, b) in enumerate(lines, 1))
            + "".join(f"Curve Loop({k}) = {{{loop}}}; Plane Surface({k}) = {{{k}}};\n"
                      for k, loop in enumerate(loops, 1)))


def stack(length, levels, size):
    """Layers between pairs of heights. Line k + 1 is level k, and the walls of layer k follow."""
    n = len(levels)
    points = [(x, y, size) for pair in levels for x, y in zip((0, length), pair)]
    lines = [(2 * k + 1, 2 * k + 2) for k in range(n)]
    for k in range(n - 1):
        lines += [(2 * k + 1, 2 * k + 3), (2 * k + 2, 2 * k + 4)]
    return drawing(points, lines, [f"{k + 1}, {n + 2 * k + 2}, {-k - 2}, {-n - 2 * k - 1}"
                                   for k in range(n - 1)])


def lens(rng):
    """Oil on a bath, from a diamond or a box. Its caps meet the flat bath at Neumann's angles."""
    is_round, rim, bath = rng.random() < 0.6, between(rng, 1e-4, 1), between(rng, 0.02, 1)
    above, below = (math.radians(rng.uniform(15, 80)) for _ in range(2))
    roof, floor = (bath * sin(angle) / sin(above + below) for angle in (below, above))

    def cap(angle):
        radius = rim / sin(angle)
        return (pi * radius**3 * (1 - cos(angle)) ** 2 * (2 + cos(angle)) / 3 if is_round
                else radius**2 * (angle - sin(angle) * cos(angle)) / 2)

    width, depth = rim * rng.uniform(2.5, 5), rim * rng.uniform(1.8, 3)
    water = (pi * width if is_round else 1) * width * depth - cap(below)
    x, up, down = (rim * rng.uniform(*span) for span in ((0.7, 1.3), (0.3, 0.9), (0.3, 0.9)))
    bulge, h = rng.choice((0.5, 0.7, 0.9)), rim * rng.uniform(0.12, 0.25)
    geo = (drawing([(0, up, h), (bulge * x, bulge * up, h), (x, 0, h),
                    (bulge * x, -bulge * down, h), (0, -down, h), (width, 0, 3 * h),
                    (width, -depth, 4 * h), (0, -depth, 4 * h)],
                   [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (3, 6), (6, 7), (7, 8), (8, 5)],
                   ["1:5", "6:9, -4, -3"])
           + groups(oil=("Surface", 1), water=("Surface", 2), roof=("Curve", "1, 2"),
                    floor=("Curve", "3, 4"), bath=("Curve", 6)))
    text = (section("Model", Constants=constants(oil=bath / rim, water=0.0),
                    Unknown_constants="oil, water",
                    Constraints=f"volume(oil) = {cap(above) + cap(below)!r}; "
                                f"volume(water) = {water!r}")
            + "".join(section(f"Interface {name}", Surface_tension=repr(tension),
                              Conditions=f"tension*curvature = {jump}")
                      for name, tension, jump in (("roof", roof, "oil"), ("bath", bath, "-water"),
                                                  ("floor", floor, "oil - water")))
            + section("Geometry", Mesh_file="GEO", Minus_region="oil", Plus_region="water",
                      Coordinates="axisymmetric" if is_round else None))
    return text, geo, lambda r: largest(
        [p["y"] / rim for p in r.part("bath")]
        + [math.hypot(p["x"] / rim, p["y"] / rim + way / math.tan(angle)) - 1 / sin(angle)
           for name, way, angle in (("roof", 1, above), ("floor", -1, below))
           for p in r.part(name)])


def two_fronts(rng):
    """Ice, slush and water. The integral of the conductivity is harmonic across both fronts."""
    size, length = between(rng, 1e-3, 10), rng.uniform(0.8, 3)
    ice, slush, water = (between(rng, 0.2, 5) for _ in range(3))
    low = rng.uniform(0.15, 0.4)
    high, wave = low + rng.uniform(0.1, 0.35), pi / length
    ripple = rng.uniform(0, 0.6) * min(1 - high, sinh(wave) / (wave * cosh(wave)))
    first = rng.uniform(0.15, 0.55)
    second = first + rng.uniform(0.1, 0.3)
    levels = [(0, 0), (first, first + rng.uniform(-0.05, 0.05)), (second, second), (1, 1)]
    geo = (stack(size * length, [(size * a, size * b) for a, b in levels],
                 size * rng.uniform(0.1, 0.25))
           + groups(ice=("Surface", 1), slush=("Surface", 2), water=("Surface", 3),
                    cold=("Curve", 1), solidus=("Curve", 2), liquidus=("Curve", 3),
                    warm=("Curve", 4)))
    text = (section("Model", Minus_fields="T", Plus_fields="S",
                    Constants=constants(melt=(high - low) / slush),
                    Diffusivities=f"T in ice: {ice!r}; T in water: {water!r}; S: {slush!r}",
                    Boundary_conditions=f"cold: T = {-low / ice!r}; warm: T = melt + ({1 - high!r}"
                                        f" + {ripple!r}*cos({wave / size!r}*x))/{water!r}")
            + section("Interface solidus", Conditions="T = 0; S = 0; flux(T) = flux(S)")
            + section("Interface liquidus", Conditions="T = melt; S = melt; flux(T) = flux(S)")
            + section("Geometry", Mesh_file="GEO", Minus_region="ice, water", Plus_region="slush"))

    def potential(p):
        x, y = p["x"] / size, p["y"] / size
        return y + ripple * cos(wave * x) * sinh(wave * y) / sinh(wave)

    return text, geo, lambda r: largest(
        potential(p) - level for name, level in (("solidus", low), ("liquidus", high))
        for p in r.part(name))


def two_coats(rng):
    """Two liquids from two slots run down a wall. Their fluxes give both thicknesses."""
    viscosity, slot = between(rng, 0.3, 4), rng.uniform(0.35, 0.65)
    inner, outer = slot * rng.uniform(0.8, 1.25), (1 - slot) * rng.uniform(0.75, 1.25)
    top, length = inner + outer, 14
    lower = top * inner**2 / 2 - inner**3 / 6
    upper = outer * (top * inner - inner**2 / 2) + outer**3 / (3 * viscosity)
    geo = (stack(length, [(0, 0), (slot, slot), (1, 1)], rng.uniform(0.3, 0.45))
           + groups(lower=("Surface", 1), upper=("Surface", 2), wall=("Curve", 1),
                    between=("Curve", 2), surface=("Curve", 3), inlet=("Curve", "4, 6"),
                    outlet=("Curve", "5, 7")))
    kinematic = "u*n_x + v*n_y = 0; "
    text = (section("Model", Minus_flow="u, v, p", Plus_flow="U, V, P", Minus_viscosity=viscosity,
                    Constants=constants(s=slot), Sources="u: 1; U: 1",
                    Contact_conditions="inlet: pinned",
                    Boundary_conditions="wall: U = 0; wall, inlet, outlet: V = 0; inlet, outlet: "
                                        f"v = 0; inlet: U = {6 * lower!r}*y*(s - y)/s^3; "
                                        f"inlet: u = {6 * upper!r}*(y - s)*(1 - y)/(1 - s)^3")
            + section("Interface between", Surface_tension=between(rng, 0.03, 0.3),
                      Conditions=kinematic + "u = U; v = V; traction(u) - traction(U) = "
                      "capillary(u); traction(v) - traction(V) = capillary(v)")
            + section("Interface surface", Surface_tension=between(rng, 0.1, 1),
                      Conditions=kinematic + "traction(u) = capillary(u); "
                      "traction(v) = capillary(v)")
            + section("Geometry", Mesh_file="GEO", Minus_region="upper", Plus_region="lower"))
    return text, geo, lambda r: largest(
        r.part(name)[-1]["y"] - level for name, level in (("between", inner), ("surface", top)))


FAMILIES = {family.__name__: family for family in (lens, two_fronts, two_coats)}
