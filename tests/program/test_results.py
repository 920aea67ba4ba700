"""Results that must not be lost, and what a run says about them."""

import contextlib
import fcntl
import os
import pty
import re
import shutil
import signal
import subprocess
import time

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, Case, Run, slow

STEFAN = EXAMPLES / "stefan.prm"
ENDLESS = ["Iteration/Velocity = saturation", "Iteration/Acceleration = none",
           "Iteration/Time step = 1e-5", "Iteration/Maximum steps = 10000000"]


def wait_for(process, condition):
    while process.poll() is None and not condition():
        time.sleep(0.02)


class Resuming(Case):
    @slow
    def test_every_example_resumes_from_its_end_and_from_midway(self):
        examples = sorted(set(EXAMPLES.glob("*.prm")) - {EXAMPLES / "ill_posed.prm"})
        for example in examples:
            with self.subTest(example.stem):
                quiet = (NO_ESTIMATE, "Output/Fields = none")
                whole = self.solve(example, *quiet)
                finished = self.new_folder()
                shutil.copy(whole.folder / "checkpoint.dat", finished)
                cut = self.launch(example, *quiet,
                                  f"Iteration/Maximum steps = {max(1, whole['steps'] // 2)}")
                for folder in (finished, cut.folder):
                    run = self.solve(example, *quiet, "Resume computation = true", folder=folder)
                    # On a file's mesh, the nodes may end up elsewhere along the interface.
                    delta = 1e-3 if "Mesh file" in example.read_text() else 1e-7
                    self.assertAlmostEqual(run["interface_size"] / whole["interface_size"], 1,
                                           delta=delta)

    def test_a_nonlinear_model_resumes_on_a_fine_mesh(self):
        words = (EXAMPLES / "two_phase_uneven.prm", "Discretization/Refinements = 2", NO_ESTIMATE)
        first = self.solve(*words)
        self.assertLess(self.solve(*words, f"Start from = {first.folder}").distance_to(first), 1e-8)

    def test_history_and_frames_go_on(self):
        frames = "Output/Fields = every step"
        cut = self.launch(STEFAN, frames, "Iteration/Maximum steps = 2")
        earlier = cut.table("history.csv")
        run = self.solve(STEFAN, frames, "Resume computation = true", folder=cut.folder)
        history = run.table("history.csv")
        self.assertEqual(history[:len(earlier)], earlier)
        self.assertEqual([int(row["step"]) for row in history], list(range(len(history))))
        files = re.findall(r'file="(.*?)"', (run.folder / "solution.pvd").read_text())
        self.assertEqual(len(set(files)), 3 * sum(row["undone"] == "0" for row in history))
        self.assertTrue(all((run.folder / file).exists() for file in files))


class Keeping(Case):
    def test_a_failed_run_leaves_converged_results(self):
        folder = self.solve(STEFAN).folder
        before = {file.name: file.read_bytes() for file in folder.iterdir()}
        failed = self.launch(STEFAN, "Iteration/Maximum steps = 1", folder=folder)
        self.assertEqual(failed.status, 3)
        self.assertEqual({name: (folder / name).read_bytes() for name in before}, before)
        self.assertEqual(failed.json("failed/summary.json")["status"], "out of steps")
        self.solve(STEFAN, folder=folder)
        self.assertFalse((folder / "failed").exists())

    def test_a_repeated_signal_still_gives_a_checkpoint(self):
        folder = self.new_folder()
        line = self.command_line(EXAMPLES / "porous_coupled.prm", ENDLESS, folder)
        with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            wait_for(process, (folder / "checkpoint.dat").exists)
            for _ in range(3):
                process.send_signal(signal.SIGTERM)
                time.sleep(0.001)
            self.assertIn(b"interrupted", process.communicate()[1])
        self.assertEqual(process.returncode, 1)

    def test_a_killed_sweep_leaves_its_points(self):
        folder = self.new_folder()
        table = folder / "sweep.csv"
        line = self.command_line(EXAMPLES / "bernoulli_interior.prm", ["Sweep/Step = 1e-3"], folder,
                                 command="sweep")
        with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
            wait_for(process, lambda: table.exists() and table.read_text().count("\n") > 3)
            process.kill()
        self.assertEqual(process.returncode, -signal.SIGKILL)
        self.assertIn(table.read_text().count("\n"), range(4, 200))  # It ends after 200 points.

    def test_a_waiting_run_locks_the_file_that_is_there(self):
        folder = self.new_folder()
        lock = folder / ".run.lock"
        holder = os.open(lock, os.O_RDWR | os.O_CREAT)
        fcntl.flock(holder, fcntl.LOCK_EX)
        line = self.command_line(EXAMPLES / "porous_coupled.prm", ENDLESS, folder)
        with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
            time.sleep(2)
            lock.unlink()
            os.close(holder)
            wait_for(process, (folder / "checkpoint.dat").exists)
            second = self.launch(STEFAN, folder=folder)
            process.kill()
        self.assert_message(second, 1, "another run")

    def test_results_reach_the_disk_before_they_are_moved(self):
        trace, folder = self.scratch / "trace", self.new_folder()
        line = self.command_line(STEFAN, [], folder)
        done = subprocess.run(["strace", "-y", "-s999", "-e", "trace=fsync,/rename.*", "-o", trace,
                               *line], capture_output=True, text=True)
        if "PTRACE" in done.stderr.upper():
            self.skipTest("this system forbids tracing")
        flushed, moved = set(), set()
        for call in trace.read_text().splitlines():
            flushed.update(re.findall(r"^fsync\(\d+<(.*)>", call))
            if names := re.findall(r'"(.*?)"', call):
                self.assertIn(os.path.realpath(names[0]), flushed, call)
                moved.add(os.path.basename(names[1]))
                flushed.discard(str(folder.resolve()))
        self.assertLessEqual({"summary.json", "interface.csv", "checkpoint.dat"}, moved)
        self.assertIn(str(folder.resolve()), flushed)

    def test_too_little_address_space_is_no_singular_problem(self):
        folder = self.new_folder()
        line = self.command_line(EXAMPLES / "porous_medium_3d.prm", [
            "Geometry/Cells = 24, 24, 4", "Discretization/Linear solver = direct"], folder)
        # The memory check refuses the first limit. The second passes it, and MUMPS runs out.
        for kilobytes, status, words in ((1900000, 2, "GB of memory"),
                                         (2800000, 1, "out of memory in the direct solver")):
            done = subprocess.run(["bash", "-c", f'ulimit -v {kilobytes}; exec "$@"', "-", *line],
                                  capture_output=True, text=True)
            self.assert_message(Run(done, folder), status, words)


class Reporting(Case):
    def test_a_coarse_mesh_is_warned_about(self):
        run = self.solve(PROBLEMS / "accuracy/wide_ring.prm", "Geometry/Cells = 16, 4")
        self.assertGreater(run["error_estimate"], run.largest("r - 0.1") / 3)
        self.assertIn("Discretization/Accuracy", run.err)
        vtu = (run.folder / "solution-interface-0000.vtu").read_text()
        self.assertIn("error estimate", vtu)

    def test_large_runs_estimate_from_their_coarser_meshes(self):
        for name, setting in (("porous_medium", "Geometry/Cells = 128, 16"),
                              ("porous_medium_3d", "Geometry/Cells = 24, 24, 4")):
            run = self.solve(EXAMPLES / f"{name}.prm", setting, "Output/Fields = none")
            self.assertTrue(1 / 3 < run["error_estimate"] / run.error < 5, name)

    def test_the_estimate_can_be_switched_off(self):
        run = self.solve(STEFAN, NO_ESTIMATE)
        self.assertNotIn("error_estimate", run.json("summary.json"))
        self.assertEqual(run["timings"]["error estimate"], 0)

    def test_an_accuracy_is_met_everywhere(self):
        run = self.solve(EXAMPLES / "porous_medium.prm", "Discretization/Accuracy = 1e-10")
        self.assertLess(run.error, 1e-10)
        self.assertLess(run["error_estimate"], 1e-10)

    @slow
    def test_an_accuracy_out_of_reach_names_the_singular_point(self):
        run = self.launch(EXAMPLES / "dam.prm", "Discretization/Accuracy = 1e-12")
        self.assert_message(run, 3, "out of reach", "end at (16, 12.7")
        self.assertEqual(run["status"], "inaccurate")
        self.assertLess(abs(run.nodes()[-1]["y"] - 12.706), 3 * run["error_estimate"] + 1e-3)

    def test_the_analysis_counts_a_condition_that_holds_y(self):
        dam, ill_posed = (self.solve(EXAMPLES / f"{name}.prm", command="analyze")
                          for name in ("dam", "ill_posed"))
        self.assertIn("A 1+0 problem", dam.out)
        self.assertNotEqual(dam.json("analysis.json")["criterion"]["text"], "0")
        # The flux is 1, at which the criterion must vanish.
        for row in ill_posed.json("analysis.json")["criterion"]["coefficients"]:
            self.assertAlmostEqual(sum(row), 0, delta=0.01)

    def test_lines_fit_a_terminal(self):
        for command in ("run", "analyze", "study"):
            run = self.solve(EXAMPLES / "porous_medium.prm", "Study/Runs = 2", command=command)
            self.assertLessEqual(max(map(len, run.out.splitlines())), 80, run.out)

    def test_long_work_shows_progress_on_a_terminal_only(self):
        for command in ("analyze", "study"):
            words = (EXAMPLES / "porous_medium.prm", ["Study/Runs = 2"], self.new_folder(), command)
            screen, terminal = pty.openpty()
            shown = b""
            with subprocess.Popen(self.command_line(*words), stdout=subprocess.DEVNULL,
                                  stderr=terminal):
                os.close(terminal)
                with open(screen, "rb", 0) as file, contextlib.suppress(OSError):
                    while chunk := file.read(4096):
                        shown += chunk
            self.assertRegex(shown, rb"\r\x1b\[K *\w+")
            self.assertEqual(self.solve(words[0], *words[1], command=command).err, "")

    def test_the_plot_shows_the_walls_and_the_first_guess(self):
        plot = (self.solve(STEFAN).folder / "interface.svg").read_text()
        for label in ("walls", "first guess"):
            self.assertIn(f">{label}<", plot)

    def test_derived_fields_see_gradients(self):
        run = self.solve(STEFAN, "Output/Derived fields = slope: 1/ice_y")
        self.assertEqual(run["warnings"], [])

    def test_fluxes_that_cannot_balance_are_warned_about(self):
        self.assertIn("Diffusivities", self.solve(STEFAN, "Model/Diffusivities = ice: 1").err)
