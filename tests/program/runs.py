"""Runs the program as a user does. STEADYFRONT names it."""

import cmath
import csv
import json
import math
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
PROBLEMS, EXAMPLES = ROOT / "tests/problems", ROOT / "parameter_files"
PROGRAM = os.environ.get("STEADYFRONT", str(ROOT / "build/steadyfront"))
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--quiet",
          "--mca", "pml", "ob1", "--mca", "mpi_yield_when_idle", "1", "-np"]
NO_ESTIMATE = "Output/Error estimate = false"
IS_FULL = bool(os.environ.get("STEADYFRONT_FULL"))
slow = unittest.skipUnless(IS_FULL, "slow")


def sample_size(quick, full):
    """STEADYFRONT_FULL=1 draws the whole sample of a property test."""
    return full if IS_FULL else quick


class Run:
    def __init__(self, done, folder):
        self.status, self.out, self.err = done.returncode, done.stdout, done.stderr
        self.folder = folder

    def json(self, name):
        return json.loads((self.folder / name).read_text())

    def __getitem__(self, key):
        return self.json("summary.json")[key]

    def table(self, name):
        with open(self.folder / name) as file:
            return list(csv.DictReader(file))

    def nodes(self, part=None):
        rows = [{key: float(text or "nan") for key, text in row.items() if key != "part"}
                for row in self.table("interface.csv") if part in (None, row.get("part"))]
        return [row | {"r": math.hypot(row["x"], row["y"], row.get("z", 0))} for row in rows]

    def values(self, formula, part=None):
        return [eval(formula, vars(math) | {"cmath": cmath} | node) for node in self.nodes(part)]

    def largest(self, formula, part=None):
        return max(abs(value) if math.isfinite(value) else math.inf
                   for value in self.values(formula, part))

    def first_iterations(self):
        return int(self.table("history.csv")[0]["linear_iterations"])

    def distance_to(self, other):
        """Between runs with the same nodes."""
        pairs = zip(self.nodes(), other.nodes(), strict=True)
        return max(abs(a.get(c, 0) - b.get(c, 0)) for a, b in pairs for c in "xyz")

    @property
    def error(self):
        return self["errors"]["interface_everywhere"]


def prm(dimension=2, **subsections):
    """The text of a parameter file. Underscores in names stand for spaces."""
    text = f"set Dimension = {dimension}\n"
    for name, entries in subsections.items():
        lines = "".join(f"  set {key.replace('_', ' ')} = {value}\n"
                        for key, value in entries.items())
        text += f"subsection {name.replace('_', ' ')}\n{lines}end\n"
    return text


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)

    def file(self, name, contents):
        path = self.scratch / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    def new_folder(self):
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def command_line(self, problem, words, folder, command="run", ranks=1):
        """`problem` is a path or a file's text. Words that are not options are settings."""
        path = problem if isinstance(problem, Path) else self.file("problem.prm", problem)
        line = [*(MPIRUN + [str(ranks)] if ranks > 1 else []), PROGRAM, command, str(path),
                "--output", str(folder)]
        for word in words:
            line += [word] if word.startswith("--") else ["--set", word]
        return line

    def launch(self, problem, *words, folder=None, environment=None, **options):
        folder = folder or self.new_folder()
        line = self.command_line(problem, words, folder, **options)
        return Run(subprocess.run(line, capture_output=True, text=True, timeout=800,
                                  env=os.environ | (environment or {})), folder)

    def solve(self, problem, *words, **options):
        run = self.launch(problem, *words, **options)
        self.assertEqual(run.status, 0, f"{problem}\n{words}\n{run.out[-1500:]}{run.err}")
        return run

    def assert_message(self, run, status, *parts):
        self.assertEqual(run.status, status, run.out[-500:] + run.err)
        message = run.err[run.err.index("steadyfront: "):]
        self.assertEqual(message.count("\n"), 1, run.err)
        for part in parts:
            self.assertIn(part, message)

    def assert_order(self, order, problem, *words):
        coarse, fine = (self.solve(problem, *words, NO_ESTIMATE, "Output/Fields = none",
                                   f"Discretization/Refinements = {n}") for n in (0, 1))
        self.assertGreater(math.log2(coarse.error / fine.error), order - 0.25,
                           (words, coarse.error, fine.error))

    def assert_rates(self, problem, velocity, closed_form):
        run = self.solve(problem, command="analyze")
        self.assertTrue(run.json("analysis.json")["well_posed"])
        waves = [row for row in run.table("growth_rates.csv")
                 if row["velocity"] == velocity and 1.5 < float(row["wave_number"]) < 9]
        self.assertGreater(len(waves), 1, run.out)
        for wave in waves:
            for kind in ("predicted", "measured"):
                self.assertAlmostEqual(float(wave[kind]) / closed_form(
                    float(wave["wave_number"])), 1, delta=0.02, msg=wave)
