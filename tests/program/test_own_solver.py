"""Models with a solver of their own: the manual's examples, and tests/package/laplace_plugin.cc."""

import itertools
import json
import math
import os
import random
import re
import subprocess
from pathlib import Path

from runs import MPIRUN, NO_ESTIMATE, PROGRAM, ROOT, Case, prm, sample_size, slow

BUILT = Path(PROGRAM).parent / "tests"
# The test Package.OwnSolvers builds the examples here, against the installed package.
OUTSIDE = BUILT / "outside"
SOURCES = ROOT / "doc/own_solver"
MOST_STEPS = 15
HEAD = f"set Additional shared libraries = {BUILT / 'liblaplace_plugin.so'}\n"
STRIP = {"Extent": "2*pi, 2", "Periodic": "x", "Initial_interface": "0.6", "Cells": "16, 4"}
RING = {"Type": "shells", "Radii": "1, 6", "Initial_interface": "1.7 + 0.1*x", "Cells": "24, 4"}


def own(geometry, dimension=2, constants="", **laplace):
    return HEAD + prm(dimension, Model={"Type": "laplace", "Constants": constants},
                      Laplace={re.sub("^(Hot|Cold|Ripple)", r"Walls/\1", key): value
                               for key, value in laplace.items()}, Geometry=geometry)


def formulas(geometry, dimension=2):
    """What own(..., Cold="top", Ripple=0.3) means."""
    return prm(dimension, Geometry=geometry, Model={
        "Minus_fields": "a", "Plus_fields": "b", "Interface_conditions": "a = 0; b = 0; a_n = b_n",
        "Boundary_conditions": "bottom: a = 1 + 0.3*sin(x); top: b = -1"})


class OwnExamples(Case):
    def rows(self, *command):
        environment = os.environ | {"OMPI_MCA_pml": "ob1"}
        done = subprocess.run(command, capture_output=True, text=True, timeout=800, env=environment)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return [[float(word) for word in line.split()] for line in done.stdout.splitlines()
                if line.startswith(" ")]

    def test_the_tutorial_agrees_with_the_formulas_at_each_degree(self):
        self.assertLess(len((SOURCES / "two_plus_two.cc").read_text().splitlines()), 250)
        tables = [self.rows(OUTSIDE / "two_plus_two", str(n)) for n in range(sample_size(3, 4))]
        for degree, steps, solves, error, estimate, difference in itertools.chain(*tables):
            self.assertLessEqual(steps, MOST_STEPS)
            self.assertLess(error, estimate)
            self.assertLess(difference, 5e-10)  # The iteration's tolerance, times the size.
        for coarse, fine in zip(tables[0], tables[-1], strict=True):
            self.assertLess(coarse[5], 1e-3 * coarse[3])
            self.assertGreater(math.log2(coarse[4] / fine[4]) / (len(tables) - 1), coarse[0] + 0.7)
            self.assertLessEqual(fine[2], 1.2 * coarse[2])

    def dam(self, cells):
        return self.solve(OUTSIDE / "dam.prm", f"Geometry/Cells = {cells}", NO_ESTIMATE)

    def test_mixed_elements_give_the_dams_heights(self):
        self.assertNotIn("steadyfront", (SOURCES / "darcy.h").read_text())
        change = (SOURCES / "dam_plugin.cc").read_text().split("// The rest")[0]
        self.assertLess(len(change.splitlines()), 40)
        coarse, fine = self.dam("8, 6"), self.dam("32, 24")
        heights = {node["x"]: node["y"] for node in fine.nodes()}
        for x, height in ((4, 22.59108873), (8, 20.43040807), (12, 17.47535931)):
            self.assertAlmostEqual(heights[x], height, delta=1e-3)
        self.assertLessEqual(max(coarse["steps"], fine["steps"]), MOST_STEPS)
        self.assertLessEqual(fine["solves"], coarse["solves"])
        self.assertIn('Name="flux"', (fine.folder / "solution-minus-0000.vtu").read_text())

    def test_a_ball_on_two_ranks(self):
        rows = [self.rows(*MPIRUN, "2", OUTSIDE / "bernoulli_3d", str(n))[0]
                for n in range(sample_size(2, 3))]
        for unknowns, steps, solves, error, estimate in rows:
            self.assertLessEqual(steps, MOST_STEPS)
            self.assertLessEqual(solves, rows[0][2])
            self.assertLess(error, min(estimate, 2e-3))
        self.assertLess(rows[-1][3], rows[0][3] / 2)


class OwnSolver(Case):
    def test_two_periodic_sides_on_one_rank_and_on_two(self):
        expected = self.solve(formulas(STRIP))
        problem = own(STRIP, Cold="top", Ripple=0.3)
        one, two = self.solve(problem), self.solve(problem, ranks=2)
        self.assertLess(one.distance_to(two), 1e-8)
        self.assertLess(one.distance_to(expected), 0.3 * expected["error_estimate"])
        self.assertAlmostEqual(one["error_estimate"] / expected["error_estimate"], 1, delta=0.4)
        self.assertAlmostEqual(one["volumes"]["plus"], expected["volumes"]["plus"], delta=1e-4)
        self.assertEqual(one["unknowns"], 2 * 33 * 9)
        for name in ("plus-0000.pvtu", "minus-0000.0.vtu", "minus-0000.1.vtu"):
            self.assertIn('Name="u"', (two.folder / f"solution-{name}").read_text())

    def test_periods_in_three_dimensions(self):
        box = {"Extent": "2*pi, 2, 2", "Periodic": "x, y", "Initial_interface": "0.8",
               "Cells": "8, 2, 2"}
        run = self.solve(own(box, 3, Cold="top", Ripple=0.3), NO_ESTIMATE)
        self.assertLess(run.distance_to(self.solve(formulas(box, 3), NO_ESTIMATE)), 1e-3)

    def test_the_periodic_walls_of_a_mesh_file(self):
        self.file("strip.geo", """
Point(1) = {0, 0, 0}; Point(2) = {2*Pi, 0, 0}; Point(3) = {2*Pi, 0.8, 0}; Point(4) = {0, 0.8, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Periodic Curve{2} = {4} Translate{2*Pi, 0, 0}; Mesh.MeshSizeMax = 0.5;
Physical Curve("bottom") = {1}; Physical Curve("free") = {3}; Physical Surface("body") = {1};
""")
        run = self.solve(own({"Mesh_file": "strip.geo", "Free_boundary": "free"}, Ripple=1e-3))
        # To first order in the ripple, with the wave number and the depth both 1.
        self.assertLess(run.largest("y - 1 - 1e-3*sin(x)/cosh(1)"), 2e-6)

    def test_the_solves_do_not_grow_with_the_mesh_from_one_guess(self):
        counts = [self.solve(own(STRIP | {"Cells": f"{n}, 2"}, Cold="top", Ripple=0.3), NO_ESTIMATE,
                             "Iteration/Coarse to fine = false")["solves"] for n in (16, 256)]
        self.assertLess(counts[1], 1.2 * counts[0])

    def test_random_rings(self):
        rng = random.Random(24)
        for k in range(sample_size(3, 20)):
            radius, guess = rng.uniform(1.05, 5.5), rng.uniform(1.2, 5)
            ring = RING | {"Initial_interface": f"{guess} + {0.15 * (guess - 1)}*cos(2*theta)"}
            run = self.solve(own(ring, Hot="inner", Flux=1 / (radius * math.log(radius))),
                             f"Exact solution/Interface = r - {radius}",
                             f"Discretization/Degree = {1 + k % 3}")
            self.assertLessEqual(run["steps"], MOST_STEPS)
            self.assertTrue(0.5 < run["error_estimate"] / run.error < 10, (radius, guess))

    def test_a_long_way_takes_new_meshes(self):
        self.file("gap.geo", """
SetFactory("OpenCASCADE"); Circle(1) = {0, 0, 0, 1}; Circle(2) = {0.1, 0, 0, 1.4};
Curve Loop(1) = {2}; Curve Loop(2) = {1}; Plane Surface(1) = {1, 2}; Mesh.MeshSizeMax = 0.4;
Physical Curve("body") = {1}; Physical Curve("free") = {2}; Physical Surface("gap") = {1};
""")
        run = self.solve(own({"Mesh_file": "gap.geo", "Free_boundary": "free"}, Hot="body",
                             Flux=1 / (5 * math.log(5))), NO_ESTIMATE)
        self.assertGreater(run["remeshings"], 0)
        self.assertLess(run.largest("r - 5"), 5e-3)

    def test_a_sweep_follows_a_constant_in_the_plugins_parameter(self):
        run = self.solve(own(STRIP, constants="Q = 1", Flux="2*Q/2"), "Sweep/Constant = Q",
                         "Sweep/To = 2", "Sweep/Step = 0.5", command="sweep")
        rows = run.table("sweep.csv")
        self.assertEqual(float(rows[-1]["Q"]), 2)
        for row in rows:
            self.assertAlmostEqual(float(row["minus_volume"]) * float(row["Q"]), 2 * math.pi, 7)

    def test_a_sweep_follows_a_constant_that_a_geometry_plugin_reads(self):
        run = self.solve(own({"Type": "slab"}, constants="width = 1"), "Sweep/Constant = width",
                         "Sweep/To = 2", "Sweep/Step = 0.5", command="sweep")
        self.assertEqual([round(float(row["minus_volume"]), 7) for row in run.table("sweep.csv")],
                         [1, 1.5, 2])

    def test_a_group_of_a_mesh_file_has_its_material_id(self):
        self.file("layers.geo", """
SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 0.4}; Rectangle(2) = {0, 0.4, 0, 2, 0.6};
Coherence; Mesh.MeshSizeMax = 0.4; Physical Surface("base") = {1}; Physical Surface("rest") = {2};
""")
        geometry = {"Mesh_file": "layers.geo", "Boundaries": "bottom: y = 0; top: y = 1",
                    "Free_boundary": "top"}
        self.assertLess(self.solve(own(geometry, Group="base")).largest("y - 1.2"), 1e-8)

    def test_a_run_resumes_unless_the_plugins_parameters_differ(self):
        problem = own(STRIP, Ripple=0.3)
        cut = self.launch(problem, "Iteration/Maximum steps = 2", "Output/Fields = every step")
        self.assertEqual(cut["status"], "out of steps")
        resume = "Resume computation = true"
        self.assert_message(self.launch(problem, resume, "Laplace/Flux = 1.1", folder=cut.folder),
                            2, "Laplace/Flux")
        resumed = self.solve(cut.folder / "parameters.prm", resume, "Iteration/Maximum steps = 20",
                             folder=cut.folder)
        self.assertIn("Resuming", resumed.out)
        self.assertLess(resumed.distance_to(self.solve(problem)), 1e-8)

    def test_studies_and_accuracy(self):
        problem = own(RING, Hot="inner", Flux=1 / math.e)
        exact = f"Exact solution/Interface = r - {math.e}"
        self.assert_order(3, problem, exact)
        self.assertLess(self.solve(problem, exact, "Discretization/Accuracy = 1e-5").error, 1e-5)
        study = self.solve(problem, "Study/Runs = 2", exact, command="study")
        self.assertEqual(len(study.table("study.csv")), 2)

    def test_a_solver_that_fails(self):
        for fault, part in (("throw", "failed: The kettle is empty."),
                            ("constructor", "no licence"),
                            ("number", "no std::exception"), ("nan", "is not finite")):
            for ranks in (1, 2) if fault in ("throw", "nan") else (1,):
                run = self.launch(own(STRIP, Fault=fault), ranks=ranks)
                self.assert_message(run, 3, "the model's solver has failed", part)
                self.assertEqual(run["status"], "solver failed")

    def test_a_solver_that_fails_beyond_a_place_leaves_its_last_fields(self):
        run = self.launch(own(STRIP, Fault="far", Flux=0.6))
        self.assert_message(run, 3, "too far")
        self.assertIn('Name="u"', (run.folder / "solution-minus-0000.vtu").read_text())

    @slow
    def test_a_rank_that_fails_alone_ends_the_run(self):
        run = self.launch(own(STRIP, Fault="one rank"), ranks=2)
        self.assertEqual(run.status, 1)
        self.assertIn("on rank 1 alone, the model's solver has failed: The kettle", run.err)

    def test_a_velocity_that_ignores_the_interface(self):
        self.assert_message(self.launch(own(STRIP, Fault="deaf")), 3, "does not change")

    def test_elements_that_ignore_the_degree_get_no_estimate(self):
        run = self.solve(own(STRIP, Fault="degree", Ripple=0.3))
        self.assertIn("Domain::degree()", run.err)
        self.assertNotIn("error_estimate", run.json("summary.json"))

    def test_wrong_input(self):
        box = {"Extent": "1, 1, 2", "Cells": "2, 2, 2"}
        for problem, words, part in (
                (own(STRIP, Fault="periods"), (), "make_periodicity_constraints"),
                (own(STRIP, Fault="count"), (), "2 velocities for a face with 3 points"),
                (own(STRIP, Fault="sizes", Cold="top"), (), "3 rows"),
                (own(STRIP, Fault="fields"), (), "cannot have fields"),
                (own(box, 3, Fault="plane"), (), "not for 3D"),
                (own(STRIP, Hot="botom"), ("--validate",), 'Did you mean "bottom"?'),
                (own(STRIP), ("Iteration/Velocity = flux",), "gives the only velocity"),
                (own(RING, Hot="inner"), ("Geometry/Coordinates = axisymmetric",), "weigh")):
            with self.subTest(part):
                self.assert_message(self.launch(problem, *words), 2, part)
        self.assert_message(self.launch(own(STRIP), command="analyze"), 2, "solver of its own")
        run = self.solve(own(STRIP), "Discretization/Penalty = 4", "Output/Derived fields = a: x")
        self.assertIn("Penalty has no effect", run.err)
        self.assertIn("Derived fields has no effect", run.err)


class PluginParameters(Case):
    def listed(self, *words):
        line = [PROGRAM, "parameters", *words]
        return subprocess.run(line, capture_output=True, text=True, check=True).stdout

    def test_they_are_listed_with_a_file_that_loads_them(self):
        file = str(self.file("own.prm", own(STRIP)))
        self.assertNotIn("Laplace\n", self.listed())
        self.assertIn("subsection Laplace\n  # Out of a single side.\n  set Flux = 1\n",
                      self.listed(file))
        self.assertEqual(json.loads(self.listed(file, "--json"))["Laplace"]["Walls/Hot"],
                         {"value": "bottom", "default_value": "bottom",
                          "documentation": "Where the field is near 1."})

    def test_they_nest_and_may_come_before_the_library(self):
        text = ("subsection laplace\n set FLUX = 2\n subsection Walls\n  set Ripple = 0.1\n"
                " end Walls\nend\n" + own(STRIP))
        document = {"Laplace": {"Flux": 2, "Walls": {"Ripple": 0.1}}, "Model": {"Type": "laplace"},
                    "Geometry": {key.replace("_", " "): value for key, value in STRIP.items()}}
        expected = self.solve(own(STRIP), "Laplace/Flux = 2", "Laplace/Walls/Ripple = 0.1")
        self.assertAlmostEqual(expected.largest("y"), 0.55, delta=0.01)
        self.assertEqual(self.solve(text).distance_to(expected), 0)
        from_json = self.solve(self.file("own.json", json.dumps(document)), HEAD[4:].strip())
        self.assertEqual(from_json.distance_to(expected), 0)

    def test_mistakes_name_their_line(self):
        for problem, *parts in ((own(STRIP, Flux=-1), "problem.prm:8", "Laplace/Flux", "Double 0"),
                                (own(STRIP, Flux="Q"), "problem.prm:8", "Laplace/Flux"),
                                (own(STRIP, Flx=1), "problem.prm:8", 'Did you mean "Flux"?'),
                                (own(STRIP).replace(HEAD, ""), "problem.prm:6", "no subsection")):
            self.assert_message(self.launch(problem), 2, *parts)

    def test_subsections_that_nest_without_end_are_refused(self):
        run = self.launch("subsection Laplace\n" * 50000)
        self.assert_message(run, 2, "problem.prm:26", "no subsection")

    def test_one_that_nothing_reads_is_reported(self):
        run = self.solve(HEAD + formulas(STRIP), "Laplace/Flux = 3", "--validate")
        self.assertIn("Laplace/Flux has no effect", run.err)
