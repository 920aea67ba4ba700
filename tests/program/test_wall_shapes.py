"""Geometry/Walls: boundaries whose true shapes are given."""

import math
from statistics import mean

from runs import NO_ESTIMATE, PROBLEMS, Case, prm, slow

# A 12-gon round an octagon, whose corners lie on the unit circle.
RING = """
For k In {0:7}
  Point(k + 1) = {Cos(k*Pi/4), Sin(k*Pi/4), 0, 1};
EndFor
For k In {0:11}
  Point(k + 11) = {1.8*Cos(k*Pi/6), 1.8*Sin(k*Pi/6), 0, 1};
EndFor
For k In {1:8}
  Line(k) = {k, k % 8 + 1};
EndFor
For k In {1:12}
  Line(k + 10) = {k + 10, k % 12 + 11};
EndFor
Curve Loop(1) = {1:8}; Curve Loop(2) = {11:22}; Plane Surface(1) = {2, 1};
Physical Surface("lagging") = {1}; Physical Curve("pipe") = {1:8}; Physical Curve("skin") = {11:22};
"""

# An eighth of a thick ball, of second order.
OCTANT = """
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1.8, 0, Pi/2, Pi/2}; Sphere(2) = {0, 0, 0, 1, 0, Pi/2, Pi/2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
ball() = Surface In BoundingBox{-1, -1, -1, 1.2, 1.2, 1.2};
skin() = Surface{:}; skin() -= ball();
skin() -= Surface In BoundingBox{-1, -1, -1, 0.01, 3, 3};
skin() -= Surface In BoundingBox{-1, -1, -1, 3, 0.01, 3};
skin() -= Surface In BoundingBox{-1, -1, -1, 3, 3, 0.01};
Physical Volume("lagging") = {3};
Physical Surface("pipe") = ball(); Physical Surface("skin") = skin();
Mesh.MeshSizeMin = 1; Mesh.MeshSizeMax = 1;
"""

CIRCLE = "Geometry/Walls = pipe: x^2 + y^2 = 1"


class WallShapes(Case):
    def lagging(self, dimension=2):
        """Its interface is r = radius, if the pipe is round."""
        self.file("lagging.geo", RING if dimension == 2 else OCTANT)
        flux = "1/(radius*log(radius))" if dimension == 2 else "1/(radius*(radius - 1))"
        return prm(dimension,
                   Model={"Minus_fields": "T", "Constants": "radius = 2",
                          "Interface_conditions": f"T = 0; T_n = -{flux}",
                          "Boundary_conditions": "pipe: T = 1"},
                   Geometry={"Mesh_file": "lagging.geo", "Free_boundary": "skin"},
                   Exact_solution={"Interface": "r - radius"})

    def test_a_polygon_converges_to_its_circle_at_full_order(self):
        self.assertGreater(self.solve(self.lagging()).error, 0.05)
        for degree in (1, 2, 3):
            runs = (self.solve(self.lagging(), CIRCLE, NO_ESTIMATE,
                               f"Discretization/Degree = {degree}",
                               f"Discretization/Refinements = {n}") for n in (1, 2))
            # At degree 1 the error lies between the nodes. Above, take its mean, since at a file's
            # own vertices it has a factor log(1/h).
            coarse, fine = (run.error if degree == 1 else math.sqrt(mean(run.values("(r - 2)**2")))
                            for run in runs)
            self.assertGreater(math.log2(coarse / fine), degree + 0.75, degree)

    def test_a_round_wall_of_second_order_needs_no_equation(self):
        words = (PROBLEMS / "travel/small_inclusion.prm", "Exact solution/Interface = r - 0.1",
                 "Discretization/Accuracy = 1e-6")
        plain = self.solve(*words)
        self.assertLess(plain.distance_to(self.solve(*words, "Geometry/Walls = skin: r = 1")), 1e-7)
        # The file's own parabolas would leave 2.5e-4.
        self.assertLess(plain.error, 1e-6)

    def test_the_shape_holds_across_remeshings_and_ranks(self):
        for ranks in (1, 2):
            run = self.solve(self.lagging(), CIRCLE, "--constant=radius=1.05", NO_ESTIMATE,
                             ranks=ranks)
            self.assertGreater(run["remeshings"], 0)
            self.assertLess(run.error, 1e-4)

    def test_the_shape_holds_after_a_resumption(self):
        words = (self.lagging(), CIRCLE, "--constant=radius=1.05", NO_ESTIMATE)
        cut = self.launch(*words, "Iteration/Maximum steps = 6")
        self.assertGreater(cut["remeshings"], 0)
        self.assertLess(self.solve(*words, "Resume computation = true", folder=cut.folder).error,
                        1e-4)

    def test_a_sweep_follows_a_constant_of_the_shape(self):
        run = self.solve(self.lagging(), "Model/Constants = radius = 2, a = 1",
                         "Model/Interface conditions = T = 0; T_n = -1/(radius*log(radius/a))",
                         "Geometry/Walls = pipe: r = a", "Sweep/Constant = a", "Sweep/To = 1.1",
                         "Sweep/Step = 0.05", command="sweep")
        rows = run.table("sweep.csv")
        self.assertEqual(float(rows[-1]["a"]), 1.1)
        for row in rows:
            self.assertAlmostEqual(float(row["minus_volume"]), math.pi * (4 - float(row["a"])**2),
                                   delta=5e-3)

    @slow
    def test_a_ball_gains_digits_with_the_degree(self):
        low = self.solve(self.lagging(3), NO_ESTIMATE)
        # The file's wall is seen to be round, with its equation or without.
        for walls in ("pipe: r = 1", ""):
            high = self.solve(self.lagging(3), NO_ESTIMATE, "Discretization/Degree = 4",
                              f"Geometry/Walls = {walls}")
            self.assertLess(high.error, low.error / 10)

    def test_bad_shapes_get_one_message(self):
        for walls, words in (("pipe: r = 3", ["does not pass through"]),
                             ("pipe: 0*x = 1", ["pipe"]),
                             ("tube: r = 1", ["no such wall", "tube"]),
                             ("skin: r = 1.8", ["no such wall", "skin"]),
                             ("pipe: r = 1; pipe: r = 1", ["second"]),
                             ("pipe: r = T", ["pipe"]),
                             ("r = 1", ["boundary: equation"])):
            with self.subTest(walls):
                run = self.launch(self.lagging(), f"Geometry/Walls = {walls}")
                self.assert_message(run, 2, *words)
