"""Boundaries by formulas and tags, scales, assemblies, and meshes that describe no body."""

import math

from runs import NO_ESTIMATE, PROBLEMS, Case, prm

# Two unit squares side by side, with no physical groups.
SQUARES = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {2, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 5}; Line(4) = {5, 6};
Line(5) = {1, 4}; Line(6) = {2, 5}; Line(7) = {3, 6};
Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {6, 4, -7, -2}; Plane Surface(2) = {2};
Mesh.MeshSizeMax = 0.25; Transfinite Curve{5} = 5;
"""

# One square as a part, and a second instance that is turned about their shared corner.
ASSEMBLY = """*Part, name=Square
*Node
1, 0, 0
2, 1, 0
3, 1, 1
4, 0, 1
*Element, type=DC2D4, elset=All
1, 1, 2, 3, 4
*End Part
*Part, name=Unused
*Node
1, 9, 9
*End Part
*Assembly, name=Assembly
*Instance, name=Left, part=Square
*End Instance
*Instance, name=Right, part=Square
1., -1., 0.
1., 0., 0., 1., 0., 1., 90.
*End Instance
*Surface, type=ELEMENT, name=cold
Left.All, S4
*Nset, nset=warm
Right.1, Right.2
*End Assembly
"""


class MeshInput(Case):
    def halves(self, mesh, *words, cold="cold", warm="warm", regions=(1, 2)):
        """The front lies at 0.6 of the way from the cold wall to the warm one."""
        return self.launch(prm(Model={
            "Minus_fields": "a", "Plus_fields": "b", "Constants": "s = 1",
            "Interface_conditions": "a = 0; b = 0; a_n = b_n",
            "Boundary_conditions": f"{cold}: a = -0.6; {warm}: b = 0.4"},
            Geometry={"Mesh_file": mesh, "Minus_region": regions[0], "Plus_region": regions[1]}),
            NO_ESTIMATE, *words)

    def assert_front(self, run, place=1.2):
        self.assertEqual((run.status, run.err), (0, ""))
        self.assertLess(run.largest(f"x/{place} - 1"), 1e-8)

    def test_elementary_tags_serve_as_groups(self):
        self.assert_front(self.halves(self.file("a.geo", SQUARES), cold=5, warm=7))

    def test_formulas_name_outer_faces(self):
        mesh = self.file("a.geo", SQUARES)
        for places in ("cold: x = 0; warm: x > 1.99", "cold: x <= 0; warm: x == 2",
                       "cold: (x = 0 && y <= 0.5) || (abs(x) = 0 && y >= 0.5); warm: 2/x = 1"):
            with self.subTest(places):
                self.assert_front(self.halves(mesh, f"Geometry/Boundaries = {places}"))
        run = self.halves(mesh, "Geometry/Boundaries = cold: x = 0; warm: x = 2; "
                          "low: x = 0 && y <= 0.5; all: x > -1", "Iteration/Maximum steps = 0")
        self.assertAlmostEqual(run["fluxes"]["a"]["low"], 0.3, delta=1e-8)
        self.assertAlmostEqual(run["fluxes"]["a"]["all"], 0.6, delta=1e-8)
        for places, words in (("cold: x = 1", ["no faces"]), ("cold: 0 < x < 1", ["&&"]),
                              ("cold: x = 0; cold: x = 2", ["already"]), ("cold: a = 0", ["cold"]),
                              ("warm: x = 2", ["Geometry/Boundaries"])):
            with self.subTest(places):
                self.assert_message(self.halves(mesh, f"Geometry/Boundaries = {places}"), 2, *words)

    def test_a_free_boundary_by_its_formula(self):
        disk = self.file("disk.geo", 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 2};\n'
                         "Disk(2) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.4;\n"
                         "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}\n")
        run = self.solve(prm(
            Model={"Minus_fields": "u", "Boundary_conditions": "pipe: u = 1",
                   "Interface_conditions": "u = 0; u_n = -1/(1.8*log(1.8))"},
            Geometry={"Mesh_file": disk, "Boundaries": "pipe: r = 1; front: r = 2",
                      "Free_boundary": "front"}))
        self.assertLess(run.largest("r - 1.8"), 1e-3)

    def test_a_scale_comes_before_the_formulas_and_outlasts_a_start(self):
        mesh = self.file("a.geo", SQUARES)
        words = ("Geometry/Scale = s", "Geometry/Boundaries = cold: x = 0; warm: x = 2*s")
        self.assert_front(self.halves(mesh, *words, "--constant=s=1e-3"), 1.2e-3)
        first = self.halves(mesh, *words)
        self.assert_front(self.halves(mesh, *words, "--constant=s=1.1",
                                      f"Start from = {first.folder}"), 1.32)
        self.assert_message(self.halves(mesh, "Geometry/Scale = -1"), 2, "positive")

    def test_a_scripts_own_numbers_and_scale(self):
        mesh = self.file("a.geo", SQUARES + 's = DefineNumber[1, Name "s"];\n'
                         "Mesh.ScalingFactor = s;\n")
        self.assert_front(self.halves(mesh, "--constant=s=3", cold=5, warm=7), 3.6)

    def test_a_long_lattice_is_within_the_limit(self):
        mesh = self.file("a.geo", SQUARES + "Transfinite Curve{1:4} = 1401;\n"
                         "Transfinite Curve{5:7} = 3; Transfinite Surface{1, 2};\n"
                         "Recombine Surface{1, 2};\n")
        self.assertEqual(self.halves(mesh, "--validate", cold=5, warm=7).status, 0)

    def test_names_with_signs_and_blanks(self):
        mesh = self.file("a.geo", SQUARES + 'Physical Curve("a=b") = {5}; Physical Curve(9) = {7};')
        self.assert_front(self.halves(mesh, cold="a=b", warm=9))
        problem = PROBLEMS / "formats/unv_salome_groups.prm"
        text = problem.with_suffix(".unv").read_text()
        mesh = self.file("a.unv", text.replace("\ntop", "\nwall top").replace("\nbottom",
                                                                              "\nwall bottom"))
        renamed = problem.read_text().replace("top:", "wall top:").replace("bottom:",
                                                                           "wall bottom:")
        self.assertEqual(self.solve(renamed, f"Geometry/Mesh file = {mesh}")
                         .distance_to(self.solve(problem)), 0)

    def test_instances_are_moved_and_turned(self):
        regions = ("Left.All", "Right.All")
        self.assert_front(self.halves(self.file("a.inp", ASSEMBLY), regions=regions))
        for keyword in ("*Ngen", "*Elcopy, old set=All", "*Node, system=C", "*Include, input=b"):
            with self.subTest(keyword):
                mesh = self.file("a.inp", ASSEMBLY.replace("*Element", f"{keyword}\n*Element"))
                self.assert_message(self.halves(mesh, regions=regions), 2, "line 7",
                                    keyword.split(",")[0].lower())

    def test_what_a_medit_file_may_and_may_not_hold(self):
        text = (PROBLEMS / "reports/medit_labels.mesh").read_text()

        def with_section(section):
            mesh = self.file("a.mesh", text.replace("End", f"{section}\nEnd"))
            return self.halves(mesh, cold=1, warm=2, regions=(3, 4))

        self.assert_front(with_section("Corners 2 # hints\n1 5\nPyramids 0"))
        self.assert_message(with_section("Pyramids 1\n1 2 3 4 5 1"), 2, "Pyramids")
        self.assert_message(with_section("1 2 3 1"), 2, "more entries")

    def test_an_unrelated_array_may_hold_anything(self):
        problem = PROBLEMS / "formats/vtk_material_zero.prm"
        text = problem.with_suffix(".vtk").read_text()
        mesh = self.file("a.vtk", text + "FIELD more 1\nquality 1 3 double\nnan -inf 1.#IND\n")
        self.assertEqual(self.solve(problem, f"Geometry/Mesh file = {mesh}")
                         .distance_to(self.solve(problem)), 0)

    def test_a_mesh_that_folds_over_is_refused(self):
        def fan(middle):
            corners = "".join(f"{math.cos(k * math.pi / 2)} {math.sin(k * math.pi / 2)} 0\n"
                              for k in range(4))
            cells = "".join(f"{k + 1} {(k + 1) % 4 + 1} 5 1\n" for k in range(4))
            mesh = self.file("fan.mesh", "MeshVersionFormatted 2 Dimension 2 Vertices 5\n"
                             f"{corners}{middle} {middle} 0\nTriangles 4\n{cells}")
            return self.launch(prm(Model={"Interface_conditions": "curvature = 1"}, Geometry={
                "Mesh_file": mesh, "Boundaries": "rim: r = 1", "Free_boundary": "rim"}),
                "--validate")

        self.assertEqual(fan(0.4).status, 0)
        self.assert_message(fan(0.51), 2, "overlap")
