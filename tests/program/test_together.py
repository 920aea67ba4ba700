"""Starts from other runs, sweeps that agree with runs, and many runs at once."""

import math
import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, ROOT, Case, sample_size, slow

TOGETHER, RING = PROBLEMS / "together", ROOT / "tests/data/ring.prm"
CAP, STRATA = TOGETHER / "cap.prm", TOGETHER / "strata.prm"


class Starts(Case):
    def test_materials_survive_a_remeshed_start(self):
        first = self.solve(STRATA)
        self.assertGreater(first["remeshings"], 0)
        unnamed = self.solve(STRATA, "Model/Diffusivities =")
        for start in (first, unnamed):
            run = self.solve(STRATA, f"Start from = {start.folder}",
                             "Model/Diffusivities = ice in clay: 1; ice in rock: 0.1")
            self.assertLess(run.largest("y - 1.33"), 1e-8)

    def test_a_pinned_end_stays_where_it_was_drawn(self):
        free = self.solve(CAP)
        for ranks in (1, 2):
            run = self.solve(CAP, "Model/Contact conditions = table: pinned",
                             f"Start from = {free.folder}", ranks=ranks)
            self.assertAlmostEqual(max(run.values("x")), 1, delta=1e-5)
            self.assertAlmostEqual(run["constants"]["p"], 2, delta=1e-5)

    def test_an_interface_comes_from_any_mesh(self):
        words = ("--constant=radius=2.2", NO_ESTIMATE)
        first = self.solve(RING, *words)
        finer = self.file("finer.geo", RING.with_suffix(".geo").read_text()
                          + "Mesh.MeshSizeFactor = 0.7;\n")
        fresh = self.solve(RING, *words, f"Geometry/Mesh file = {finer}")
        warm = self.solve(RING, *words, f"Geometry/Mesh file = {finer}",
                          f"Start from = {first.folder}")
        self.assertLess(warm.largest("r - 2.2"), 5e-3)
        self.assertLessEqual(warm["steps"], min(4, fresh["steps"] - 2))

    def test_a_start_that_cannot_be_used_is_refused(self):
        high = self.solve(EXAMPLES / "stefan.prm", NO_ESTIMATE)
        self.assert_message(self.launch(CAP, f"Start from = {high.folder}"), 2, "Coordinates")
        self.assert_message(self.launch(
            EXAMPLES / "stefan.prm", "Geometry/Extent = 1, 0.01", "Geometry/Initial interface =",
            f"Start from = {high.folder}"), 2, "cannot be moved")


class Sweeps(Case):
    def sweep(self, problem, constant, end, *words, **options):
        return self.launch(problem, f"Sweep/Constant = {constant}", f"Sweep/To = {end}", *words,
                           command="sweep", **options)

    def test_a_constant_of_the_first_guess_sets_the_volume(self):
        run = self.sweep(TOGETHER / "film_depth.prm", "h", 1.5, "Sweep/Step = 0.25")
        rows = run.table("sweep.csv")
        self.assertEqual(len(rows), 3)
        for row in rows:
            self.assertAlmostEqual(float(row["minus_volume"]), 2 * math.pi * float(row["h"]), 8)

    def test_rows_have_the_unknown_constants_and_the_estimate_of_a_run(self):
        self.assert_message(self.sweep(CAP, "p", 3), 2, "unknown constant")
        run = self.sweep(CAP, "V", 4, "Sweep/Step = 1")
        self.assertEqual((run.status, run.err), (0, ""))
        rows = run.table("sweep.csv")
        for row in rows:
            radius = (float(row["V"]) * 24 / (5 * math.pi)) ** (1 / 3)
            self.assertAlmostEqual(float(row["p"]), 2 / radius, delta=1e-5)
        alone = self.solve(CAP, "--constant=V=4")
        ratio = float(rows[-1]["error_estimate"]) / alone["error_estimate"]
        self.assertTrue(1 / 3 < ratio < 3, ratio)

    def test_a_branch_that_only_the_mesh_has_is_named(self):
        run = self.sweep(TOGETHER / "charged_drop.prm", "Ca", 0.3, "Sweep/Step = 0.1",
                         "Output/Fields = none")
        folds = [int(row["point"]) for row in run.table("sweep.csv") if row["fold"] == "1"]
        self.assertRegex(run.err, r"^Warning: from point \d+, .* too coarse")
        first_doubt = int(run.err.split()[3].rstrip(","))
        self.assertTrue(folds[0] < first_doubt and all(first_doubt <= k for k in folds[1:]))

    def assert_resumes(self, problem, words, stop, n_lines):
        folder = self.new_folder()
        table = folder / "sweep.csv"
        with subprocess.Popen(self.command_line(problem, words, folder, command="sweep"),
                              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not (table.exists()
                                                  and table.read_text().count("\n") > n_lines):
                time.sleep(0.002)
            process.send_signal(stop)
        self.assertNotEqual(process.returncode, 0)
        self.assert_message(self.launch(problem, *words, "Resume computation = true",
                                        "Sweep/Stops = 3.01", command="sweep", folder=folder),
                            2, "Sweep/Stops")
        run = self.solve(problem, *words, "Resume computation = true", command="sweep",
                         folder=folder)
        self.assertIn("Resuming", run.out)
        self.assertNotIn("\n    0 ", run.out)
        self.assertFalse((folder / "sweep-checkpoint.dat").exists())
        rows = run.table("sweep.csv")
        self.assertEqual([int(row["point"]) for row in rows], list(range(len(rows))))
        self.assertEqual(len(list(folder.glob("sweep-interface-*.vtu"))), len(rows))
        return rows

    @slow
    def test_a_killed_sweep_resumes_past_its_fold(self):
        rows = self.assert_resumes(EXAMPLES / "bernoulli_interior.prm", [], signal.SIGKILL, 14)
        self.assertEqual([row["fold"] for row in rows].count("1"), 1)
        self.assertEqual(rows[-1]["branch"], "1")
        for row in rows:
            radius = float(row["mean_radius"])
            self.assertAlmostEqual(-float(row["Q"]) * radius * math.log(radius), 1, delta=1e-4)

    def test_an_interrupted_sweep_of_walls_resumes(self):
        words = ["Sweep/Constant = L", "Sweep/To = 3", "Sweep/Step = 0.0625"]
        rows = self.assert_resumes(EXAMPLES / "porous_medium.prm", words, signal.SIGTERM, 3)
        self.assertEqual([float(row["L"]) for row in rows], [2 + k / 16 for k in range(17)])


class Clusters(Case):
    def test_runs_that_start_together_all_succeed(self):
        def run(k):
            problem = (TOGETHER / "periodic_script.prm", EXAMPLES / "stefan.prm")[k % 2]
            return self.launch(problem, NO_ESTIMATE, "Output/Fields = none")

        with ThreadPoolExecutor(8) as pool:
            runs = list(pool.map(run, range(sample_size(16, 300))))
        self.assertEqual({(run.status, run.err) for run in runs}, {(0, "")})

    def test_one_rank_uses_its_cores_in_a_batch_job(self):
        cores = {"OMP_NUM_THREADS": str(os.cpu_count())}
        plain, batch = (self.solve(EXAMPLES / "stefan.prm", environment=cores | extra)
                        for extra in ({}, {"SLURM_PROCID": "0"}))
        threads = plain["diagnostics"]["threads"]
        self.assertEqual(batch["diagnostics"]["threads"], threads)
        self.assertIn(f"with {threads} thread", batch.out)
