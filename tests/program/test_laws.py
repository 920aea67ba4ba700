"""Fluxes as they are typed, swirl and surface tension, against closed forms and each other."""

import math
import re

from runs import NO_ESTIMATE, PROBLEMS, Case, prm
from slabs import BOX, slab

LAWS = PROBLEMS / "laws"
SLOPE = re.compile(r"\bs\b")


class Fluxes(Case):
    def test_a_flux_gives_what_its_diffusivity_gives(self):
        for diffusivity, flux in (
                ("2", "[-2*a_x, -2*a_y]"),
                ("1 + a^2", "[-(1 + a^2)*a_x, -a_y*(1 + a^2)]"),
                ("[[2, 0.5], [0.5, 1 + x]]", "[-2*a_x - a_y/2, -a_x/2 - (1 + x)*a_y]")):
            with self.subTest(flux):
                one = self.solve(slab(Diffusivities=f"a: {diffusivity}"), NO_ESTIMATE)
                other = self.solve(slab(Fluxes=f"a: {flux}"), NO_ESTIMATE)
                self.assertLess(one.distance_to(other), 1e-9)
                self.assertAlmostEqual(other["fluxes"]["a"]["interface"],
                                       -other["fluxes"]["b"]["interface"], delta=1e-8)

    def test_any_rising_function_of_the_slope_is_a_flux(self):
        # The flux is 1 on the plus side, where b rises by 1/2. So the interface is at 1/2.
        for law, slope in (("s + s^3", 0.6823278038280193), ("s + 900*s^3", 0.1),
                           ("sinh(s)", math.asinh(1)), ("2*atan(s)", math.tan(0.5)),
                           ("exp(s) - 1", math.log(2))):
            with self.subTest(law):
                run = self.solve(slab(
                    Fluxes=f"a: [-({re.sub(SLOPE, 'a_x', law)}), -({re.sub(SLOPE, 'a_y', law)})]",
                    Boundary_conditions=f"bottom: a = {-slope / 2}; top: b = 0.5"),
                    "Geometry/Initial interface = 0.3 + 0.1*cos(pi*x)")
                self.assertLess(run.largest("y - 0.5"), 1e-8)

    def test_a_front_that_the_mesh_holds_exactly_has_an_estimate(self):
        # There the field on the interface is all rounding error.
        for law, flux in (("tanh(s)", math.tanh(1)), ("s*(2 - 1/(1 + u_x^2 + u_y^2))", 1.5)):
            run = self.solve(prm(Model={
                "Minus_fields": "u",
                "Fluxes": f"u: [-{re.sub(SLOPE, 'u_x', law)}, -{re.sub(SLOPE, 'u_y', law)}]",
                "Interface_conditions": f"u = 0; flux(u) = {flux}",
                "Boundary_conditions": "bottom: u = 0.6"},
                Geometry=BOX | {"Cells": "8, 4", "Initial_interface": "0.35 + 0.08*cos(pi*x)"}))
            self.assertLess(max(run.largest("y - 0.6"), run["error_estimate"]), 1e-8)
            self.assertEqual(run["diagnostics"]["fallbacks"]["step_undone"], 0)

    def test_a_flux_that_carries_its_field_converges_at_full_order(self):
        # With m^2 - 2 m = pi^2, each term of w solves div(2 w e_y - grad w) = 0.
        m = 1 + math.sqrt(1 + math.pi**2)
        problem = slab(
            {"Extent": "1, 1", "Cells": "16, 8"},
            Fluxes="a: [-a_x, 2*a - a_y]; b: [-b_x, 2*b - b_y]",
            Definitions=f"e = 0.5*cos(pi*x)*exp({m}*(y - 1)); w = exp(2*y - 1) - 1 + e",
            Boundary_conditions=f"bottom: flux(a) = 2 + ({m} - 2)*e; top: b = w")
        for degree in (1, 2, 3):
            self.assert_order(degree + 1, problem, f"Discretization/Degree = {degree}",
                              "Exact solution/Interface = w")

    def test_a_flux_may_hold_in_one_group(self):
        problem = PROBLEMS / "files/third_material.prm"
        line = next(line for line in problem.read_text().splitlines() if "Diffusivities" in line)
        fluxes = []
        for entry in line.split("=", 1)[1].split(";"):
            label, k = entry.split(":")
            name = label.split()[0]
            fluxes.append(f"{label}: [-({k})*{name}_x, -({k})*{name}_y]")
        typed = self.solve(problem, "Model/Diffusivities =", "Model/Fluxes =" + ";".join(fluxes))
        self.assertLess(typed.distance_to(self.solve(problem)), 1e-9)

    def test_fluxes_in_three_dimensions_and_on_two_ranks(self):
        problem = prm(3, Geometry={"Extent": "1, 1, 1", "Cells": "3, 3, 2"}, Model={
            "Minus_fields": "u", "Definitions": "k = sqrt(u_x^2 + u_y^2 + u_z^2)",
            "Fluxes": "u: [-k*u_x, -k*u_y, -k*u_z]", "Boundary_conditions": "bottom: u = 0",
            "Interface_conditions": "u = 1.2; flux(u) = -4"})
        for ranks in (1, 2):
            self.assertLess(self.solve(problem, ranks=ranks).largest("z - 0.6"), 1e-8)

    def test_elastic_growth_rates_are_the_half_planes(self):
        # A ripple on a face under the tension 2 changes the stress along it by -4 k.
        problem = prm(Model={
            "Minus_fields": "a, b",
            "Definitions": "sxx = 3*a_x + b_y + 2; syy = a_x + 3*b_y; sxy = a_y + b_x",
            "Fluxes": "a: [-sxx, -sxy]; b: [-sxy, -syy]",
            "Interface_conditions": "flux(a) = 0; flux(b) = 0; even: sxx + syy = 2",
            "Boundary_conditions": "bottom: a = 0; bottom: b = 0"},
            Geometry={"Extent": "2*pi, 4", "Periodic": "x", "Cells": "32, 14",
                      "Initial_interface": "3"}, Discretization={"Degree": 4})
        self.assert_rates(problem, "even", lambda k: -4 * k)

    def test_the_users_own_names_hide_the_new_ones(self):
        def front(a, b, c, d):
            return self.solve(slab(
                Plus_fields=d, Constants=f"{a} = 2", Definitions=f"{b} = 1; {c}(s) = 2*s",
                Interface_conditions=f"a = 0; {d} = 0; {a}*a_n = {c}({d}_n)",
                Boundary_conditions=f"bottom: a = -1 + 0.2*cos(pi*x); top: {d} = {b}"))
        plain = front("k", "warm", "twice", "b")
        names = ["flux", "tension", "capillary", "shear_rate"]
        for k in range(len(names)):
            self.assertEqual(front(*names[k:], *names[:k]).distance_to(plain), 0)

    def test_bad_laws_get_one_message(self):
        bucket = LAWS / "swirling_bucket.prm"
        for problem, setting, words in (
                (slab(), "Model/Fluxes = a: [a_x, a_y]", ["not elliptic", "[-a_x, -a_y]"]),
                (slab(), "Model/Fluxes = a: -a_x", ["1 component", "[a, b]"]),
                (slab(), "Model/Fluxes = a: [-a_x, -b_y]", ["other side"]),
                (slab(), "Model/Fluxes = a: [-a_n, -a_y]", ["boundaries only"]),
                (slab(Diffusivities="a: 1"), "Model/Fluxes = a: [-a_x, -a_y]",
                 ["a flux or diffusivities"]),
                (slab(), "Model/Sources = a: flux(a)", ["boundaries only"]),
                (slab(), "Model/Sources = a: shear_rate(a)", ["source", "component of a flow"]),
                (slab(), "Model/Boundary conditions = top: flux(2*b) = 1", ["top", "a field"]),
                (bucket, "Model/Fluxes = u: [-u_x, -u_y]", ["viscosity"]),
                (bucket, "Model/Surface tension =", ["condition", "Model/Surface tension"]),
                (bucket, "Model/Surface tension = 1 + u_x", ["derivative"]),
                (bucket, "Model/Surface tension = tension", ["itself"]),
                (bucket, "Model/Surface tension = -1", ["negative"]),
                (bucket, "Geometry/Coordinates = cartesian", ["swirl", "axisymmetric"])):
            with self.subTest(setting):
                self.assert_message(self.launch(problem, setting), 2, *words)

    def test_an_unused_tension_is_reported(self):
        run = self.solve(slab(Surface_tension="1"), NO_ESTIMATE)
        self.assertIn("the surface tension has no effect", run.err)


class Swirl(Case):
    def test_a_creeping_swirl_converges_at_full_order(self):
        swirl = "x*(x^4 - 12*x^2*y^2 + 8*y^4)"
        model = {
            "Minus_flow": "u, v, w, p", "Sources": "v: -1",
            "Interface_conditions": "u*n_x + v*n_y = 0; traction(u) = 0; traction(v) = 0; "
                                    "traction(w) = (4*x^4 - 24*x^2*y^2)*n_x"
                                    " + (32*x*y^3 - 24*x^3*y)*n_y",
            "Boundary_conditions": "bottom, right: u = 0; bottom: v = 0; "
                                   f"bottom, right: w = {swirl}"}
        problem = prm(Model=model, Exact_solution={"Fields": f"w: {swirl}"},
                      Geometry={"Coordinates": "axisymmetric", "Extent": "1, 2", "Cells": "8, 8"})
        for degree in (2, 3):
            coarse, fine = (self.solve(problem, NO_ESTIMATE, f"Discretization/Degree = {degree}",
                                       f"Discretization/Refinements = {n}")["errors"]["w"]
                            for n in (0, 1))
            self.assertGreater(math.log2(coarse / fine), degree + 0.75)

    def test_a_turning_liquid_has_no_shear(self):
        words = (LAWS / "swirling_bucket.prm", "Discretization/Degree = 3", NO_ESTIMATE)
        thinning = self.solve(*words, "Model/Minus viscosity = 0.1/(1 + shear_rate(u)^2)^0.2",
                              "Output/Derived fields = rate: shear_rate(w)", ranks=2)
        self.assertEqual(thinning.err, "")
        self.assertLess(thinning.distance_to(self.solve(*words)), 1e-7)
