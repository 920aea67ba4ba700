"""Advection, axisymmetry, curvature, constraints and flows, against closed forms."""

import math

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, Case, prm, slow

EQUATIONS, FLOW = PROBLEMS / "equations", PROBLEMS / "flow"


def level_set_problem(dimension, w, geometry, walls, **model):
    """Both fields are multiples of w, which vanishes on the interface."""
    return prm(dimension, Geometry=geometry, Exact_solution={"Interface": "w"}, Model={
        "Minus_fields": "a", "Plus_fields": "b", "Definitions": w,
        "Interface_conditions": "a = 0; b = 0; 2*a_n = b_n",
        "Boundary_conditions": f"{walls[0]}: a = w/2; {walls[1]}: b = w"} | model)


class Orders(Case):
    def test_advection(self):
        # With m^2 + 2 m = pi^2, each term of w solves -div grad w = 2 dw/dup.
        m = math.sqrt(1 + math.pi**2) - 1
        for dimension, up in ((2, "y"), (3, "z")):
            w = f"w = exp(-1) - exp(-2*{up}) + 0.1*cos(pi*x)*exp({m}*({up} - 1))"
            geometry = ({"Extent": "1, 1", "Cells": "8, 4"} if dimension == 2
                        else {"Extent": "1, 0.3, 1", "Cells": "6, 1, 3"})
            problem = level_set_problem(dimension, w, geometry, ("bottom", "top"),
                                        Sources=f"a: 2*a_{up}; b: 2*b_{up}")
            for degree in (1, 2, 3):
                self.assert_order(degree + 1, problem, f"Discretization/Degree = {degree}")

    def test_axisymmetry_up_to_the_axis(self):
        problem = level_set_problem(
            2, "w = y - 0.5 + 0.3*(1/sqrt(x^2 + (y + 1)^2) - 0.6)",
            {"Extent": "1, 1", "Cells": "8, 4", "Coordinates": "axisymmetric"},
            ("bottom, right", "top, right"))
        for degree in (1, 2, 3):
            self.assert_order(degree + 1, problem, f"Discretization/Degree = {degree}")

    def test_curvature_in_the_residual_and_in_an_imposed_condition(self):
        for dimension, w, cells in ((2, "log(r)", "16, 4"), (3, "1 - 1/r", "8, 2")):
            shift = f"0.1*(curvature - {dimension - 1})"
            problem = level_set_problem(
                dimension, f"w = {w}", {"Type": "shells", "Radii": "0.5, 2", "Cells": cells},
                ("inner", "outer"),
                Interface_conditions=f"a = -{shift}; b = -{shift}; heat: 2*a_n = b_n")
            for degree in (1, 2, 3):
                self.assert_order(degree + 1, problem, f"Discretization/Degree = {degree}")
            self.assert_order(3, problem, "Iteration/Velocity = heat", "Iteration/Tolerance = 1e-8")

    def test_a_flow_with_heat_under_a_curved_surface(self):
        # The stream function is y - h(x), so the surface y = h(x) is a streamline, with T = 0.
        problem = prm(Model={
            "Minus_flow": "u, v, p", "Minus_fields": "T",
            "Definitions": "h = 1 + 0.1*sin(x); h1 = 0.1*cos(x); h2 = -0.1*sin(x); "
                           "load = 3*(y - h) + curvature + h2/(1 + h1^2)^1.5",
            "Sources": "T: -h2 - u*T_x - v*T_y; v: h1 + T - (h - y)",
            "Interface_conditions": "u*n_x + v*n_y = 0; T = 0; traction(u) = h2*n_y - load*n_x; "
                                    "traction(v) = h2*n_x - load*n_y",
            "Boundary_conditions": "bottom: u = 1; bottom: v = h1; bottom: T = h"},
            Geometry={"Extent": "2*pi, 2", "Periodic": "x", "Initial_interface": "1",
                      "Cells": "12, 2"},
            Exact_solution={"Interface": "y - h"})
        for degree in (2, 3):
            self.assert_order(degree + 1, problem, f"Discretization/Degree = {degree}")


class Physics(Case):
    @slow
    def test_a_moving_contact_line_follows_coxs_law(self):
        # Cox (1986): g of the apparent angle grows by Ca log(1/slip), up to terms in Ca^2.
        def g(slip):
            run = self.solve(EXAMPLES / "advancing_meniscus.prm", "--constant=Ca=0.005",
                             f"--constant=slip={slip}", NO_ESTIMATE)
            angle = math.pi / 2 - 2 * math.atan(max(run.values("y")) - min(run.values("y")))
            midpoints = [(k + 0.5) * angle / 1000 for k in range(1000)]
            return angle / 1000 * sum((t / math.sin(t) - math.cos(t)) / 2 for t in midpoints)

        self.assertAlmostEqual((g(1e-4) - g(1e-3)) / (0.005 * math.log(10)), 1, delta=0.01)

    def test_an_outflow_layer_leaves_no_wiggles(self):
        # The cell Peclet number is 100, and the outlet's values differ from those upstream.
        model = {
            "Minus_fields": "a", "Plus_fields": "b", "Sources": "a: -3200*a_x; b: -3200*b_x",
            "Interface_conditions": "a = 0; b = 0; a_n = b_n",
            "Boundary_conditions": "bottom, left: a = y - 0.4; top, left: b = y - 0.4; "
                                   "right: a = 2*(y - 0.4); right: b = 2*(y - 0.4)"}
        problem = prm(Model=model,
                      Geometry={"Extent": "1, 1", "Cells": "16, 8", "Initial_interface": "0.4"})
        self.assertLess(self.solve(problem).largest("y - 0.4"), 1e-4)

    def test_sweeps_find_the_folds(self):
        for name, constant, end, fold in (("pendant_drop", "Bo", 3.2, 2.9460752),
                                          ("conducting_drop", "Ca", 0.22, 0.1933460)):
            run = self.launch(EQUATIONS / f"{name}.prm", f"Sweep/Constant = {constant}",
                              f"Sweep/To = {end}", "Sweep/Maximum points = 16",
                              "Output/Fields = none", command="sweep")
            folds = [float(row[constant]) for row in run.table("sweep.csv") if row["fold"] == "1"]
            self.assertTrue(folds, run.out + run.err)
            self.assertAlmostEqual(folds[0], fold, delta=1e-5)

    def test_gibbs_thomson_rates(self):
        self.assert_rates(prm(Model={
            "Minus_fields": "a", "Plus_fields": "b",
            "Interface_conditions": "a = -0.1*curvature; b = a; heat: 2*a_n = b_n",
            "Boundary_conditions": "bottom: a = -1; top: b = 2*2"},
            Geometry={"Extent": "2*pi, 4", "Periodic": "x", "Cells": "32, 12",
                      "Initial_interface": "4/3"},
            Discretization={"Degree": 4}), "heat", lambda k: -k * (3 + 0.3 * k * k))

    def test_levelling_rates(self):
        self.assert_rates(prm(Model={
            "Minus_flow": "u, v, p", "Sources": "v: -3", "Minus_viscosity": 2,
            "Interface_conditions": "kinematic: u*n_x + v*n_y = 0; traction(u) = -curvature*n_x; "
                                    "traction(v) = -curvature*n_y",
            "Boundary_conditions": "bottom: u = 0; bottom: v = 0"},
            Geometry={"Extent": "2*pi, 4", "Periodic": "x", "Cells": "20, 10",
                      "Initial_interface": "2.5"},
            Discretization={"Degree": 4}), "kinematic", lambda k: -(3 + k * k) / (4 * k))

    def test_a_drop_at_rest_stays_at_rest(self):
        run = self.solve(FLOW / "strained_drop.prm", "--constant=Ca=0", NO_ESTIMATE)
        self.assertLess(run.largest("hypot(u, v)"), 1e-6)

    def test_forces_and_flow_rates_balance(self):
        run = self.solve(FLOW / "film.prm", NO_ESTIMATE)
        weight = 2 * run["volumes"]["minus"]
        self.assertAlmostEqual(run["forces"]["u"]["bottom"], weight, delta=1e-4)
        self.assertAlmostEqual(sum(run["flow_rates"]["minus"].values()), 0, delta=1e-7)
        vtu = (run.folder / "solution-minus-0000.vtu").read_text()
        self.assertIn('Name="flow velocity" NumberOfComponents="3"', vtu)

    def test_two_ranks_agree_with_one(self):
        for problem in (EQUATIONS / "water_wave.prm", EQUATIONS / "wetting_drop.prm",
                        EQUATIONS / "casting_round.prm", FLOW / "film_with_tension.prm",
                        PROBLEMS / "walls/thaw_bulb.prm"):
            with self.subTest(problem.stem):
                one, two = (self.solve(problem, ranks=ranks) for ranks in (1, 2))
                self.assertAlmostEqual(one["interface_size"], two["interface_size"], delta=1e-6)

    def test_the_users_own_names_hide_the_built_in_ones(self):
        def front(a, b, c, d):
            return self.solve(prm(Model={
                "Minus_fields": "u", "Plus_fields": d, "Constants": f"{a} = 2, {b} = 0.3",
                "Definitions": f"{c} = 1 + {b}*cos(pi*x)",
                "Interface_conditions": f"u = 0; {d} = 0; {a}*u_n = {d}_n",
                "Boundary_conditions": f"bottom: u = -1; top: {d} = {c}"},
                Geometry={"Extent": "1, 1"}))
        plain = front("k", "e", "warm", "v")
        for names in (("curvature", "angle", "volume", "u_x"), ("u_x", "at", "curvature", "angle"),
                      ("volume", "traction", "u_y", "curvature")):
            self.assertEqual(front(*names).distance_to(plain), 0)

    def test_bad_models_get_one_message(self):
        wave, casting = EQUATIONS / "water_wave.prm", EQUATIONS / "casting.prm"
        for problem, setting, words in (
                (wave, "Model/Unknown constants = Q", ["constraint"]),
                (wave, "Model/Constraints = volume(minus) = pi; d = 2", ["onstraint", "unknown"]),
                (casting, "Model/Contact conditions = left: angle = 1", ["curvature"]),
                (PROBLEMS / "travel/collars_merge.prm", "Geometry/Coordinates = axisymmetric",
                 ["axis"]),
                (FLOW / "strained_drop.prm",
                 "Model/Boundary conditions = outer: U = -x; outer: V = -y", ["leave"])):
            with self.subTest(setting):
                self.assert_message(self.launch(problem, setting), 2, *words)
