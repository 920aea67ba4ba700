"""Problems that leave the usual way, are counted for it, and still come out right."""

from runs import NO_ESTIMATE, PROBLEMS, Case
from slabs import slab

FLAT = {"Extent": "1, 1", "Cells": "4, 3", "Initial_interface": "0.4"}


def flat_slab(top="b = 1", **model):
    return slab(FLAT, **{"Boundary_conditions": f"bottom: a = -1; top: {top}"} | model)


class Fallbacks(Case):
    def taking(self, fallback, problem, *words):
        run = self.solve(problem, NO_ESTIMATE, *words)
        self.assertGreater(run["diagnostics"]["fallbacks"][fallback], 0)
        return run

    def test_a_plain_problem_takes_none(self):
        self.assertEqual(set(self.solve(flat_slab())["diagnostics"]["fallbacks"].values()), {0})

    def test_a_root_starts_from_zero(self):
        # b = (1 + y)^4
        run = self.taking("slope_not_finite", flat_slab(
            Sources="b: -12*sqrt(b)", Initial_fields="b: 0",
            Interface_conditions="a = 0; b = 1.5^4; flux(a) = flux(b)",
            Boundary_conditions="bottom: a = -6.75; top: b = 16"), "Discretization/Degree = 4")
        self.assertLess(run.largest("y - 0.5"), 1e-8)

    def test_a_step_leaves_the_range_of_a_logarithm(self):
        run = self.taking("point_step_halved", flat_slab("log(b) = 0", Initial_fields="b: 20"))
        self.assertLess(run.largest("y - 0.5"), 1e-8)

    def test_a_condition_loses_digits(self):
        # Kirchhoff's transform b + b^3/30 is linear in y.
        run = self.taking("fields_at_rounding", flat_slab(
            "b + 1e5 = 1 + 1e5*(cos(b)^2 + sin(b)^2)", Diffusivities="b: 1 + 0.1*b^2"),
            "Discretization/Degree = 6")
        self.assertLess(run.largest("y - 30/61"), 1e-7)

    def test_waves_defeat_multigrid(self):
        words = (flat_slab("b = cos(pi*x)", Sources="b: 15000*b"), "Geometry/Cells = 48, 24",
                 "Iteration/Maximum steps = 0")
        run = self.taking("multigrid_to_direct", *words, "Discretization/Linear solver = multigrid")
        self.assertIn("GMRES", run["diagnostics"]["causes"]["multigrid_to_direct"])
        direct = self.solve(*words, NO_ESTIMATE, "Discretization/Linear solver = direct")
        for found, wanted in zip(run.values("b_n"), direct.values("b_n"), strict=True):
            self.assertAlmostEqual(found, wanted, delta=1e-6)

    def test_a_far_guess_has_steps_cut_and_undone(self):
        run = self.taking("step_cut_short", PROBLEMS / "travel/thin_skin.prm")
        self.assertEqual(run["diagnostics"]["fallbacks"]["step_undone"],
                         sum(row["undone"] == "1" for row in run.table("history.csv")))
