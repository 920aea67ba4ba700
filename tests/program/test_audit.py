"""Inputs that break what the audit checks. tests/iteration/audit_test.cc has the other checks."""

from runs import NO_ESTIMATE, PROBLEMS, Case, prm

FREE_SURFACE = "u*n_x + v*n_y = 0; traction(u) = -curvature*n_x; traction(v) = -curvature*n_y"

# Two pools that do not touch, with tilted surfaces and mean depths of 0.5 and 0.8.
POOLS = """
x() = {-2, -1, -1, -2, 1, 2, 2, 1}; y() = {0, 0, 0.6, 0.4, 0, 0, 0.6, 1};
For k In {0:7}
  Point(k + 1) = {x(k), y(k), 0, 0.3};
EndFor
For k In {1:4}
  Line(k) = {k, k % 4 + 1}; Line(k + 4) = {k + 4, k % 4 + 5};
EndFor
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Curve Loop(2) = {5:8}; Plane Surface(2) = {2};
Physical Surface("liquid") = {1, 2}; Physical Curve("surface") = {3, 7};
Physical Curve("floors") = {1, 5}; Physical Curve("sides") = {2, 4, 6, 8};
"""


# Four layers of two liquids in turn, with tilted interfaces.
LAYERS = """
For k In {0:4}
  tilt = 0.1*k*(k < 4);
  Point(k + 1) = {0, k - tilt, 0, 0.5}; Point(k + 11) = {1, k + tilt, 0, 0.5};
  Line(k + 1) = {k + 1, k + 11};
EndFor
For k In {1:4}
  Line(k + 10) = {k, k + 1}; Line(k + 20) = {k + 10, k + 11};
  Curve Loop(k) = {k, k + 20, -k - 1, -k - 10}; Plane Surface(k) = {k};
EndFor
Physical Surface("oil") = {1, 3}; Physical Surface("water") = {2, 4};
Physical Curve("ends") = {1, 5}; Physical Curve("sides") = {11:14, 21:24};
"""


def failed_checks(run):
    return [check["check"] for check in run["audit"] if not check["passed"]]


class Auditing(Case):
    def assert_fatal(self, run, check, *words):
        self.assert_message(run, 3, *words)
        self.assertEqual(run["status"], "failed audit")
        self.assertEqual(failed_checks(run), [check])

    def test_the_checks_are_the_same_on_two_ranks(self):
        one, two = (self.solve(PROBLEMS / "viscous/heated_tray.prm", NO_ESTIMATE, ranks=ranks)
                    for ranks in (1, 2))
        self.assertEqual({check["check"] for check in one["audit"]}, {
            "cell_volume", "sealed_volume", "solver_error", "balance", "leak"})
        self.assertEqual(failed_checks(one), [])
        for first, second in zip(one["audit"], two["audit"], strict=True):
            self.assertAlmostEqual(first["value"], second["value"], delta=0.01 * first["limit"])

    def test_a_table_that_is_read_beyond_its_end(self):
        problem = PROBLEMS / "files/conductivity_table.prm"
        self.assertEqual(failed_checks(self.solve(problem)), [])
        run = self.solve(problem, "Model/Boundary conditions = bottom: ice = -150; top: water = 30")
        self.assertEqual(failed_checks(run), ["table_range"])
        self.assertRegex(run.err, r'the table "k" is read beyond its ends, by 0\.\d+ times')

    def test_separate_pools_keep_their_own_volumes(self):
        self.file("pools.geo", POOLS)
        run = self.solve(prm(
            Model={"Minus_flow": "u, v, p", "Sources": "v: -1",
                   "Interface_conditions": FREE_SURFACE,
                   "Boundary_conditions": "floors, sides: u = 0; floors: v = 0"},
            Geometry={"Mesh_file": "pools.geo", "Free_boundary": "surface"}))
        self.assertLess(run.largest("y - (0.5 if x < 0 else 0.8)"), 1e-7)
        self.assertIn("sealed_volume", [check["check"] for check in run["audit"]])

    def test_a_sealed_pool_keeps_its_volume_beside_an_open_one(self):
        self.file("pools.geo", POOLS.replace("{1, 5};", '{1}; Physical Curve("drain") = {5};'))
        problem = prm(
            Model={"Minus_flow": "u, v, p", "Sources": "v: -1",
                   "Interface_conditions": FREE_SURFACE,
                   "Boundary_conditions": "floors, sides, drain: u = 0; floors: v = 0; "
                                          "sides: v = -0.1*traction(v); drain: traction(v) = 0.7"},
            Geometry={"Mesh_file": "pools.geo", "Free_boundary": "surface"})
        for ranks in (1, 2):
            self.assertLess(self.solve(problem, ranks=ranks)
                            .largest("y - (0.5 if x < 0 else 0.7)"), 1e-7)

    def test_bodies_on_both_sides_keep_their_volumes(self):
        self.file("layers.geo", LAYERS)
        problem = prm(
            Model={"Minus_flow": "u, v, p", "Plus_flow": "U, V, P", "Surface_tension": "1",
                   "Interface_conditions": "u = U; v = V; u*n_x + v*n_y = 0; "
                                           "traction(u) - traction(U) = capillary(u); "
                                           "traction(v) - traction(V) = capillary(v)",
                   "Boundary_conditions": "ends, sides: u = 0; ends, sides: U = 0; "
                                          "ends: v = 0; ends: V = 0"},
            Geometry={"Mesh_file": "layers.geo", "Minus_region": "oil", "Plus_region": "water"})
        # At the end all fields vanish, which must not keep the run from ending.
        two = self.file("two.geo", LAYERS.replace("{1, 3};", "{1, 2};").replace("{2, 4}", "{3, 4}"))
        for run in (self.solve(problem), self.solve(problem, f"Geometry/Mesh file = {two}")):
            self.assertEqual(run["warnings"], [])
            self.assertLess(run.largest("y - round(y)"), 1e-7)

    def test_a_drop_that_nothing_holds_against_its_weight(self):
        model = {"Constants": "p0 = 2", "Unknown_constants": "p0",
                 "Constraints": "volume(minus) = pi"}
        geometry = {"Type": "shells", "Radii": "0, 3", "Initial_interface": "1 + 0.1*cos(2*theta)"}
        weightless = self.solve(prm(Model=model | {"Interface_conditions": "curvature = p0"},
                                    Geometry=geometry))
        self.assertIn("drift", [check["check"] for check in weightless["audit"]])
        self.assertEqual(failed_checks(weightless), [])
        run = self.launch(prm(
            Model={"Minus_flow": "u, v, p", "Sources": "v: -0.5",
                   "Interface_conditions": FREE_SURFACE}, Geometry=geometry))
        self.assert_fatal(run, "drift", "net force")

    def test_an_end_that_leaves_a_wall_of_unknown_shape(self):
        bridge = PROBLEMS / "classics/sphere_bridge.prm"
        self.assertEqual(self.solve(bridge)["warnings"], [])
        oval = self.file("oval.geo", bridge.with_suffix(".geo").read_text().replace(
            "Circle(3) = {3, 4, 5};", "Point(6) = {0.2, 0.05, 0}; Bezier(3) = {3, 6, 5};"))
        self.assert_fatal(self.launch(bridge, f"Geometry/Mesh file = {oval}"), "end_on_wall",
                          "Geometry/Walls")
