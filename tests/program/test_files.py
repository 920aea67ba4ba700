"""Tables, scripts and foreign meshes, as users save them."""

import os
import subprocess

from runs import NO_ESTIMATE, PROBLEMS, ROOT, Case, Run, prm, slow

FILES, RING = PROBLEMS / "files", ROOT / "tests/data/ring.prm"


class Tables(Case):
    def with_table(self, contents):
        return self.launch(FILES / "conductivity_table.prm", NO_ESTIMATE, "Geometry/Cells = 4, 2",
                           f"Model/Tables = k: {self.file('k.csv', contents)}")

    def test_saved_forms_give_the_clean_result(self):
        clean = (FILES / "conductivity_table.csv").read_text()
        header, *rows = clean.splitlines()
        reference = self.with_table(clean)
        forms = {
            "no header": "\n".join(rows), "title": "Ice, 1 bar\n\n" + clean,
            "falling": "\n".join([header, *rows[::-1]]), "tabs": clean.replace(",", "\t"),
            "decimal comma": clean.replace(",", ";").replace(".", ","),
            "separator line": "sep=;\n" + clean.replace(",", ";"),
            "empty rows": clean.replace("\n", "\n,\n"), "classic Mac": clean.replace("\n", "\r"),
            "quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in [header, *rows]),
            "Excel's UTF-8": clean.replace("\n", "\r\n").encode("utf-8-sig"),
            "comments": "% Nodes,6\n" + "\n# again in 2019\n".join(rows),
            "remarks": "\n".join(f"{row},read by hand" for row in rows),
            "remarks after blanks": "\n".join(f"{row} at 1 bar".replace(",", " ") for row in rows),
            "Fortran": "\n".join(row.replace(",", "D+00 ") + "d0" for row in rows),
            "UTF-16": clean.encode("utf-16"),
            "code page": clean.replace("temperature", "T in °C").encode("cp1252")}
        for name, contents in forms.items():
            with self.subTest(name):
                run = self.with_table(contents)
                self.assertEqual(run.status, 0, run.err)
                self.assertEqual(run.distance_to(reference), 0)

    def test_faults_are_named(self):
        for contents, words in (("T,k\n-100,3,48\n0,2,2\n", ["decimal comma"]),
                                ("T,k\n-100,3\n-50,n/a\n0,2\n", ["k.csv:3", "n/a"]),
                                ("T,k\n-100,3\n#N/A,2.5\n0,2\n", ["k.csv:3", "#N/A"]),
                                ("T,k\n-100,3\n#DIV/0!,2.5\n0,2\n", ["k.csv:3", "#DIV/0!"]),
                                ("T,k,c\n-100,3,1\n-50,2,n/a\n0,2,1\n", ["k.csv:3", "n/a"]),
                                ("T,k\n-100,3\n-100,4\n0,2\n", ["k.csv:3"]),
                                ("1,2\n" * 5_000_000, ["limit"])):
            with self.subTest(words):
                self.assert_message(self.with_table(contents), 2, *words)

    def test_a_table_is_recorded_and_belongs_to_the_checkpoint(self):
        run = self.with_table("-100,3\n0,2\n")
        self.file("k.csv", "-100,3\n0,2.5\n")
        self.assertEqual(self.solve(run.folder / "parameters.prm").distance_to(run), 0)
        self.assert_message(self.launch(
            FILES / "conductivity_table.prm", f"Model/Tables = k: {self.scratch / 'k.csv'}",
            "Resume computation = true", folder=run.folder), 2, "another problem", "Tables")


class Meshes(Case):
    def with_script(self, extra, name="ring.geo", **options):
        script = self.file(name, (ROOT / "tests/data/ring.geo").read_text() + extra + "\n")
        return self.launch(RING, f"Geometry/Mesh file = {script}", **options)

    def assert_plane(self, dimension, mesh, cold, warm, left, right):
        run = self.solve(prm(dimension, Model={
            "Minus_fields": "a", "Plus_fields": "b",
            "Interface_conditions": "a = 0; b = 0; a_n = b_n",
            "Boundary_conditions": f"{left}: a = -0.6; {right}: b = 0.4"},
            Geometry={"Mesh_file": mesh, "Minus_region": cold, "Plus_region": warm}))
        self.assertLess(run.largest("x - 0.6"), 1e-8)

    def test_med_and_medit_files(self):
        # meshio wrote the first, and Gmsh the second.
        self.assert_plane(2, ROOT / "tests/data/halves.med", "cold", "warm", "left", "right")
        self.assert_plane(2, ROOT / "tests/data/halves.mesh", 1, 2, 3, 4)

    def test_blanks_at_the_ends_of_lines(self):
        problem = FILES / "zero_elementary_tags.prm"
        padded = self.file("a.msh", problem.with_suffix(".msh").read_text().replace("\n", " \t\n"))
        self.assertEqual(self.solve(problem, f"Geometry/Mesh file = {padded}")
                         .distance_to(self.solve(problem)), 0)

    def test_prisms(self):
        script = self.file("prisms.geo", """
            Point(1) = {0, 0, 0}; Point(2) = {0, 1, 0}; Point(3) = {0, 0, 1};
            Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
            Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Mesh.MeshSizeMin = 0.6;
            a() = Extrude{0.5, 0, 0}{Surface{1}; Layers{2}; Recombine;};
            b() = Extrude{0.5, 0, 0}{Surface{a(0)}; Layers{2}; Recombine;};
            Physical Volume("cold") = {a(1)}; Physical Volume("warm") = {b(1)};
            Physical Surface("left") = {1}; Physical Surface("right") = {b(0)};
            """)
        self.assert_plane(3, script, "cold", "warm", "left", "right")

    @slow
    def test_a_huge_mesh_is_refused(self):
        self.assert_message(self.with_script("Mesh.MeshSizeMax = 1e-4;"), 2, "limit")

    def test_a_file_past_the_limit_is_refused_by_its_size(self):
        huge = self.file("huge.msh", "")
        os.truncate(huge, 2**30 + 1)
        line = self.command_line(RING, [f"Geometry/Mesh file = {huge}"], self.new_folder())
        done = subprocess.run(["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", *line],
                              capture_output=True, text=True)
        self.assert_message(Run(done, None), 2, "1024 MiB")

    def test_a_formula_past_the_limit_is_told_so(self):
        self.assert_message(self.launch(RING, "Model/Definitions = a = 1" + "+1" * 10001), 2,
                            "20,000 characters")

    def test_wrong_counts_are_refused_on_all_ranks(self):
        lines = (FILES / "mesh_without_type.msh").read_text().splitlines()
        for section in ("$Nodes", "$Elements"):
            changed = list(lines)
            counts = lines[lines.index(section) + 1].split()
            changed[lines.index(section) + 1] = " ".join(
                str(int(count) // 2) if k == min(1, len(counts) - 1) else count
                for k, count in enumerate(counts))
            mesh = self.file("wrong.msh", "\n".join(changed) + "\n")
            run = self.launch(FILES / "mesh_without_type.prm", f"Geometry/Mesh file = {mesh}",
                              "Geometry/Type = mesh file", ranks=2)
            self.assert_message(run, 2, "wrong.msh")

    def test_map_coordinates_keep_their_digits(self):
        run = self.solve(FILES / "utm_offset.prm")
        vtu = (run.folder / "solution-interface-0000.vtu").read_text()
        numbers = vtu.split("<Points>")[1].split(">")[1].split("<")[0].split()
        self.assertEqual({float(text) for text in numbers[1::3]}, {n["y"] for n in run.nodes()})

    def test_an_idle_parameter_is_named(self):
        self.assertIn("Geometry/Radii has no effect", self.solve(RING, "Geometry/Radii = 1, 2").err)
