"""The modes of steady states, against closed forms."""

import cmath
import math
import os
from math import log, pi
from random import Random

from lottery import waves
from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, ROOT, Case, prm, sample_size, slow
from test_lottery import SEED
from test_parts import LENS, exact_lens

FOLDER = PROBLEMS / "stability"
FILM, BRIDGE, DROP, THREAD, FRONT = (FOLDER / f"{name}.prm" for name in (
    "falling_film", "spinning_bridge", "ringing_drop", "thread", "melting_front"))
TWO_FLOWS = ("u = U; v = V; u*n_x + v*n_y = speed; traction(u) - traction(U) = capillary(u); "
             "traction(v) - traction(V) = capillary(v)")


def round_front(dimension=2, coordinates="cartesian", **model):
    """A front at r = 2 around a hot core, which moves by its excess flux."""
    flux = 1 / (2 * log(2)) if dimension == 2 and coordinates == "cartesian" else 0.5
    return prm(dimension, Model={
        "Minus_fields": "T", "Interface_conditions": f"T = 0; flux(T) - {flux!r} = speed",
        "Boundary_conditions": "inner: T = 1"} | model,
        Geometry={"Type": "shells", "Radii": "1, 4", "Initial_interface": "2.2",
                  "Coordinates": coordinates, "Cells": "8, 2"})


def ring_rate(lobes):
    return -(1 + (lobes / math.tanh(lobes * log(2)) if lobes else 1 / log(2))) / (4 * log(2))


def sphere_rate(degree):
    up, down = 2 ** degree, 2 ** (-degree - 1)
    return -0.5 - 0.25 * (degree * up + (degree + 1) * down) / (up - down)


class StabilityCase(Case):
    def modes(self, problem, *words, wave=None, **options):
        self.last = self.solve(problem, "Output/Fields = none", *words, command="stability",
                               **options)
        self.report = self.last.json("stability.json")
        return [mode | {"rate": complex(mode["growth_rate"], mode["frequency"])}
                for mode in self.report["modes"] if wave in (None, mode["wave"])]

    def assert_has_rate(self, modes, rate, delta):
        """The estimate must cover the error too."""
        nearest = min(modes, key=lambda mode: abs(mode["rate"] - rate))
        self.assertAlmostEqual(nearest["rate"], rate, delta=delta, msg=modes)
        if nearest["error_estimate"] is not None:
            self.assertLess(abs(nearest["rate"] - rate), 3 * nearest["error_estimate"], nearest)


class Rates(StabilityCase):
    def test_the_order_is_p_plus_one(self):
        for degree in (1, 2, 3):
            errors = [abs(self.modes(round_front(), f"Discretization/Degree = {degree}",
                                     f"Discretization/Refinements = {n}", NO_ESTIMATE)[3]["rate"]
                          - ring_rate(2)) for n in (2, 3)]
            self.assertGreater(math.log2(errors[0] / errors[1]), degree + 0.75, (degree, errors))
        self.assertLess(errors[1], 1e-6)

    def test_the_order_holds_at_a_sliding_end(self):
        for degree in (1, 2):
            errors = [abs(self.modes(FOLDER / "rivulet.prm", f"Discretization/Degree = {degree}",
                                     f"Discretization/Refinements = {n}", NO_ESTIMATE)[0]["rate"]
                          - 1.042460135) for n in (0, 1)]
            self.assertGreater(math.log2(errors[0] / errors[1]), degree + 0.75, (degree, errors))

    def test_3d_agrees_with_the_waves_of_its_twin(self):
        twin = self.modes(round_front(coordinates="axisymmetric"), "Discretization/Degree = 4",
                          "Stability/Waves = 0, 1, 2", "Stability/Modes = 3")
        for mode in twin:
            self.assert_has_rate([mode], sphere_rate(round(mode["wave"]) + twin.index(mode) % 3),
                                 1e-4)
        for ranks in (1, 2):
            solid = self.modes(round_front(3), "Discretization/Degree = 3", "Stability/Modes = 9",
                               NO_ESTIMATE, ranks=ranks)
            for mode, degree in zip(solid, (0, 1, 1, 1, 2, 2, 2, 2, 2), strict=True):
                self.assertAlmostEqual(mode["rate"], twin[degree]["rate"], delta=2e-3)

    def test_a_flow_on_two_ranks(self):
        self.assert_has_rate(self.modes(FILM, ranks=2), waves.film_rate(0.5, 10, 4), 1e-6)

    def test_oblique_waves_on_a_film_follow_squires_rule(self):
        k, across = 0.5, 0.4
        whole = math.hypot(k, across)
        share = k / whole
        rate = share * waves.film_rate(whole, 10 * share, 4 / share, 2 / share)
        shear_typed = ("u*n_x + v*n_y = speed; traction(u)*n_y = traction(v)*n_x; "
                       "traction(u)*n_x + traction(v)*n_y = -4*curvature")
        by_hand = ["Model/Surface tension =", "Model/Interface conditions = " + shear_typed]
        for words in ([], by_hand):
            modes = self.modes(FILM, f"Stability/Waves = {across}", *words)
            self.assert_has_rate(modes, rate, 1e-6)

    def test_a_spinning_thread_is_marginal_where_gillis_says(self):
        """At W = k² + m² - 1, a wave of m lobes turns with the liquid."""
        spin = math.sqrt(0.49 + 4 - 1)
        text = prm(Model={
            "Minus_flow": "u, v, w, p", "Minus_density": 1, "Surface_tension": 1,
            "Initial_fields": f"w: {spin}*x", "Sources": f"w: 1e-6*({spin}*x - w)",
            "Interface_conditions": waves.FREE_SURFACE + "; traction(w) = 0",
            "Boundary_conditions": "ends: v = 0"},
            Geometry={"Mesh_file": THREAD.with_suffix(".geo"), "Free_boundary": "surface",
                      "Coordinates": "axisymmetric"})
        modes = self.modes(text, "Stability/Waves = 2", "Stability/Modes = 3", NO_ESTIMATE,
                           "Discretization/Degree = 3")
        self.assert_has_rate(modes, 2j * spin, 1e-4)

    def test_a_heavy_liquid_over_a_light_one_in_si_units(self):
        """Deep and creeping, in a closed box, whose pressure has no level."""
        k, weight, tension, viscosities = pi / 0.01, 9800, 0.03, 50 + 20
        text = prm(Model={
            "Minus_flow": "u, v, p", "Plus_flow": "U, V, P", "Minus_viscosity": 50,
            "Plus_viscosity": 20, "Sources": f"V: -{weight}", "Surface_tension": tension,
            "Interface_conditions": TWO_FLOWS,
            "Boundary_conditions": "left, right: u = 0; left, right: U = 0; bottom: v = 0; "
                                   "top: V = 0"
        }, Geometry={"Extent": "0.01, 0.06", "Cells": "4, 12"}, Discretization={"Degree": 4})
        modes = self.modes(text, f"Stability/Waves = 0, {k}")
        rate = (weight - tension * k * k) / (2 * viscosities * k)
        self.assertIs(self.report["stable"], False)
        for wave in (0, k):
            self.assertAlmostEqual(next(m for m in modes if m["wave"] == wave)["rate"], rate,
                                   delta=1e-5 * rate)

    def test_units_of_time_do_not_matter(self):
        for unit in (1e-9, 1e9):
            modes = self.modes(round_front(Interface_conditions=f"T = 0; flux(T) - 1/(2*log(2)) = "
                                           f"sinh({unit}*speed)"), "Discretization/Degree = 4")
            self.assert_has_rate(modes, ring_rate(1) / unit, 1e-5 / unit)

    def test_an_unknown_constant_keeps_its_constraint(self):
        """The front's size is held in three ways, and only the round mode goes."""
        for constraint in ("volume(minus) = 3*pi", "integral(1, interface) = 4*pi",
                           "integral(T, minus) = 3*pi/(2*log(2)) - pi"):
            modes = self.modes(round_front(
                Constants="Q = 0.7", Unknown_constants="Q", Constraints=constraint,
                Interface_conditions="T = 0; flux(T) - Q = speed"), "Discretization/Degree = 4")
            self.assert_has_rate(modes[:1], ring_rate(1), 1e-5)

    def test_a_constraint_at_an_end(self):
        """With h(1) held, h_t = h_xx - h + c has the modes cos(n π x) - (-1)ⁿ."""
        text = prm(Model={"Constants": "c = 0.4", "Unknown_constants": "c",
                          "Interface_conditions": "speed = c - y - curvature",
                          "Constraints": "at(y, right) = 0.5"},
                   Geometry={"Extent": "1, 1"}, Discretization={"Degree": 3})
        self.assert_has_rate(self.modes(text)[:1], -1 - pi * pi, 1e-6)

    def test_a_surfactant_on_a_layer(self):
        """Marangoni stresses even it out at the rate E k/2μ, besides its diffusion."""
        text = prm(Model={
            "Minus_flow": "u, v, p", "Interface_fields": "G", "Surface_tension": "2 - 0.3*G",
            "Fluxes": "G: [u*G - 0.1*G_x, v*G - 0.1*G_y]",
            "Interface_conditions": waves.FREE_SURFACE,
            "Boundary_conditions": "left, right: u = 0; bottom: u = 0; bottom: v = 0"},
            Geometry={"Extent": "pi, 28", "Cells": "4, 14"}, Discretization={"Degree": 4})
        modes = self.modes(text, "Stability/Waves = 0, 1")
        for wave in (0, 1):
            own = [mode for mode in modes if mode["wave"] == wave]
            self.assert_has_rate(own[:1], -0.15 - 0.1, 1e-5)
            self.assert_has_rate(own, -1.7 / 2, 1e-5)

    def test_a_drop_that_swells_dilutes_its_skin(self):
        """G r is conserved, so r_t = G - 1/2 has the rate -G/r."""
        text = prm(Model={"Interface_fields": "G", "Initial_fields": "G: 0.5",
                          "Interface_conditions": "speed = G - curvature^2*2"},
                   Geometry={"Type": "shells", "Radii": "0, 4", "Initial_interface": 2},
                   Discretization={"Degree": 4})
        self.assert_has_rate(self.modes(text), -0.25 + 0.5, 1e-6)

    def modes_of_free_drop(self, viscosity, density):
        text = prm(Model={"Minus_flow": "u, v, p", "Minus_viscosity": viscosity,
                          "Minus_density": density,
                          "Surface_tension": 1, "Interface_conditions": waves.FREE_SURFACE},
                   Geometry={"Mesh_file": "drop.geo", "Free_boundary": "surface",
                             "Coordinates": "axisymmetric"}, Discretization={"Degree": 3})
        self.file("drop.geo", """
            Point(1) = {0, 0, 0}; Point(2) = {0, -1, 0, 0.3}; Point(3) = {1, 0, 0, 0.3};
            Point(4) = {0, 1, 0, 0.3}; Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4};
            Line(3) = {4, 2}; Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
            Physical Surface(1) = {1}; Physical Curve("surface") = {1, 2};
            """)
        return self.modes(text, "Stability/Waves = 0, 1")

    def test_a_free_drop_rings_as_lamb_and_reid_say(self):
        modes = self.modes_of_free_drop(0.1, 1)
        self.assertIs(self.report["stable"], True, modes)
        for wave in (0, 1):
            self.assert_has_rate([mode for mode in modes if mode["wave"] == wave],
                                 -0.406675880 + 2.751225910j, 1e-4)

    def test_a_free_creeping_drop_drifts_neutrally(self):
        modes = self.modes_of_free_drop(1, 0)
        self.assertIs(self.report["stable"], True, modes)
        for wave in (0, 1):
            own = [mode for mode in modes if mode["wave"] == wave]
            self.assertTrue(own[0]["neutral"], own)
            self.assertLess(abs(own[0]["rate"]), 1e-5)
            # The rates of the spherical harmonics.
            for n, mode in enumerate(own[1:], 2):
                rate = -n * (n + 2) * (2 * n + 1) / (2 * (2 * n * n + 4 * n + 3))
                self.assert_has_rate([mode], rate, 2e-4)

    def test_a_lens_is_stable_and_its_junction_keeps_the_order(self):
        words = [exact_lens(0.9, 3, 2), "Stability/Waves = 0, 2", "Stability/Modes = 1",
                 "Interface roof/Conditions = speed = p_oil - tension*curvature",
                 "Interface floor/Conditions = speed = p_oil - p_water - tension*curvature",
                 "Interface bath/Conditions = speed = -p_water - tension*curvature"]
        coarse, fine = (self.modes(LENS, *words, f"Discretization/Degree = {p}") for p in (2, 4))
        self.assertIs(self.report["stable"], True)
        for a, b in zip(coarse, fine, strict=True):
            self.assert_has_rate([a], b["rate"], 1e-4)

    def test_a_lens_drifts_along_a_wide_bath(self):
        words = [exact_lens(0.9, 3, 2), "Stability/Waves = 1", "Stability/Modes = 2",
                 "Interface roof/Conditions = speed = p_oil - tension*curvature",
                 "Interface floor/Conditions = speed = p_oil - p_water - tension*curvature",
                 "Interface bath/Conditions = speed = -p_water - tension*curvature"]
        drift = self.modes(LENS, *words)[0]
        self.assertTrue(drift["neutral"])
        self.assertLess(abs(drift["rate"]), 1e-6)


class Searches(StabilityCase):
    def oscillator(self, frequency):
        return round_front(
            Interface_fields="A, B", Initial_fields="A: 0; B: 0",
            Sources=f"A: 0.1*A + {frequency}*B; B: 0.1*B - {frequency}*A")

    def test_a_fast_oscillation_is_found(self):
        for frequency in (30, 1000):
            modes = self.modes(self.oscillator(frequency))
            self.assertIs(self.report["stable"], False)
            self.assertAlmostEqual(modes[0]["rate"], complex(0.1, frequency), delta=1e-5)

    def test_a_search_near_a_rate_gives_no_verdict(self):
        rate = -2.8333037 + 3.83889807j
        modes = self.modes(THREAD, "Discretization/Degree = 2", "Stability/Modes = 1",
                           "Stability/Near = -2.8, 3.8")
        self.assert_has_rate(modes, rate, 1e-2)
        self.assertIsNone(self.report["stable"])
        self.assertIn("may grow faster", self.last.err)

    def test_ripples_that_grow_ever_faster_are_unstable(self):
        backward = "T = 0; 1/(2*log(2)) - flux(T) = speed"
        modes = self.modes(round_front(Interface_conditions=backward))
        self.assertIs(self.report["stable"], False)
        self.assertGreater(modes[0]["growth_rate"], -ring_rate(5))

    def draw(self, family):
        for k in range(int(os.environ.get("STEADYFRONT_DRAWS", sample_size(2, 20)))):
            name = f"{family}_{SEED}_{k}"
            with self.subTest(name):
                text, geo, rate = waves.FAMILIES[family](Random(name))
                self.file("mesh.geo", geo)
                self.assertAlmostEqual(self.modes(text, NO_ESTIMATE)[0]["rate"], rate,
                                       delta=1e-3 * abs(rate), msg=text)
                self.assertEqual(self.report["stable"], rate.real < 0)

    def test_random_threads(self):
        self.draw("thread")

    def test_random_films(self):
        self.draw("falling_film")

    def test_the_modes_are_written_for_paraview(self):
        run = self.solve(FRONT, "Stability/Modes = 2", command="stability")
        self.assertEqual((run.folder / "modes.pvd").read_text().count("<DataSet"), 6)
        self.assertIn("normal displacement", (run.folder / "modes-interface-0001.vtu").read_text())
        self.assertIn("growth rate", (run.folder / "stability.svg").read_text())

    def test_speed_is_zero_in_a_run_and_yields_to_a_constant(self):
        self.assertLess(self.solve(round_front()).largest("r - 2"), 1e-2)
        own = round_front(Constants="speed = 0.2")
        self.assertGreater(self.solve(own).largest("r - 2"), 0.1)
        self.assert_message(self.launch(own, command="stability"), 2, "uses speed")

    def test_bad_input_is_refused(self):
        for problem, words, part in (
                (EXAMPLES / "stefan.prm", [], "no interface condition uses speed"),
                (BRIDGE, ["Stability/Waves = 1.5"], "whole numbers"),
                (FRONT, ["Stability/Waves = -1"], "from 0 up"),
                (FRONT, ["Stability/Modes = 0"], "from 1 to 100"),
                (FRONT, ["Stability/Near = 0,5, 1"], "decimal comma"),
                (FRONT, ["Model/Capacities = S: -1"], "negative"),
                (FRONT, ["Model/Sources = S: speed"], "only an interface condition"),
                (FILM, ["Model/Capacities = u: 1"], "density"),
                (FRONT, ["Model/Diffusivities = S: [1, 2]", "Stability/Waves = 1"], "directions"),
                (FRONT, ["Model/Diffusivities =", "Model/Fluxes = S: [-S_x - S_y, -2*S_y]",
                         "Stability/Waves = 1"], "not typed alike"),
                (round_front(3), ["Discretization/Refinements = 6"], "need a factorisation"),
                (round_front(3), ["Stability/Waves = 1"], "in 3D")):
            with self.subTest(words):
                self.assert_message(self.launch(problem, *words, command="stability"), 2, part)


class Events(Case):
    def sweep(self, problem, *words, **options):
        run = self.solve(problem, "Output/Fields = none", *words, command="sweep", **options)
        return run, run.table("sweep.csv"), run.json("sweep.json")["events"]

    def test_a_pendant_drops_rate_is_zero_at_its_fold(self):
        run = self.launch(
            EXAMPLES / "pendant_drop.prm", "Sweep/Constant = Bo", "Sweep/To = 3", NO_ESTIMATE,
            "Model/Interface conditions = speed = p0 - Bo*y - curvature", "Sweep/Step = 0.3",
            "Discretization/Degree = 4", "Sweep/Maximum points = 25", command="sweep")
        self.assert_message(run, 3, "25 points")  # The branch winds on for ever.
        rows, events = run.table("sweep.csv"), run.json("sweep.json")["events"]
        fold = next(k for k, row in enumerate(rows) if row["fold"] == "1")
        self.assertEqual(events[0], {"kind": "fold", "value": float(rows[fold]["Bo"]), "wave": 0,
                                     "frequency": 0})
        self.assertLess(abs(float(rows[fold]["growth_rate"])), 1e-5)
        self.assertEqual((rows[fold - 1]["stable"], rows[fold + 1]["stable"]), ("1", "0"))

    @slow
    def test_the_catenoids_fold_is_passed_as_its_rings_shrink(self):
        _, rows, events = self.sweep(ROOT / "tests/data/catenoid.prm")
        self.assertEqual([event["kind"] for event in events], ["fold"])
        self.assertAlmostEqual(events[0]["value"], 1.5088795, delta=2e-7)
        for row in rows:
            neck = float(row["neck"])
            self.assertAlmostEqual(neck * math.cosh(1 / neck), float(row["R"]), delta=1e-5)
        self.assertEqual((rows[0]["stable"], rows[-1]["stable"], rows[-1]["R"]), ("1", "0", "2"))

    def test_a_sweep_turns_onto_a_branch_that_a_run_confirms(self):
        onset = (2 * pi / 3) ** 2 - 1
        words = ("Stability/Waves = 0", "Discretization/Degree = 3", NO_ESTIMATE,
                 "Output/Quantities = bulge: highest(x, interface) - 1")
        run, rows, events = self.sweep(BRIDGE, *words, "--constant=W=3.2", "Sweep/Constant = W",
                                       "Sweep/To = 3.6", "Sweep/Follow = branch")
        self.assertEqual(events[0]["kind"], "branch")
        self.assertAlmostEqual(events[0]["value"], onset, delta=1e-5)
        turned = [row for row in rows if row["branch"] != "0"]
        self.assertGreater(float(turned[-1]["bulge"]), 0.05)
        again = self.solve(BRIDGE, *words, f"--constant=W={turned[-1]['W']}",
                           f"Start from = {run.folder}")
        self.assertAlmostEqual(again["quantities"]["bulge"], float(turned[-1]["bulge"]), delta=1e-6)

    def test_each_wave_has_its_branch_points(self):
        _, _, events = self.sweep(BRIDGE, "Sweep/Constant = W", "Sweep/To = 4.5", NO_ESTIMATE,
                                  "Sweep/Step = 2", "Discretization/Degree = 3")
        k = pi / 3
        wanted = [(1, k * k), (0, 4 * k * k - 1), (2, 3 + k * k), (1, 4 * k * k)]
        for event, (wave, value) in zip(events, wanted, strict=True):
            self.assertEqual((event["kind"], event["wave"]), ("branch", wave))
            self.assertAlmostEqual(event["value"], value, delta=1e-5)

    @slow
    def test_a_hopf_point_is_that_of_orr_and_sommerfeld(self):
        _, _, events = self.sweep(FOLDER / "onset_of_waves.prm", NO_ESTIMATE, ranks=2)
        rate = waves.film_rate(0.5, events[0]["value"], 4)
        self.assertLess(abs(rate.real), 1e-7)
        self.assertTrue(cmath.isclose(rate.imag, events[0]["frequency"], rel_tol=1e-6))

    def test_a_mesh_size_gets_a_mesh_for_each_value(self):
        geo = (ROOT / "tests/data/catenoid.geo").read_text()
        sized = self.file("sized.geo", "DefineConstant[h = 0.4];\n" + geo.replace("0.2}", "h}"))
        _, rows, _ = self.sweep(ROOT / "tests/data/catenoid.prm", f"Geometry/Mesh file = {sized}",
                                "Model/Constants = h = 0.4", "Sweep/Constant = h", "Sweep/To = 0.1",
                                "Sweep/Step = 0.3", "Discretization/Degree = 2")
        self.assertLess(float(rows[1]["error_estimate"]), float(rows[0]["error_estimate"]) / 10)

    def test_a_turn_needs_a_speed_and_the_wave_zero(self):
        for problem, words, part in (
                (EXAMPLES / "bernoulli_interior.prm", [], "uses speed"),
                (BRIDGE, ["Sweep/Constant = W", "Sweep/To = 2", "Stability/Waves = 1"], "wave 0")):
            self.assert_message(self.launch(problem, "Sweep/Follow = branch", *words,
                                            command="sweep"), 2, part)
