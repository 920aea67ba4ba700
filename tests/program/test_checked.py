"""Small runs through all parts, quick enough for the build with assertions and sanitizers."""

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, Case
from test_own_solver import STRIP, own

PLANE = (EXAMPLES / "porous_medium.prm", "Geometry/Cells = 8, 1")


class Checked(Case):
    def test_a_run_of_each_kind(self):
        multigrid = "Discretization/Linear solver = multigrid"
        self.assertLess(self.solve(*PLANE, ranks=2).error, 1e-3)
        box = self.solve(EXAMPLES / "porous_medium_3d.prm", "Geometry/Cells = 4, 4, 1", multigrid,
                         NO_ESTIMATE)
        self.assertLess(box.error, 0.02)
        drop = self.solve(PROBLEMS / "laws/swimming_drop.prm", "Geometry/Cells = 6, 3", multigrid,
                          NO_ESTIMATE)
        self.assertAlmostEqual(drop["constants"]["W"], 0.1326884, delta=0.01)
        remeshed = self.solve(PROBLEMS / "travel/far_front.prm", "Discretization/Degree = 1",
                              NO_ESTIMATE)
        self.assertGreater(remeshed["remeshings"], 0)
        lens = self.solve(PROBLEMS / "interfaces/lens.prm", "Discretization/Degree = 1",
                          "Interface roof/Fields = G", NO_ESTIMATE)
        self.assertAlmostEqual(max(lens.values("x", "roof")), 0.8952, delta=0.01)

    def test_a_solver_of_ones_own(self):
        problem = own(STRIP | {"Cells": "4, 1"}, Cold="top")
        self.assertLess(self.solve(problem, NO_ESTIMATE, ranks=2).largest("y - 1"), 1e-8)

    def test_every_command(self):
        film = self.solve(PROBLEMS / "stability/falling_film.prm", "Discretization/Degree = 2",
                          "Geometry/Cells = 6, 2", "Stability/Waves = 0, 1", NO_ESTIMATE,
                          command="stability")
        self.assertIs(film.json("stability.json")["stable"], False)
        pipe = self.solve(PROBLEMS / "quantities/lagging.prm", "Discretization/Degree = 2",
                          "Geometry/Cells = 8, 2", NO_ESTIMATE)
        self.assertAlmostEqual(pipe["sensitivities"]["reach"]["hot"], 0.8188, delta=0.02)
        self.assertEqual(self.solve(*PLANE, command="analyze").json("analysis.json")["class"], "C")
        self.assertEqual(len(self.solve(*PLANE, "Study/Runs = 2", command="study")
                             .table("study.csv")), 2)
        sweep = self.solve(EXAMPLES / "pendant_drop.prm", "Discretization/Degree = 2",
                           "Sweep/Constant = Bo", "Sweep/To = 1.2", "Sweep/Step = 0.2",
                           "Sweep/Physical velocity = -pressure", command="sweep")
        self.assertEqual({row["stable"] for row in sweep.table("sweep.csv")}, {"1"})
