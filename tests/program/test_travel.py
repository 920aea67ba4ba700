"""Fronts that go far, and what must keep working across a remeshing."""

import json
import math
import subprocess
import time

from runs import EXAMPLES, IS_FULL, NO_ESTIMATE, PROBLEMS, ROOT, Case, prm, slow

MERGING = PROBLEMS / "travel/collars_merge.prm"
MERGED = ("(0.5*log((x + 0.5)**2 + y**2) + 0.5*log((x - 0.5)**2 + y**2) + 1.1)"
          "/abs(1/complex(x + 0.5, y) + 1/complex(x - 0.5, y))")
RING = ROOT / "tests/data/ring.prm"

U_BODY = """
xs() = {-0.6, 0.6, 0.6, 0.2, 0.2, -0.2, -0.2, -0.6};
ys() = {-0.7, -0.7, 0.7, 0.7, -0.4, -0.4, 0.7, 0.7};
SetFactory("OpenCASCADE");
For k In {0:7}
  Point(k + 1) = {xs(k), ys(k), 0, 0.1};
EndFor
For k In {1:8}
  Line(k) = {k, k % 8 + 1};
EndFor
Circle(9) = {0, 0, 0, 1.3}; Curve Loop(1) = {9}; Curve Loop(2) = {1:8}; Plane Surface(1) = {1, 2};
Physical Surface("gap") = {1}; Physical Curve("body") = {1:8}; Physical Curve("front") = {9};
Mesh.MeshSizeMax = 0.14;
"""

BALL = """
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 2}; Sphere(2) = {x, 0, 0, 0.2}; Sphere(3) = {x, 0, 0, 0.1};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{2};};
BooleanDifference(5) = {Volume{2}; Delete;}{Volume{3}; Delete;};
Coherence;
near() = Surface In BoundingBox{x - 0.3, -0.3, -0.3, x + 0.3, 0.3, 0.3};
far() = Surface{:}; far() -= near();
Physical Surface("source") = Surface In BoundingBox{x - 0.15, -0.15, -0.15, x + 0.15, 0.15, 0.15};
Physical Surface("bath") = far(); Physical Volume("ice") = {5}; Physical Volume("water") = {4};
Mesh.MeshSizeFromCurvature = 8; Mesh.MeshSizeMax = 1; Mesh.Algorithm = 1;
"""


class Travel(Case):
    def test_the_sloping_dam_stays_quick_on_fine_meshes(self):
        for setting in ("Discretization/Degree = 4", "Discretization/Refinements = 2"):
            run = self.solve(PROBLEMS / "walls/sloping_dam.prm", setting, NO_ESTIMATE)
            self.assertLessEqual(run["steps"], 40, setting)

    def test_small_cells_go_with_a_contact_point(self):
        self.file("drop.geo", """
            Point(1) = {0, 0, 0, 0.3}; Point(2) = {1, 0, 0, 0.004}; Point(3) = {0, 1, 0, 0.3};
            Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
            Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
            Physical Curve("table") = {1}; Physical Curve("surface") = {2};
            """)
        run = self.solve(prm(
            Model={"Constants": "p = 1", "Unknown_constants": "p",
                   "Constraints": "volume(minus) = pi/4", "Interface_conditions": "curvature = p",
                   "Contact_conditions": "table: angle = 0.5"},
            Geometry={"Mesh_file": "drop.geo", "Free_boundary": "surface"}), NO_ESTIMATE)
        self.assertGreater(run["remeshings"], 0)
        end, nearest = sorted(run.values("(y, x)"))[:2]
        self.assertAlmostEqual(end[1], math.sin(0.5) * math.sqrt(math.pi / (1 - math.sin(1))), 6)
        # An element has four such spaces, so they start at 0.001.
        self.assertLess(math.dist(end, nearest), 0.002)

    def test_a_dam_from_its_crest(self):
        usual = self.solve(EXAMPLES / "dam.prm")
        run = self.solve(EXAMPLES / "dam.prm", "Geometry/Initial interface = 24")
        self.assertLessEqual(run["steps"], 40)
        self.assertNotIn("starting again", run.out)
        self.assertLess(run.distance_to(usual), 1e-6)

    def test_a_front_reaches_into_a_narrow_body(self):
        self.file("u.geo", U_BODY)
        run = self.solve(prm(
            Model={"Minus_fields": "u", "Interface_conditions": "u = 0; u_n = -16",
                   "Boundary_conditions": "body: u = 1"},
            Geometry={"Mesh_file": "u.geo", "Minus_region": "gap", "Free_boundary": "front"}))
        self.assertLessEqual(run["steps"], 80)
        # Along a straight wall the gap is 1/16.
        inside = [abs(n["x"]) for n in run.nodes() if abs(n["x"]) < 0.2 and 0 < n["y"] < 0.25]
        self.assertAlmostEqual(min(inside), 0.2 - 1 / 16, delta=2e-3)
        self.assertAlmostEqual(max(inside), 0.2 - 1 / 16, delta=2e-3)

    def test_a_small_inclusion_grows_after_a_step_was_undone(self):
        for degree in (3, 4) if IS_FULL else (3,):
            run = self.solve(PROBLEMS / "travel/small_inclusion.prm", NO_ESTIMATE,
                             f"Discretization/Degree = {degree}")
            self.assertLess(run.largest("hypot(x, y) - 0.1"), 1e-3)

    @slow
    def test_a_small_ball_grows_fivefold(self):
        for x in (0.4, 0.33, 0.46):
            self.file("ball.geo", f"x = {x};" + BALL)
            run = self.solve(prm(3, Model={
                "Minus_fields": "ice", "Plus_fields": "water",
                "Definitions": f"w = 1 - 1/sqrt((x - {x})^2 + y^2 + z^2)",
                "Interface_conditions": "ice = 0; water = 0; ice_n = water_n",
                "Boundary_conditions": "source: ice = w; bath: water = w"},
                Geometry={"Mesh_file": "ball.geo", "Minus_region": "ice", "Plus_region": "water"}),
                NO_ESTIMATE, "Output/Fields = none")
            self.assertLess(run.largest(f"hypot(x - {x}, y, z) - 1"), 0.01)

    @slow
    def test_a_ball_with_nothing_to_hold_it_vanishes(self):
        self.file("ball.geo", """
            SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 0.4};
            BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2};}; Coherence;
            bath() = Surface{:}; bath() -= Abs(Boundary{Volume{2};});
            Physical Surface("bath") = bath();
            Physical Volume("ice") = {2}; Physical Volume("water") = {3};
            Mesh.MeshSizeFromCurvature = 6; Mesh.MeshSizeMin = 0.3; Mesh.Algorithm = 1;
            """)
        run = self.launch(prm(3, Model={
            "Minus_fields": "ice", "Plus_fields": "water",
            "Interface_conditions": "ice = 0; water = 0; ice_n = water_n",
            "Boundary_conditions": "bath: water = 1"},
            Geometry={"Mesh_file": "ball.geo", "Minus_region": "ice", "Plus_region": "water"}))
        self.assert_message(run, 3, "vanishes")

    def test_a_run_killed_after_a_remeshing_resumes(self):
        whole, folder = self.solve(MERGING, NO_ESTIMATE), self.new_folder()
        checkpoint = folder / "checkpoint.dat"
        with subprocess.Popen(self.command_line(MERGING, [], folder),
                              stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and not (
                    checkpoint.exists() and '"remeshings"' in checkpoint.read_text()):
                time.sleep(0.01)
            process.kill()
        self.assertEqual(json.loads(checkpoint.read_text().splitlines()[1])["format"], 2)
        for run in (self.solve(MERGING, "Resume computation = true", NO_ESTIMATE, folder=folder),
                    self.solve(MERGING, NO_ESTIMATE, ranks=2)):
            self.assertLess(run.largest(MERGED), 1e-3)
            self.assertAlmostEqual(run["volumes"]["minus"], whole["volumes"]["minus"], delta=1e-3)

    def test_format_two_still_opens(self):
        folder = self.new_folder()
        (folder / "checkpoint.dat").write_bytes(
            (ROOT / "tests/data/format_2_ring.dat").read_bytes())
        run = self.solve(RING, "--constant=radius=2", "Resume computation = true", folder=folder)
        self.assertLessEqual(run["steps"], 1)
        self.assertGreater(run["remeshings"], 0)
        self.assertLess(run.largest("r - 2"), 5e-3)

    def test_a_study_keeps_its_order_across_a_remeshing(self):
        run = self.solve(RING, "--constant=radius=2", "Study/Runs = 2", command="study")
        self.assertGreater(float(run.table("study.csv")[1]["interface_everywhere_order"]), 2.5)

    @slow
    def test_a_sweep_goes_on_across_a_remeshing(self):
        run = self.solve(RING, "Sweep/Constant = radius", "Sweep/To = 2.2", command="sweep")
        for row in run.table("sweep.csv"):
            self.assertAlmostEqual(float(row["interface_size"]) / math.tau, float(row["radius"]),
                                   delta=5e-3)
        self.assertEqual(float(row["radius"]), 2.2)

    def test_a_sweep_changes_a_scripts_shape(self):
        run = self.solve(RING, "Sweep/Constant = pipe", "Sweep/To = 0.3", "Sweep/Step = 0.05",
                         command="sweep")
        rows = run.table("sweep.csv")
        self.assertEqual([round(float(row["pipe"]), 9) for row in rows], [0.2, 0.25, 0.3])
        for row in rows:
            self.assertAlmostEqual(float(row["minus_volume"]),
                                   math.pi * (0.6**2 - float(row["pipe"])**2), delta=5e-3)
