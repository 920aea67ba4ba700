"""Problems at the edge of what the mesh motion and the walls allow."""
import math
from math import cos, pi, sin

from lottery.parts import between, circle, constants, groups, largest, outline, polygon, section

FREE_SURFACE = ("u*n_x + v*n_y = 0; traction(u) = -sigma*curvature*n_x; "
                "traction(v) = -sigma*curvature*n_y")


def floating_drop(rng):
    """A viscous drop that touches no wall, from a polygon. It keeps its area."""
    size = between(rng, 1e-5, 1e-2)
    corners = [(size * x, size * y) for x, y in polygon(rng, 1, 2)]
    area = sum(a[0] * b[1] - a[1] * b[0] for a, b in zip(corners, corners[1:] + corners[:1])) / 2
    geo = (outline(corners, size * rng.uniform(0.4, 0.7)) + "Plane Surface(1) = {1};\n"
           + groups(drop=("Surface", 1), surface=("Curve", f"1:{len(corners)}")))
    sigma, radius = between(rng, 0.02, 0.5), math.sqrt(area / pi)
    text = (section("Model", Minus_flow="u, v, p", Minus_viscosity=between(rng, 1e-3, 10),
                    Constants=constants(sigma=sigma), Interface_conditions=FREE_SURFACE)
            + section("Geometry", Mesh_file="GEO", Free_boundary="surface"))
    return text, geo, lambda r: largest(
        [r.summary["interface_size"] / (2 * pi * radius) - 1]
        + [0.1 * (p["p"] * radius / sigma - 1) for p in r.nodes])


def drop_in_bowl(rng):
    """A weightless drop in a parabolic bowl, of which the first guess may wet too little."""
    depth, rim, start = between(rng, 0.2, 0.8), rng.uniform(0.7, 1.3), rng.uniform(0.7, 1.2)
    tilt = math.radians(rng.uniform(15, 70))
    radius = rim / sin(tilt)
    centre = depth * rim**2 - radius * cos(tilt)
    volume = pi * depth * rim**4 / 2 + pi * radius**3 * (1 - cos(tilt)) ** 2 * (2 + cos(tilt)) / 3
    x, h = start * rim, rng.uniform(0.1, 0.2)
    y = depth * x * x
    geo = (f"Point(1) = {{0, 0, 0, {h!r}}}; Point(2) = {{{x / 2!r}, 0, 0}};\n"
           f"Point(3) = {{{x!r}, {y!r}, 0, {h!r}}}; Point(4) = {{0, {y + x / 3!r}, 0, {h!r}}};\n"
           "Bezier(1) = {1, 2, 3}; Line(2) = {3, 4}; Line(3) = {4, 1};\n"
           "Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};\n"
           + groups(drop=("Surface", 1), bowl=("Curve", 1), surface=("Curve", 2)))
    text = (section("Model", Constants="p0 = 1", Unknown_constants="p0",
                    Interface_conditions="curvature = p0",
                    Contact_conditions=f"bowl: angle = {tilt + math.atan(2 * depth * rim)!r}",
                    Constraints=f"volume(minus) = {volume!r}")
            + section("Geometry", Mesh_file="GEO", Free_boundary="surface",
                      Walls=f"bowl: y = {depth!r}*x^2", Coordinates="axisymmetric"))
    return text, geo, lambda r: largest(
        10 * (math.hypot(p["x"], p["y"] - centre) - radius) for p in r.nodes)


def frost(rng):
    """A collar of ice on a pipe that is thinner than the cells are wide, with water round it."""
    radius, ratio = 1 + between(rng, 0.005, 0.1), between(rng, 0.2, 5)
    corners = polygon(rng, 1.3, 2.5)
    geo = (outline(corners, rng.uniform(0.3, 0.6)) + circle(1, rng.uniform(0.2, 0.5), 20)
           + circle(4, 1, 30) + "Plane Surface(1) = {1, 20}; Plane Surface(2) = {30, 1};\n"
           + groups(ice=("Surface", 1), water=("Surface", 2), pipe=("Curve", "21:24"),
                    far=("Curve", "31:34")))
    text = (section("Model", Minus_fields="A", Plus_fields="B", Diffusivities=f"A: {ratio!r}",
                    Interface_conditions=f"A = 0; B = 0; {ratio!r}*A_n = B_n",
                    Boundary_conditions=f"pipe: A = {-math.log(radius) / ratio!r}; "
                                        f"far: B = {math.log(4 / radius)!r}")
            + section("Geometry", Mesh_file="GEO", Minus_region="ice", Plus_region="water"))
    return text, geo, lambda r: largest(
        0.1 * (math.hypot(p["x"], p["y"]) - radius) / (radius - 1) for p in r.nodes)


def lagged_ball(rng):
    """Lagging round a ball, from a box. An eighth is meshed."""
    radius, sides = rng.uniform(1.6, 2.4), [rng.uniform(1.6, 2.2) for _ in range(3)]
    geo = ('SetFactory("OpenCASCADE");\n'
           f"Box(1) = {{0, 0, 0, {sides[0]!r}, {sides[1]!r}, {sides[2]!r}}};\n"
           "Sphere(2) = {0, 0, 0, 1, 0, Pi/2, Pi/2};\n"
           "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};\n"
           "skin() = Surface In BoundingBox{1.5, -1, -1, 3, 3, 3};\n"
           "skin() += Surface In BoundingBox{-1, 1.5, -1, 3, 3, 3};\n"
           "skin() += Surface In BoundingBox{-1, -1, 1.5, 3, 3, 3};\n"
           "ball() = Surface In BoundingBox{-1, -1, -1, 1.2, 1.2, 1.2};\n"
           "Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;\n"
           + groups(lagging=("Volume", 3), skin=("Surface", "skin()"), ball=("Surface", "ball()")))
    text = ("set Dimension = 3\n"
            + section("Model", Minus_fields="T", Boundary_conditions="ball: T = 1",
                      Interface_conditions=f"T = 0; T_n = {-1 / (radius * (radius - 1))!r}")
            + section("Geometry", Mesh_file="GEO", Free_boundary="skin"))
    return text, geo, lambda r: largest(
        math.hypot(p["x"], p["y"], p["z"]) / radius - 1 for p in r.nodes)


def tipped_tank(rng):
    """Water at rest in a tank of triangles, under gravity at an angle, from a level first guess."""
    width, slope = between(rng, 0.05, 2), rng.uniform(0.05, 0.5)
    depth = width * rng.uniform(0.5, 1)
    geo = (outline([(0, 0), (width, 0), (width, depth), (0, depth)], width / rng.uniform(4, 8))
           + "Plane Surface(1) = {1};\n"
           + groups(water=("Surface", 1), floor=("Curve", 1), sides=("Curve", "2, 4"),
                    surface=("Curve", 3)))
    text = (section("Model", Minus_flow="u, v, p", Minus_viscosity="1e-3", Minus_density="1000",
                    Constants="sigma = 0.072", Sources=f"u: {9810 * slope!r}; v: -9810",
                    Interface_conditions=FREE_SURFACE,
                    Contact_conditions=f"sides: angle = pi/2 + (x > 0 ? -1 : 1)*atan({slope!r})",
                    Boundary_conditions="floor, sides: u = 0; floor: v = 0")
            + section("Geometry", Mesh_file="GEO", Free_boundary="surface"))
    return text, geo, lambda r: largest(
        e for p in r.nodes for e in ((p["y"] - depth - slope * (p["x"] - width / 2)) / width,
                                     math.hypot(p["u"], p["v"]) / math.sqrt(9.81 * width)))


FAMILIES = {family.__name__: family for family in (
    floating_drop, drop_in_bowl, frost, lagged_ball, tipped_tank)}
