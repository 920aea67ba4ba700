"""Fields that live on the interface."""

import math
from math import pi

from runs import NO_ESTIMATE, PROBLEMS, Case, prm, slow
from test_parts import LENS, exact_lens, rim_of

SOAPY, VESICLE = (PROBLEMS / f"interfaces/{name}.prm" for name in ("soapy_drop", "vesicle"))
COARSE = ("Geometry/Cells = 8, 3", "Discretization/Degree = 3")


def skin(dimension=2):
    """A conducting skin at r = 2, which holds the value of a harmonic field."""
    radial, slope = ("log(r)", 0.5) if dimension == 2 else ("(1 - 1/r)", 0.25)
    level = "log(2)" if dimension == 2 else "0.5"
    return prm(dimension, Model={
        "Minus_fields": "u", "Interface_fields": "G",
        "Sources": f"G: {(dimension - 1) / 40}*x - (G - {level} - 0.1*x)",
        "Interface_conditions": f"u = G; u_n = {slope} + 0.1*n_x",
        "Boundary_conditions": "inner: u = 0.1*x"},
        Geometry={"Type": "shells", "Radii": "1, 4", "Initial_interface": "1.8",
                  "Cells": "16, 3" if dimension == 2 else "8, 2"},
        Exact_solution={"Interface": "r - 2", "Fields": f"G: {radial} + 0.1*x"})


def wire(**model):
    """A level interface from x = 0 to 1, whose fields do not act on it."""
    return prm(Model={"Minus_fields": "u", "Interface_fields": "G",
                      "Interface_conditions": "u = 1; u_n = 2",
                      "Boundary_conditions": "bottom: u = 0"} | model,
               Geometry={"Extent": "1, 1", "Initial_interface": "0.4", "Cells": "8, 1"},
               Discretization={"Degree": 4})


class InterfaceFields(Case):
    def test_the_order_is_p_plus_one(self):
        for degree in (1, 2, 3):
            rows = self.solve(skin(), f"Discretization/Degree = {degree}", "Study/Runs = 2",
                              command="study").table("study.csv")
            for name in ("interface_everywhere", "G"):
                self.assertGreater(float(rows[1][name + "_order"]), degree + 0.75, rows)

    def test_in_3d_and_on_two_ranks(self):
        run = self.solve(skin(3), NO_ESTIMATE, "Discretization/Degree = 3", ranks=2)
        self.assertLess(max(run.error, run["errors"]["G"]), 3e-3)

    def test_conditions_at_the_ends(self):
        for ends, source, exact in (
                ("left: G = 1; right: G = 3", "2", "1 + 3*x - x*x"),
                ("left: flux(G) = -1; right: flux(G) = 2*G", "0", "1.5 - x"),
                ("left: G = 0; right: G = 1", "-5*G_x", "(exp(5*x) - 1)/(exp(5) - 1)")):
            run = self.solve(wire(Boundary_conditions="bottom: u = 0; " + ends,
                                  Sources="G: " + source))
            self.assertLess(run.largest(f"G - ({exact})"), 1e-5, ends)

    def test_a_total_is_kept_or_given(self):
        drift = {"Fluxes": "G: [G - G_x, -G_y]", "Initial_fields": "G: 4*x"}
        self.assertLess(self.solve(wire(**drift)).largest("G - 2*exp(x)/(e - 1)"), 1e-7)
        given = self.solve(wire(**drift, Constraints="integral(G, interface) = 5"))
        self.assertLess(given.largest("G - 5*exp(x)/(e - 1)"), 1e-7)
        self.assertIn("interface_total", [check["check"] for check in given["audit"]])

    def test_a_reaction_keeps_the_sum(self):
        run = self.solve(wire(Interface_fields="A, B", Initial_fields="A: 4; B: 1",
                              Sources="A: 2*(B - A^2); B: A^2 - B"))
        self.assertLess(max(run.largest("A - 1.5"), run.largest("B - 2.25")), 1e-8)

    def test_a_total_that_is_shared_with_a_side_must_be_given(self):
        model = {"Minus_fields": "u, c", "Sources": "G: 2*c - G",
                 "Interface_conditions": "u = 1; u_n = 2; flux(c) = 2*c - G"}
        self.assert_message(self.launch(wire(**model)), 2, "joint total")
        run = self.solve(wire(**model,
                              Constraints="integral(G, interface) + integral(c, minus) = 5"))
        self.assertLess(run.largest("G - 4"), 1e-8)

    def test_a_source_that_is_met_late_fails_the_audit(self):
        run = self.launch(wire(Fluxes="G: [9*G - G_x, -G_y]", Sources="G: G > 6 ? 1 : 0"))
        self.assertEqual(run.status, 3, run.err)

    def test_a_surfactant_crosses_a_junction(self):
        """It evens out to one, where the roof's tension is that of the clean lens."""
        run = self.solve(LENS, "Interface roof/Fields = G", "Interface bath/Fields = G",
                         "Interface roof/Surface tension = 1 - 0.2*G",
                         "Model/Boundary conditions = shore: G = 1", "Model/Initial fields = G: 0",
                         "Geometry/Boundaries = shore: x = 3", exact_lens(0.9, 3, 2))
        self.assertAlmostEqual(rim_of(run), 0.9, delta=1e-5)
        self.assertLess(run.largest("G - 1", "roof"), 1e-8)
        self.assertTrue(all(math.isnan(value) for value in run.values("G", "floor")))

    @slow
    def test_a_total_outlasts_remeshing_and_a_checkpoint(self):
        words = ("Model/Interface fields = G", "Model/Sources =", "Model/Constants = p = 1",
                 "Model/Unknown constants = p", "Model/Interface conditions = curvature = p",
                 "Model/Fluxes = G: [G - G_x, -G_y]", "Model/Constraints = volume(minus) = 25*pi",
                 "Discretization/Degree = 3")
        drawn = self.solve(VESICLE, *words, "Iteration/Maximum steps = 0")["interface_size"]
        run = self.solve(VESICLE, *words)
        mean = sum(math.exp(10 * math.cos((k + 0.5) * pi / 200)) for k in range(100)) / 100
        self.assertAlmostEqual(max(run.values("G")) * 5 * pi * mean / math.exp(10), drawn,
                               delta=1e-3)
        steps = run["steps"]
        again = self.solve(VESICLE, *words, "Resume computation = true", folder=run.folder)
        self.assertLessEqual(again["steps"], steps + 2)

    def test_a_sweep_ends_where_a_run_does(self):
        rows = self.solve(SOAPY, *COARSE, NO_ESTIMATE, "Sweep/Constant = Ca", "Sweep/To = 0.06",
                          "Sweep/Step = 0.01", "Sweep/Physical velocity = kinematic",
                          command="sweep").table("sweep.csv")
        run = self.solve(SOAPY, *COARSE, NO_ESTIMATE, "--constant=Ca=0.06")
        self.assertAlmostEqual(float(rows[-1]["interface_size"]), run["interface_size"], delta=1e-7)
        # The stream carries a drop off its stagnation point.
        self.assertEqual(rows[-1]["stable"], "0")

    @slow
    def test_the_theory_preconditions_a_surfactant(self):
        direct = self.solve(SOAPY, *COARSE, NO_ESTIMATE)
        other = self.solve(SOAPY, *COARSE, NO_ESTIMATE, "Discretization/Linear solver = multigrid",
                           ranks=2)
        self.assertLess(other.distance_to(direct), 1e-7)

    def test_bad_input_is_refused(self):
        for model, status, parts in (
                ({"Sources": "u: G"}, 2, ["a field of the interface"]),
                ({"Interface_conditions": "u = 1; u_n = G_n"}, 2, ["has neither across it"]),
                ({"Boundary_conditions": "bottom: u = 0; bottom: G = 1"}, 2, ["does not end"]),
                ({"Boundary_conditions": "bottom: u = 0; left: G = u"}, 2, ["no condition"]),
                ({"Diffusivities": "G: -1"}, 3, ["positive diffusivity"]),
                ({"Interface_fields": "A, B, C, D, E"}, 2, ["the limit"]),
                ({"Sources": "G: -G", "Constraints": "integral(G, interface) = 1"}, 2,
                 ["too many"])):
            with self.subTest(model):
                self.assert_message(self.launch(wire(**model)), status, *parts)
