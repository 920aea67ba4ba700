"""Interfaces with several parts, and their junctions."""

import math
from math import cos, pi, sin

from runs import NO_ESTIMATE, PROBLEMS, ROOT, Case, prm, slow

FOLDER = PROBLEMS / "interfaces"
LENS, BUBBLES, CRYSTAL, FRONTS = (FOLDER / f"{name}.prm" for name in (
    "lens", "double_bubble", "pulled_crystal", "two_fronts"))
ABOVE, BELOW = math.acos(0.8), math.acos(0.6)


def cap(angle):
    """Its volume, on a rim of radius one."""
    return pi * (1 - cos(angle)) ** 2 * (2 + cos(angle)) / (3 * sin(angle) ** 3)


def exact_lens(rim, width, depth, share=1):
    return (f"Model/Constraints = volume(oil) = {share * rim**3 * (cap(ABOVE) + cap(BELOW))!r}; "
            f"volume(water) = {share * (pi * width**2 * depth - rim**3 * cap(BELOW))!r}")


def rim_of(run):
    return max(math.hypot(node["x"], node["y"]) if "z" in node else node["x"]
               for node in run.nodes("roof"))


class Junctions(Case):
    def test_the_order_is_p_plus_one(self):
        caps = [f"sqrt(x^2 + (y + {way * 0.9 / math.tan(angle)!r})^2) - {0.9 / sin(angle)!r}"
                for way, angle in ((1, ABOVE), (-1, BELOW))]
        exact = f"Exact solution/Interface = x > 0.9 ? y : (y > 0 ? {caps[0]} : {caps[1]})"
        above, below = (0.81 * (angle - sin(angle) * cos(angle)) / (2 * sin(angle) ** 2)
                        for angle in (ABOVE, BELOW))
        areas = (f"Model/Constraints = volume(oil) = {above + below!r}; "
                 f"volume(water) = {6 - below!r}")
        for degree in (1, 2, 3):
            self.assert_order(degree + 1, LENS, "Geometry/Coordinates = cartesian", areas, exact,
                              f"Geometry/Mesh file = {ROOT / 'tests/data/coarse_lens.geo'}",
                              f"Discretization/Degree = {degree}", "Iteration/Tolerance = 1e-12")

    def lens_in_3d(self, *words, **options):
        return self.solve(LENS, "Dimension = 3", "Geometry/Coordinates = cartesian",
                          f"Geometry/Mesh file = {ROOT / 'tests/data/lens_3d.geo'}",
                          "Discretization/Degree = 2", exact_lens(0.9, 2, 1.5, 0.25), *words,
                          **options)

    def test_a_lens_in_3d_is_the_axisymmetric_one(self):
        plane, solid = self.solve(LENS, exact_lens(0.9, 3, 2)), self.lens_in_3d(NO_ESTIMATE)
        self.assertAlmostEqual(rim_of(solid), rim_of(plane), delta=2e-3)
        self.assertAlmostEqual(solid["constants"]["p_oil"], plane["constants"]["p_oil"], delta=5e-4)
        self.assertAlmostEqual(min(solid.values("z", "floor")), min(plane.values("y", "floor")),
                               delta=2e-3)

    @slow
    def test_a_lens_in_3d_on_two_ranks_has_a_true_estimate(self):
        run = self.lens_in_3d(ranks=2)
        self.assertLess(max(abs(rim_of(run) - 0.9), run.largest("z", "bath")),
                        2 * run["error_estimate"])

    def test_each_part_has_a_row_at_the_junction(self):
        run = self.solve(CRYSTAL)
        self.assertEqual(list(run.table("interface.csv")[0])[-1], "part")
        ends = [row for row in run.table("interface.csv") if abs(float(row["x"]) - 1) < 1e-12]
        self.assertEqual({row["part"]: row["S"] == "" for row in ends},
                         {"front": False, "meniscus": True})
        self.assertEqual(ends[0]["y"], ends[1]["y"])
        fluxes = run["fluxes"]
        self.assertAlmostEqual(fluxes["T"]["front"], pi, delta=1e-4)
        self.assertAlmostEqual(fluxes["T"]["meniscus"], 15 * pi, delta=1e-4)
        self.assertAlmostEqual(fluxes["S"]["front"], fluxes["S"]["interface"])
        self.assertNotIn("meniscus", fluxes["S"])
        self.assertIn("part number", (run.folder / "solution-interface-0000.vtu").read_text())

    def test_a_pinned_junction_stays(self):
        run = self.solve(CRYSTAL, "Model/Contact conditions = side: pinned",
                         "Model/Boundary conditions = heater: T = 2.2; holder: S = -1.8/2")
        self.assertLess(run.largest("y - 0.2", "front"), 1e-5)
        self.assertAlmostEqual(run.nodes("meniscus")[0]["y"], 0.2, delta=1e-12)

    def test_two_parts_without_tension_cross(self):
        """h = x + 2 is met where the roof is y = 2 - x, and the side is y = 4 x - 3."""
        geo = self.file("corner.geo", "Point(1) = {0, 0, 0, 0.3}; Point(2) = {0.8, 0, 0, 0.3};\n"
                        "Point(3) = {0.9, 1.3, 0, 0.3}; Point(4) = {0, 1.7, 0, 0.3};\n"
                        "Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};\n"
                        "Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface(1) = {1};"
                        'Physical Curve("side") = {2}; Physical Curve("roof") = {3};\n'
                        'Physical Curve("back") = {4};\n')
        run = self.solve(prm(
            Model={"Minus_fields": "h", "Boundary_conditions": "back: h = 2"},
            Interface_roof={"Conditions": "level: h = 4 - y; h_n = n_x", "Velocity": "level"},
            Interface_side={"Conditions": "level: h = 2.75 + y/4; h_n = n_x"},
            Geometry={"Mesh_file": geo}))
        self.assertLess(run.largest("x + y - 2", "roof"), 1e-8)
        self.assertLess(run.largest("4*x - y - 3", "side"), 1e-8)

    def test_viscous_liquids_keep_their_volumes_and_come_to_rest(self):
        free = "{0}*n_x + {1}*n_y = 0; {2}traction({0}) = capillary({0}); " \
               "{2}traction({1}) = capillary({1})"
        run = self.solve(
            LENS, "Model/Minus flow = u, v, p", "Model/Plus flow = U, V, P", "Model/Constants =",
            "Model/Unknown constants =", exact_lens(0.8, 3, 2), "Discretization/Degree = 2",
            "Geometry/Boundaries = bed: y = -2; shore: x = 3", NO_ESTIMATE,
            "Model/Boundary conditions = bed, shore: U = 0; bed: V = 0",
            "Interface roof/Conditions = " + free.format("u", "v", ""),
            "Interface bath/Conditions = " + free.format("U", "V", "-"),
            "Interface floor/Conditions = u = U; v = V; u*n_x + v*n_y = 0; traction(u) - "
            "traction(U) = capillary(u); traction(v) - traction(V) = capillary(v)")
        self.assertAlmostEqual(rim_of(run), 0.8, delta=2e-3)
        self.assertLess(run.largest("y", "bath"), 1e-3)


class PartsTogether(Case):
    @slow
    def test_ranks_and_solvers_agree(self):
        for problem in (CRYSTAL, FRONTS, BUBBLES):
            alone = self.solve(problem, NO_ESTIMATE)
            shared = self.solve(problem, NO_ESTIMATE, "Discretization/Linear solver = multigrid",
                                ranks=3)
            self.assertAlmostEqual(shared["interface_size"], alone["interface_size"], delta=1e-7)

    def test_a_remeshed_run_resumes_and_lends_its_shape(self):
        words = (exact_lens(0.3, 3, 2), "Discretization/Degree = 2")
        first = self.solve(LENS, *words)
        self.assertGreater(first["remeshings"], 0)
        self.assertAlmostEqual(rim_of(first), 0.3, delta=2 * first["error_estimate"])
        steps = first["steps"]
        again = self.solve(first.folder / "parameters.prm", "Resume computation = true",
                           folder=first.folder)
        self.assertLessEqual(again["steps"], steps + 2)
        other = self.solve(LENS, exact_lens(0.35, 3, 2), f"Start from = {first.folder}")
        self.assertAlmostEqual(rim_of(other), 0.35, delta=1e-4)
        self.assert_message(self.launch(LENS, *words, "Interface roof/Surface tension = 0.7",
                                        "Resume computation = true", folder=first.folder),
                            2, "Interface roof/Surface tension differs")

    def test_each_part_is_analysed(self):
        report = self.solve(CRYSTAL, command="analyze").json("analysis.json")
        self.assertTrue(report["well_posed"])
        front, meniscus = (report["parts"][name] for name in ("front", "meniscus"))
        self.assertEqual((len(front["velocities"]), len(meniscus["velocities"])), (3, 2))
        self.assertEqual(front["neumann_rank"], 1)
        wave = max(next(v for v in meniscus["velocities"] if v["name"] == "condition_2")[
            "growth_rates"], key=lambda entry: -abs(entry["wave_number"] - 5))
        self.assertAlmostEqual(wave["measured"] / wave["predicted"], 1, delta=0.15)

    def test_a_sweep_and_a_study(self):
        rows = self.solve(LENS, "Model/Constants = p_oil = 1, p_water = 0, s = 0.8",
                          "Interface roof/Surface tension = s", "Sweep/Constant = s",
                          "Sweep/To = 0.6", "Sweep/Step = 0.1", command="sweep").table("sweep.csv")
        angle = math.acos(1 / 1.2)
        rim = (2 * cap(angle)) ** (-1 / 3)
        self.assertAlmostEqual(float(rows[-1]["p_oil"]), 1.2 * sin(angle) / rim, delta=1e-5)
        rows = self.solve(FRONTS, "Discretization/Degree = 2", command="study").table("study.csv")
        self.assertGreater(float(rows[-1]["interface_everywhere_order"]), 2.5)

    def test_the_rest_takes_the_models_conditions(self):
        text = FRONTS.read_text().replace("subsection Interface solidus\n  set Conditions",
                                          "subsection Model\n  set Interface conditions")
        run = self.solve(text, f"Geometry/Mesh file = {FRONTS.with_suffix('.geo')}")
        self.assertAlmostEqual(run.nodes("interface")[0]["y"], 0.2785450136, delta=1e-5)

    def test_unlike_pieces_are_analysed_apart_and_resume(self):
        problem = PROBLEMS / "classics/necrotic.prm"
        report = self.solve(problem, "Analysis/Measure = false",
                            command="analyze").json("analysis.json")
        self.assertEqual(list(report["parts"]), ["piece 1", "piece 2"])
        self.assertIn("velocities", report)
        first = self.solve(problem)
        self.assertNotIn("part", first.table("interface.csv")[0])
        self.assertLessEqual(self.solve(problem, "Resume computation = true",
                                        folder=first.folder)["steps"], 2)

    def test_bad_input_is_refused(self):
        for problem, words, parts in (
                (LENS, ["Interface lid/Conditions = curvature = 0"], ['no physical group "lid"']),
                (CRYSTAL, ["Interface meniscus/Conditions = curvature = -y"],
                 ["pulled_crystal.prm:14", '1 interface conditions on the part "meniscus"']),
                (CRYSTAL, ["Interface meniscus/Conditions = T = S; curvature = -y"],
                 ['"S", which is absent from the part "meniscus"']),
                (LENS, ["Interface bath/Surface tension = 1.5"], ["cannot balance", "(0.7, 0)"]),
                (BUBBLES, ["Model/Surface tension ="], ["nothing places", "(0.9, 0)"]),
                (CRYSTAL, ["Interface meniscus/Conditions = T = 1; T_n = 0"],
                 ["nothing places", "On a wall"]),
                (LENS, ["Model/Interface conditions = curvature = 0"], ["they leave nothing"]),
                (LENS, ["Interface roof/Velocty = auto"], ['Did you mean "Velocity"']),
                (CRYSTAL, ["Interface front/Velocity = heat"], ['the velocity of "front"']),
                (LENS, ["Model/Constraints = volume(oil) = 1; volume(watr) = 1"], ["watr"]),
                (CRYSTAL, ["Iteration/Time step = 0.1", "Iteration/Acceleration = none"],
                 ["cannot move a junction"]),
                (ROOT / "parameter_files/stefan.prm", ["Interface a/Conditions = y = 1"],
                 ["Use a mesh file"])):
            with self.subTest(words):
                self.assert_message(self.launch(problem, *words), 2, *parts)
