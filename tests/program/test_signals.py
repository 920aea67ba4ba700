"""Long work that must answer a signal, and say that it is still going on."""

import subprocess
import time

from runs import EXAMPLES, NO_ESTIMATE, PROBLEMS, Case, Run, slow

SWELL = PROBLEMS / "flow/die_swell.prm"
# Its first factorisation takes minutes.
LONG_SOLVE = ["Geometry/Cells = 24, 24, 5", "Discretization/Linear solver = direct",
              "Iteration/Coarse to fine = false"]


class Signals(Case):
    def interrupted(self, problem, words, start_of_line, pause, ranks=1):
        """Signals a run some seconds after it has printed such a line."""
        folder = self.new_folder()
        with subprocess.Popen(self.command_line(problem, words, folder, ranks=ranks), text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            if start_of_line:
                next(line for line in process.stdout if line.startswith(start_of_line))
            time.sleep(pause)
            process.terminate()
            out, err = process.communicate()
        return Run(subprocess.CompletedProcess([], process.returncode, out, err), folder)

    def test_an_interrupted_estimate_keeps_the_converged_result(self):
        run = self.interrupted(SWELL, [], "Estimating", 0.2)
        self.assert_message(run, 1, "during the error estimate")
        self.assertEqual(run["status"], "converged")
        self.assertNotIn("error_estimate", run.json("summary.json"))
        self.assertAlmostEqual(max(run.values("y")), 1.1866, delta=2e-3)
        resumed = self.solve(SWELL, "Resume computation = true", NO_ESTIMATE, folder=run.folder)
        self.assertLessEqual(resumed["steps"], 1)

    def test_a_factorisation_does_not_finish_after_a_signal(self):
        run = self.interrupted(EXAMPLES / "porous_medium_3d.prm", LONG_SOLVE, "", 4)
        self.assert_message(run, 1, "interrupted")
        self.assertNotIn("step", run.out)

    @slow
    def test_a_long_first_solve_shows_progress(self):
        run = self.interrupted(EXAMPLES / "porous_medium_3d.prm", LONG_SOLVE, "  still solving", 0)
        self.assertNotIn("step", run.out)
