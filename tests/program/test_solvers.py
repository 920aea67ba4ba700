"""The iterative solvers, the vector widths and the threads, on problems that are large enough."""

import base64
import math
import os
import re
import struct
import subprocess
import time
import zlib
from pathlib import Path

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, PROGRAM, ROOT, Case, prm, slow

MESHED, DROP = ROOT / "tests/benchmarks/meshed", ROOT / "tests/data/drop_3d.prm"
BOX = (EXAMPLES / "porous_medium_3d.prm", "Geometry/Cells = 18, 18, 3", NO_ESTIMATE)
ONE_SOLVE = ("Iteration/Maximum steps = 0", "Output/Fields = none")
MULTIGRID = "Discretization/Linear solver = multigrid"


def vtu_arrays(path):
    arrays = {}
    for tag, text in re.findall(r"<DataArray ([^>]*)>\s*(\S+)", path.read_text()):
        name = re.search(r'Name="(.*?)"|$', tag)[1] or "points"
        code = {"Float32": "f", "Int32": "i", "UInt8": "B"}[re.search(r'type="(\w+)"', tag)[1]]
        block = base64.b64decode(text[24:])
        data = zlib.decompress(block)
        assert struct.unpack("4I", base64.b64decode(text[:24])) == (1, len(data), len(data),
                                                                    len(block))
        arrays[name] = memoryview(data).cast(code).tolist()
    return arrays


class Hardware(Case):
    def test_every_vector_width_gives_the_same_interface(self):
        refused = self.launch(*BOX, environment={"STEADYFRONT_VECTOR_WIDTH": "3"})
        self.assert_message(refused, 2, "STEADYFRONT_VECTOR_WIDTH", "widths 1, 2")
        widths = re.findall(r"\d", refused.err.split("widths")[1])
        for words in (BOX, (ROOT / "tests/data/ring.prm", "Discretization/Refinements = 1")):
            first, *others = (self.solve(*words, environment={"STEADYFRONT_VECTOR_WIDTH": width})
                              for width in widths)
            for run in others:
                self.assertLess(run.distance_to(first), 1e-9)

    def need_two_cores(self):
        if len(os.sched_getaffinity(0)) < 2:
            self.skipTest("there is one core")

    def test_threads_do_not_change_the_result(self):
        self.need_two_cores()
        for words in (BOX, (*BOX, "Model/Diffusivities = Tp: 1 + 0.01*(Tp - 11)^2")):
            one, many = (self.solve(*words, environment={"OMP_NUM_THREADS": n}) for n in "12")
            self.assertEqual([run["diagnostics"]["threads"] for run in (one, many)], [1, 2])
            self.assertLess(many.distance_to(one), 1e-9)

    def test_threads_start_only_without_a_launcher(self):
        # How long a thread runs depends on the machine's load, so this counts those that exist.
        def most_threads(environment, **options):
            line = self.command_line(BOX[0], BOX[1:] + ONE_SOLVE, self.new_folder(), **options)
            most = 0
            with subprocess.Popen(line, stdout=subprocess.DEVNULL, env=environment) as process:
                while process.poll() is None:
                    most = max(most, *thread_counts(process.pid))
                    time.sleep(0.02)
            self.assertEqual(process.returncode, 0)
            return most

        self.need_two_cores()
        unset = {name: text for name, text in os.environ.items() if name != "OMP_NUM_THREADS"}
        one = unset | {"OMP_NUM_THREADS": "1"}
        self.assertGreater(most_threads(unset), most_threads(one))
        self.assertEqual(most_threads(unset, ranks=2), most_threads(one, ranks=2))

    def test_shared_points_of_a_vtu_file_carry_the_exact_field(self):
        run = self.solve(*BOX, "Discretization/Degree = 3", "Output/Derived fields = height: z")
        arrays = vtu_arrays(run.folder / "solution-plus-0000.vtu")
        self.assertEqual(len(arrays["types"]), 18 * 18 * 3)
        self.assertEqual(set(arrays["connectivity"]), set(range(len(arrays["P"]))))
        self.assertLess(len(arrays["P"]), 0.6 * len(arrays["connectivity"]))
        self.assertEqual(arrays["height"], arrays["points"][2::3])
        self.assertLess(max(abs(value - 11) for value in arrays["P"]), 1e-5)
        for first in range(0, len(arrays["connectivity"]), 64):
            x = [arrays["points"][3 * k] for k in arrays["connectivity"][first:first + 64]]
            # VTK's first edge runs from corner 0 to corner 1.
            self.assertAlmostEqual(x[8], (2 * x[0] + x[1]) / 3, delta=1e-5)
            self.assertAlmostEqual(x[1] - x[0], 6.2831853 / 18, delta=1e-5)


def thread_counts(process):
    """For each of the program's processes at or below this one."""
    counts = [0]
    try:
        tasks = [Path(task.path) for task in os.scandir(f"/proc/{process}/task")]
        if os.path.samefile(f"/proc/{process}/exe", PROGRAM):
            counts.append(len(tasks))
        for task in tasks:
            for child in (task / "children").read_text().split():
                counts += thread_counts(child)
    except OSError:
        pass  # It has just ended.
    return counts


class MeshFiles(Case):
    def script(self, name, size, extra=""):
        text = re.sub(r"size = [\d.]+", f"size = {size}", (MESHED / f"{name}.geo").read_text())
        return f"Geometry/Mesh file = {self.file(f'{name}.geo', text + extra)}"

    @slow
    def test_iterations_do_not_grow_with_the_file(self):
        for name, sizes in (("ring", (0.3, 0.075)), ("ball", (0.8, 0.5))):
            coarse, fine = (self.solve(MESHED / f"{name}.prm", self.script(name, size), *ONE_SOLVE)
                            for size in sizes)
            self.assertEqual(fine["linear_solver"], "multigrid")
            self.assertLessEqual(fine.first_iterations(), coarse.first_iterations() + 4, name)

    def test_two_ranks_agree_on_the_level_of_the_simplices(self):
        words = (MESHED / "ring.prm", self.script("ring", 0.2), NO_ESTIMATE)
        one, two = (self.solve(*words, ranks=n) for n in (1, 2))
        self.assertEqual(two["linear_solver"], "multigrid")
        self.assertLess(two.distance_to(one), 1e-6)  # The nodes slide, so their way counts.
        self.assertAlmostEqual(two.error, one.error, delta=1e-8)

    @slow
    def test_algebraic_multigrid_serves_a_large_file_of_hexahedra(self):
        script = self.file("slab.geo", """
            Point(1) = {0, 0, 0};
            a[] = Extrude {1, 0, 0} {Point{1}; Layers{22};};
            b[] = Extrude {0, 1, 0} {Curve{a[1]}; Layers{22};  Recombine;};
            c[] = Extrude {0, 0, 0.5} {Surface{b[1]}; Layers{11}; Recombine;};
            d[] = Extrude {0, 0, 0.5} {Surface{c[0]}; Layers{11}; Recombine;};
            Physical Volume("ice") = {c[1]}; Physical Volume("water") = {d[1]};
            Physical Surface("floor") = {b[1]}; Physical Surface("lid") = {d[0]};""")
        problem = prm(3, Model=dict(
            Minus_fields="ice", Plus_fields="water",
            Interface_conditions="ice = 0; water = 0; ice_n = water_n",
            Boundary_conditions="floor: ice = -0.45; lid: water = 0.55"),
            Geometry=dict(Mesh_file=script, Minus_region="ice", Plus_region="water"))
        for ranks in (1, 2):
            run = self.solve(problem, NO_ESTIMATE, "Output/Fields = none", ranks=ranks)
            self.assertEqual(run["diagnostics"]["coarsest_solver"], "ML")
            self.assertLess(run.largest("z - 0.45"), 1e-9)
            self.assertLessEqual(run.first_iterations(), 14)

        # It cannot hold the wave 0.55 sin(10 (z - 0.5)) / sin(5).
        run = self.solve(problem, NO_ESTIMATE, "Output/Fields = none",
                         "Model/Sources = water: 100*water", "Iteration/Maximum steps = 0")
        self.assertEqual(run["diagnostics"]["fallbacks"]["algebraic_multigrid_to_direct"], 1)
        self.assertAlmostEqual(run["fluxes"]["water"]["interface"], 5.5 / math.sin(5), delta=1e-3)


class Flows(Case):
    @slow
    def test_iterations_depend_little_on_the_mesh_and_the_viscosities(self):
        def iterations(cells, viscosity=1):
            run = self.solve(DROP, f"Geometry/Cells = {cells}", MULTIGRID, *ONE_SOLVE,
                             f"Model/Minus viscosity = {viscosity}")
            self.assertEqual(run["linear_solver"], "multigrid")
            return run.first_iterations()

        usual = iterations("24, 3")
        self.assertLessEqual(usual, 1.5 * iterations("12, 2"))
        for viscosity in (1e-3, 1e3):
            self.assertLessEqual(iterations("24, 3", viscosity), 2 * usual)

    def test_the_krylov_solver_finds_the_direct_solvers_interface(self):
        for name, cells in (("film_with_inertia", "16, 3"), ("strained_drop_round", "12, 4")):
            words = (PROBLEMS / f"flow/{name}.prm", f"Geometry/Cells = {cells}", NO_ESTIMATE)
            direct = self.solve(*words)
            for ranks in (1, 2):
                run = self.solve(*words, MULTIGRID, ranks=ranks)
                self.assertEqual(run["linear_solver"], "multigrid")
                self.assertLess(run.distance_to(direct), 1e-8)

    def drop_in_stream(self, reynolds_number, cells, **options):
        density = reynolds_number / 2
        run = self.solve(DROP, f"Geometry/Cells = {cells}", MULTIGRID, *ONE_SOLVE,
                         "Model/Boundary conditions = outer: U = 0; outer: V = 0; outer: W = 1",
                         f"Model/Minus density = {density}", f"Model/Plus density = {density}",
                         **options)
        self.assertEqual(run["linear_solver"], "multigrid")
        return run

    @slow
    def test_inertia_at_most_doubles_the_iterations(self):
        # The first is nonlinear too, so that both counts are those of Newton's whole method.
        creeping, fast = (self.drop_in_stream(number, "12, 2") for number in (1e-9, 50))
        self.assertLessEqual(fast.first_iterations(), 2 * creeping.first_iterations())
        shared = self.drop_in_stream(50, "12, 2", ranks=2)
        self.assertLessEqual(shared.first_iterations(), 1.2 * fast.first_iterations())
        self.assertAlmostEqual(shared.largest("W") / fast.largest("W"), 1, 6)

    @slow
    def test_iterations_with_inertia_do_not_grow_with_the_mesh(self):
        # Smaller meshes have two levels only.
        coarse, fine = (self.drop_in_stream(50, cells) for cells in ("24, 4", "32, 5"))
        self.assertLessEqual(fine.first_iterations(), 1.1 * coarse.first_iterations())

    @slow
    def test_a_sheared_drop_stays_in_the_middle_and_takes_few_iterations(self):
        run = self.solve(PROBLEMS / "slow/sheared_drop_3d.prm", NO_ESTIMATE)
        for coordinate in "xyz":
            self.assertAlmostEqual(max(run.values(coordinate)), -min(run.values(coordinate)), 7)
        self.assertLessEqual(max(int(row["linear_iterations"]) for row in run.table("history.csv")),
                             40)

    def test_a_nearly_rigid_drop_settles(self):
        run = self.solve(DROP, "Geometry/Cells = 12, 2", "Model/Minus viscosity = 1000",
                         NO_ESTIMATE)
        self.assertLessEqual(run["steps"], 12)
