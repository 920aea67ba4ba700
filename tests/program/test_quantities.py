"""Quantities, their sensitivities, and fits to measured points."""

import math
from math import log, pi
from random import Random

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, ROOT, Case, prm, sample_size

LAGGING, TENSIOMETER = (PROBLEMS / f"quantities/{name}.prm" for name in ("lagging", "tensiometer"))
CATENOID = ROOT / "tests/data/catenoid.prm"
NO_SLOPES = "Output/Sensitivities ="
Q = 1 / (2 * log(2))


class Quantities(Case):
    def assert_quantities(self, problem, wanted, delta, *words, **options):
        formulas = "; ".join(f"q{k}: {formula}" for k, formula in enumerate(wanted))
        run = self.solve(problem, "Output/Quantities = " + formulas, NO_SLOPES, *words, **options)
        for k, (formula, value) in enumerate(wanted.items()):
            error = abs(run["quantities"][f"q{k}"] - value)
            self.assertLess(error, delta, formula)
            self.assertLess(error, 3 * run["quantity_errors"][f"q{k}"] + 1e-9, formula)
        return run

    def test_each_kind_on_any_number_of_ranks(self):
        wanted = {"value(T_x, 1.5, 0)": -1 / (1.5 * log(2)), "value(T^2, 0.6, 0.8)": 1,
                  "highest(x + 2*y, interface)": 2 * math.sqrt(5), "lowest(T_n, interface)": -Q,
                  "highest(T*(1 - T), minus)": 0.25, "lowest(x - y, inner)": -math.sqrt(2),
                  "value(x*y, 2, 3) + hot": 7, "q2/2": math.sqrt(5)}
        for ranks in (1, 3):
            self.assert_quantities(LAGGING, wanted, 1e-4, ranks=ranks)

    def test_a_side_without_fields_in_shells(self):
        run = self.assert_quantities(LAGGING, {
            "integral(x^2, plus)": 60 * pi, "lowest(r, plus)": 2, "volume(plus)": 12 * pi,
            "highest(-(x - 3)^2 - y^2, plus)": 0}, 1e-5)
        self.assertAlmostEqual(run["volumes"]["plus"], 12 * pi, delta=1e-6)

    def test_a_side_without_fields_in_a_mesh_file(self):
        """A hole of radius 1 in a disc of radius 2."""
        circles = "".join(
            f"Point({k + 1}) = {{{r}, 0, 0, 0.3}}; Point({k + 2}) = {{0, {r}, 0, 0.3}}; "
            f"Circle({k}) = {{{k + 1}, 1, {k + 2}}};\n" for k, r in ((10, 1.2), (20, 2)))
        geo = self.file("quarter.geo", "Point(1) = {0, 0, 0, 0.3};\n" + circles + """
            Line(1) = {1, 11}; Line(2) = {12, 1}; Line(3) = {11, 21}; Line(4) = {22, 12};
            Curve Loop(1) = {1, 10, 2}; Plane Surface(1) = {1}; Physical Surface("hole") = {1};
            Curve Loop(2) = {3, 20, 4, -10}; Plane Surface(2) = {2}; Physical Surface("ring") = {2};
            Physical Curve("outer") = {20};
            """)
        text = prm(Model={"Plus_fields": "u", "Boundary_conditions": "outer: u = log(2)",
                          "Interface_conditions": "u = 0; u_n = 1"},
                   Geometry={"Mesh_file": geo, "Minus_region": "hole", "Plus_region": "ring"},
                   Discretization={"Degree": 3})
        self.assert_quantities(text, {
            "integral(x, minus)": 1 / 3, "highest(x + y, minus)": math.sqrt(2),
            "lowest((x - 0.3)^2 + (y - 0.2)^2, minus)": 0}, 1e-3)

    def test_a_bubble_that_only_its_outline_bounds(self):
        geo = self.file("shell.geo", """
            Point(1) = {0, 0, 0, 0.3}; Point(2) = {0, -0.6, 0, 0.2}; Point(3) = {0.6, 0, 0, 0.2};
            Point(4) = {0, 0.6, 0, 0.2}; Point(5) = {0, 2, 0, 0.4}; Point(6) = {2, 0, 0, 0.4};
            Point(7) = {0, -2, 0, 0.4}; Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4};
            Line(3) = {4, 5}; Circle(4) = {5, 1, 6}; Circle(5) = {6, 1, 7}; Line(6) = {7, 2};
            Curve Loop(1) = {1:6}; Plane Surface(1) = {1}; Physical Surface(1) = {1};
            Physical Curve("bubble") = {1, 2}; Physical Curve("outer") = {4, 5};
            """)
        text = prm(Model={"Plus_fields": "u", "Boundary_conditions": "outer: u = 1",
                          "Interface_conditions": "u = 0; u_n = 8/3"},
                   Geometry={"Mesh_file": geo, "Free_boundary": "bubble",
                             "Coordinates": "axisymmetric"}, Discretization={"Degree": 4})
        run = self.assert_quantities(text, {"integral(y^2, minus)": 4 * pi / 15 * 0.5 ** 5,
                                            "lowest(y, minus)": -0.5}, 1e-5)
        self.assertAlmostEqual(run["volumes"]["minus"], pi / 6, delta=1e-5)

    def test_constraints_may_use_probes_and_extremes(self):
        for constraint in ("highest(x, interface) = 2", "value(T, 1.5, 0) = 1 - log(1.5)/log(2)"):
            run = self.solve(LAGGING, "--constant=Q=0.6", "Model/Unknown constants = Q", NO_SLOPES,
                             "Model/Constraints = " + constraint)
            self.assertAlmostEqual(run["constants"]["Q"], Q, delta=1e-5)

    def test_an_unknown_constant_has_an_error_without_quantities(self):
        run = self.solve(PROBLEMS / "laws/swimming_drop.prm", "Discretization/Degree = 2",
                         "Geometry/Cells = 8, 4")
        error = abs(run["constants"]["W"] - 0.1326884)
        self.assertTrue(error / 3 < run["quantity_errors"]["W"] < 30 * error, error)

    def test_a_point_outside_gives_a_warning_and_no_value(self):
        run = self.solve(LAGGING, "Output/Quantities = far: value(T, 3, 0); near: value(T, 1, 0)")
        self.assertEqual(list(run["quantities"]), ["near"])
        self.assertIn("(3, 0) is not on the minus side", run.err)

    def test_a_study_and_a_sweep_list_them(self):
        rows = self.solve(LAGGING, NO_SLOPES, "Discretization/Degree = 2",
                          command="study").table("study.csv")
        for row in rows:
            self.assertAlmostEqual(float(row["stored_error"]),
                                   abs(float(row["stored"]) - 3.656947559), delta=1e-6)
        run = self.solve(LAGGING, NO_SLOPES, "Sweep/Constant = hot", "Sweep/To = 2",
                         "Sweep/Step = 0.5", command="sweep")
        for row in run.table("sweep.csv"):
            reach = float(row["reach"])
            self.assertAlmostEqual(reach * log(reach) * Q, float(row["hot"]), delta=1e-6)
            self.assertLess(float(row["reach_error"]), 1e-5)
        self.assertIn("reach", (run.folder / "sweep-reach.svg").read_text())

    def test_bad_input_is_refused(self):
        for word, part in (("Output/Quantities = a: T", "one number"),
                           ("Output/Quantities = a: value(T, 1)", "value(formula, x, y)"),
                           ("Output/Quantities = a: value(T, x, 1)", "known constants"),
                           ("Output/Quantities = a: value(T_n, 1, 1)", "boundaries only"),
                           ("Output/Quantities = a: highest(T, lid)", "no such boundary"),
                           ("Output/Quantities = a: 1; a: 2", "name of another"),
                           ("Output/Quantities = ../a: 1", "not a valid name"),
                           ("Output/Quantities =", "nothing to differentiate"),
                           ("Output/Sensitivities = hat", 'Did you mean "hot"')):
            with self.subTest(word):
                self.assert_message(self.launch(LAGGING, word), 2, part)


class Sensitivities(Case):
    def assert_slopes(self, problem, constants, *words, **options):
        """Against differences of whole runs, of fourth order."""
        def numbers(*more):
            summary = self.solve(problem, *words, NO_ESTIMATE, "Iteration/Tolerance = 1e-12",
                                 "Output/Fields = none", *more, **options).json("summary.json")
            return summary.get("quantities", {}) | summary.get("constants", {}), summary

        values, summary = numbers("Output/Sensitivities = " + ", ".join(constants))
        for name, value in constants.items():
            step = 2e-3 * value
            near = [numbers(NO_SLOPES, f"--constant={name}={value + k * step!r}")[0]
                    for k in (-2, -1, 1, 2)]
            for key in values:
                slope = (near[0][key] - 8 * near[1][key] + 8 * near[2][key] - near[3][key]) \
                    / (12 * step)
                self.assertAlmostEqual(summary["sensitivities"][key][name], slope, msg=(key, name),
                                       delta=1e-5 * max(abs(slope), abs(values[key] / value)))

    def test_a_flow_with_an_unknown_constant(self):
        text = prm(Model={
            "Minus_flow": "u, v, p", "Minus_density": "Re", "Surface_tension": 1,
            "Constants": "Re = 3, g = 2, bump = 0.2, depth = 1", "Unknown_constants": "g",
            "Sources": "u: g; v: -2", "Constraints": "integral(u, minus) = 4",
            "Interface_conditions": "u*n_x + v*n_y = 0; traction(u) = capillary(u); "
                                    "traction(v) = capillary(v)",
            "Boundary_conditions": "bottom: u = 0; bottom: v = 0"},
            Geometry={"Extent": "2*pi, 3", "Periodic": "x", "Bottom": "bump*cos(x)",
                      "Initial_interface": "depth", "Cells": "8, 2"},
            Discretization={"Degree": 3},
            Output={"Quantities": "crest: highest(y, interface); probe: value(p, 1, 0.6)"})
        self.assert_slopes(text, {"Re": 3, "bump": 0.2, "depth": 1})

    def test_a_script_whose_walls_move(self):
        self.assert_slopes(CATENOID, {"R": 2}, "Output/Quantities = neck: lowest(x, interface); "
                           "area: integral(1, interface)", ranks=2)

    def test_a_mesh_file_with_fields_that_is_remeshed(self):
        """The front lies at r log(r/a) = 1/Q."""
        geo = self.file("pipe.geo", """DefineConstant[a = 1];
            Point(1) = {0, 0, 0}; Point(2) = {a, 0, 0, 0.1}; Point(3) = {1.2, 0, 0, 0.1};
            Point(4) = {0, 1.2, 0, 0.1}; Point(5) = {0, a, 0, 0.1};
            Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
            Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface(1) = {1};
            Physical Curve("pipe") = {4}; Physical Curve("front") = {2};
            """)
        text = prm(Model={"Minus_fields": "T", "Constants": f"a = 1, Q = {Q!r}",
                          "Interface_conditions": "T = 0; flux(T) = Q",
                          "Boundary_conditions": "pipe: T = 1"},
                   Geometry={"Mesh_file": geo, "Free_boundary": "front"},
                   Discretization={"Degree": 4},
                   Output={"Quantities": "reach: integral(1, interface)*2/pi",
                           "Sensitivities": "a, Q"})
        run = self.solve(text, NO_ESTIMATE)
        self.assertGreater(run["remeshings"], 0)
        slopes = run["sensitivities"]["reach"]
        self.assertAlmostEqual(slopes["a"], 2 / (1 + log(2)), delta=1e-5)
        self.assertAlmostEqual(slopes["Q"], -1 / (Q * Q * (1 + log(2))), delta=1e-5)

    def test_in_3d(self):
        text = prm(3, Model={"Minus_fields": "T", "Constants": "Q = 0.5, a = 1",
                             "Interface_conditions": "T = 0; flux(T) = Q*(1 + 0.1*n_z)",
                             "Boundary_conditions": "inner: T = 1"},
                   Geometry={"Type": "shells", "Radii": "a, 4", "Cells": "8, 2"},
                   Output={"Quantities": "heat: integral(T, minus); top: highest(z, interface)"})
        self.assert_slopes(text, {"Q": 0.5, "a": 1})


class Fits(Case):
    def fit(self, points, *words, status=0):
        table = self.file("points.csv", "".join(f"{x!r},{y!r}\n" for x, y in points))
        run = self.launch(TENSIOMETER, f"Fit/Points = {table}", *words, command="fit")
        self.assertEqual(run.status, status, run.err)
        return run, run.json("fit.json")

    def outline(self):
        lines = TENSIOMETER.with_suffix(".csv").read_text().splitlines()[1:]
        return [tuple(map(float, line.split(","))) for line in lines]

    def test_standard_errors_cover_the_truth(self):
        n_fits, n_covered = sample_size(4, 100), 0
        for seed in range(n_fits):
            random = Random(seed)
            noisy = [(x + random.gauss(0, 0.005), y + random.gauss(0, 0.005))
                     for x, y in self.outline()]
            run, fit = self.fit(noisy, NO_ESTIMATE)
            self.assertEqual(run.err, "")
            self.assertAlmostEqual(fit["distance"], 5e-6, delta=2e-6)
            error = abs(fit["constants"]["sigma"] - 0.072)
            n_covered += error < 2 * fit["standard_errors"]["sigma"]
        self.assertGreaterEqual(n_covered, math.floor(0.9 * n_fits))

    def test_both_sides_of_the_axis_count(self):
        points = [(x * (-1) ** k, y) for k, (x, y) in enumerate(self.outline())]
        run, fit = self.fit(points)
        self.assertAlmostEqual(fit["constants"]["sigma"], 0.072, delta=1e-5)
        self.assertAlmostEqual(fit["correlations"]["V"]["V"], 1)
        self.assertIn("measured", (run.folder / "fit.svg").read_text())

    def test_constants_that_act_alike_are_not_determined(self):
        run, fit = self.fit(self.outline(), "Fit/Constants = sigma, weight, V", status=3)
        self.assert_message(run, 3, 'do not determine "sigma" and "weight"')
        self.assertIsNone(fit["standard_errors"]["sigma"])
        self.assertAlmostEqual(fit["constants"]["V"], 1.688642e-08, delta=4e-12)

    def test_a_wrong_model_gives_a_warning(self):
        run, _ = self.fit(self.outline(), "Fit/Constants = V")
        self.assertIn("in a pattern", run.err)

    def test_a_constant_that_moves_the_walls(self):
        neck = 1.4
        table = self.file("film.csv", "".join(
            f"{neck * math.cosh(k / 10 / neck)};{k / 10}\n".replace(".", ",")
            for k in range(-9, 10)))
        fit = self.solve(CATENOID, "Fit/Constants = R", f"Fit/Points = {table}", command="fit",
                         ranks=2).json("fit.json")
        self.assertAlmostEqual(fit["constants"]["R"], neck * math.cosh(1 / neck), delta=1e-6)

    def test_bad_input_is_refused(self):
        few = self.file("few.csv", "1,2\n3,4\n")
        wide = self.file("wide.csv", "1,2,3\n4,5,6\n7,8,9\n")
        for problem, words, part in ((EXAMPLES / "stefan.prm", [], "a fit needs"),
                                     (TENSIOMETER, ["Fit/Constants = p0"], "unknown constant"),
                                     (TENSIOMETER, ["Fit/Constants = V, V"], "twice"),
                                     (TENSIOMETER, ["Fit/Points = none.csv"], "none.csv"),
                                     (TENSIOMETER, [f"Fit/Points = {few}"], "more points"),
                                     (TENSIOMETER, [f"Fit/Points = {wide}"], "3 columns")):
            with self.subTest(words):
                self.assert_message(self.launch(problem, *words, command="fit"), 2, part)
