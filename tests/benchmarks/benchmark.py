"""Times steadyfront beside its peers, and against itself. Compare figures within one run only.

Needs the build of "./bootstrap test". A peer that is not installed is left out, with no ratio.
"""

import argparse
import csv
import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Callable

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent.parent / "parameter_files"
NO_ESTIMATE = "Output/Error estimate=false"
MPIRUN = ["mpirun", "--allow-run-as-root", "--mca", "pml", "ob1", "-np"]


@dataclass
class Run:
    name: str
    process_seconds: float
    megabytes: float
    unknowns: int = 0
    solves: int = 0
    solve_seconds: float = math.nan
    error: float = math.nan
    iterations: int = 0
    estimate_seconds: float = 0


def share_of_estimate(run: Run) -> float:
    return run.estimate_seconds / (run.process_seconds - run.estimate_seconds)


def paper_interface(x: float) -> float:
    y = 1.0
    for _ in range(50):
        y = 1 - math.sin(x) * math.sinh(y) / (4 * math.cosh(2))
    return y


def film_error(rows: list[dict[str, str]]) -> float:
    """At four places, against a collocation solution that is good to 1e-9."""
    heights = (1.1891711148, 0.9509627597, 0.7988539696, 1.0610674926)
    return max(abs(float(rows[k * (len(rows) - 1) // 4]["y"]) - height)
               for k, height in enumerate(heights))


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch
        self.program = options.build.resolve() / "steadyfront"

    def timed(self, name: str, command: list[str]) -> tuple[Run, str]:
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=self.scratch, text=True, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as process:
            output = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            sys.exit(f"{' '.join(command)} failed:\n{output}")
        return Run(name, time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6), output

    def compare(self, *contenders: Callable[[], Run]) -> list[Run]:
        """Takes turns, so that a busy moment hits all alike, and keeps each one's median run."""
        rounds = [[contender() for contender in contenders] for _ in range(self.options.repeats)]
        medians = [sorted(runs, key=attrgetter("process_seconds"))[len(runs) // 2]
                   for runs in zip(*rounds)]
        for median, runs in zip(medians, zip(*rounds)):
            median.solve_seconds = statistics.median(run.solve_seconds for run in runs)
            print(f"  {median.name:42}{median.unknowns:9}{median.solves:7}{median.error:10.1e}"
                  f"{median.solve_seconds:9.3f}{median.process_seconds:9.3f}"
                  f"{median.megabytes:7.0f}".replace("nan", "  -"), flush=True)
        return medians

    def steadyfront(self, example: str, cells: str, degree: int, *settings: str,
                    label: str = "", launcher: list[str] | None = None) -> Callable[[], Run]:
        folder = HERE / "meshed" if cells.endswith(".msh") else EXAMPLES
        command = [*(launcher or [str(self.program)]), str(folder / f"{example}.prm"),
                   "--output", "results"]
        mesh = f"Mesh file={self.scratch / cells}" if cells.endswith(".msh") else f"Cells={cells}"
        for setting in (f"Geometry/{mesh}", f"Discretization/Degree={degree}", *settings):
            command += ["--set", setting]

        def table(name: str) -> list[dict[str, str]]:
            return list(csv.DictReader((self.scratch / "results" / name).read_text().splitlines()))

        def contender() -> Run:
            run, _ = self.timed(f"steadyfront {cells} p={degree} {label}", command)
            summary = json.loads((self.scratch / "results/summary.json").read_text())
            run.unknowns, run.solves = summary["unknowns"], summary["solves"]
            run.solve_seconds = summary["seconds"] - summary["timings"]["output"]
            run.megabytes = summary["peak_memory"] / 1e6
            run.iterations = max(int(row["linear_iterations"]) for row in table("history.csv")
                                 if int(row["unknowns"]) == run.unknowns)
            run.estimate_seconds = summary["timings"].get("error estimate", 0)
            run.error = summary.get("errors", {}).get("interface_everywhere", math.nan)
            if example == "film_with_tension":
                run.error = film_error(table("interface.csv"))
            if example == "porous_medium":
                run.error = max(abs(float(row["y"]) - paper_interface(float(row["x"])))
                                for row in table("interface.csv"))
            return run
        return contender

    def paper_method(self, cells: int) -> Callable[[], Run]:
        def contender() -> Run:
            command = [str(self.program.parent / "tests/paper_method"), str(cells)]
            run, output = self.timed(f"the paper's method {cells},{cells}", command)
            result = json.loads(output)
            run.unknowns, run.solves = result["unknowns"], result["solves"]
            run.solve_seconds, run.error = result["seconds"], result["interface"]
            return run
        return contender

    def peer(self, name: str, command: list[str]) -> Callable[[], Run]:
        def contender() -> Run:
            run, output = self.timed(name, command)
            values = dict(re.findall(r"(unknowns|steps|error)=(\S+)", output))
            run.unknowns, run.solves = int(values["unknowns"]), int(values["steps"])
            run.error = float(values["error"])
            return run
        return contender

    def to_accuracy(self, error: float, cells: str, degree: int) -> Callable[[], Run]:
        contender = self.steadyfront("porous_medium", cells, degree, NO_ESTIMATE,
                                     f"Iteration/Tolerance={error / 100}")
        if not contender().error <= error:
            sys.exit(f"{cells} cells at degree {degree} do not reach {error}")
        return contender

    def overhead(self) -> None:
        """Finding the interface, against one solve on a known interface."""
        case = ("porous_coupled", "512,64", 2, "Iteration/Tolerance=1e-8")
        found, once = self.compare(self.steadyfront(*case), self.steadyfront(
            *case, "Iteration/Maximum steps=0", label="one solve"))
        print(f"  cost of the free boundary: {found.process_seconds / once.process_seconds:.2f}")
        print(f"  the error estimate adds {share_of_estimate(found):.0%}")

    def paper(self) -> None:
        """The paper's method: its tables, then an error of 2e-4."""
        self.compare(*(self.paper_method(cells) for cells in (10, 20, 40)))
        theirs, ours = self.compare(self.paper_method(45), self.to_accuracy(2e-4, "8,1", 3))
        print(f"  faster in solve time by {theirs.solve_seconds / ours.solve_seconds:.0f}")

    def freefem(self) -> None:
        """FreeFem++, to an error of 1.3e-5."""
        if not shutil.which("FreeFem++"):
            print("  not installed")
            return
        command = ["FreeFem++", "-nw", "-v", "0", str(HERE / "peers/porous_medium.edp"),
                   "-DORDER=1", "-N", "80"]
        theirs, ours = self.compare(self.peer("FreeFem++ 80,80 p=1", command),
                                    self.to_accuracy(1.3e-5, "12,2", 3))
        print(f"  faster by {theirs.process_seconds / ours.process_seconds:.1f}")

    def pyoomph(self) -> None:
        """pyoomph without its compile step, to an error of 3e-9 and on its own mesh."""
        python = self.options.pyoomph_python
        if subprocess.run([python, "-c", "import pyoomph"], capture_output=True).returncode != 0:
            print("  not installed")
            return
        command = [python, str(HERE / "peers/porous_medium_pyoomph.py"), "80", "1", "1",
                   "--petsc_mumps", "--outdir", "pyoomph"]
        self.timed("compiling", command)
        command += ["--suppress_code_writing", "--suppress_compilation"]
        theirs, ours, same_mesh = self.compare(
            self.peer("pyoomph 80,80 p=2", command), self.to_accuracy(3e-9, "18,2", 6),
            self.steadyfront("porous_medium", "80,80", 2, NO_ESTIMATE))
        print(f"  faster by {theirs.process_seconds / ours.process_seconds:.1f}, and on its mesh "
              f"by {theirs.process_seconds / same_mesh.process_seconds:.1f}")

    def film(self) -> None:
        """The film with tension, to an error of 1e-7, against FreeFem++."""
        if not shutil.which("FreeFem++"):
            print("  not installed")
            return
        command = ["FreeFem++", "-nw", "-v", "0", str(HERE / "peers/film.edp"), "85"]
        theirs, ours = self.compare(
            self.peer("FreeFem++ 85,17 p=2", command),
            self.steadyfront("film_with_tension", "12,2", 6, NO_ESTIMATE,
                             "Iteration/Tolerance=1e-9"))
        if max(theirs.error, ours.error) > 1e-7:
            sys.exit("a contender does not reach 1e-7")
        print(f"  faster by {theirs.process_seconds / ours.process_seconds:.1f}")

    def scaling(self) -> None:
        """Growing problems in 3D."""
        runs = self.compare(*(self.steadyfront("porous_medium_3d", cells, 2)
                              for cells in ("24,24,4", "48,48,8", "72,72,12")))
        small, large = runs[0], runs[-1]
        for kind in ("process_seconds", "solve_seconds"):
            costs = [1e6 * getattr(run, kind) / run.unknowns for run in runs]
            print(f"  {kind} per million unknowns: {', '.join(f'{c:.1f}' for c in costs)}; "
                  f"growth {costs[-1] / costs[0]:.2f}")
        print(f"  most GMRES iterations in a solve: {[run.iterations for run in runs]}")
        print(f"  the error estimate adds {', '.join(f'{share_of_estimate(r):.0%}' for r in runs)}")
        added = (large.megabytes - small.megabytes) * 1e3 / (large.unknowns - small.unknowns)
        print(f"  memory for each added unknown: {added:.2f} kB")

    def beside_other_build(self, example: str, cells: str, degree: int) -> Run:
        contenders = [self.steadyfront(example, cells, degree)]
        if self.options.against:
            contenders.append(self.steadyfront(example, cells, degree, label="other build",
                                               launcher=[str(self.options.against.resolve())]))
        ours, *others = self.compare(*contenders)
        for other in others:
            print(f"  faster than the other by {other.process_seconds / ours.process_seconds:.2f}")
        print(f"  {1e6 * ours.process_seconds / ours.unknowns:.1f} s per million unknowns; "
              f"the error estimate adds {share_of_estimate(ours):.0%}")
        return ours

    def meshes(self) -> None:
        """Triangles and tetrahedra from Gmsh, and four times as many."""
        if not shutil.which("gmsh"):
            print("  not installed")
            return
        for name, dimension, sizes in (("ring", 2, (0.068, 0.034)), ("ball", 3, (0.5, 0.3))):
            for size in sizes:
                mesh = f"{name}_{size}.msh"
                self.timed("meshing", ["gmsh", f"-{dimension}", "-order", "2", "-setnumber", "size",
                                       str(size), str(HERE / f"meshed/{name}.geo"), "-o", mesh])
                if size == sizes[0]:
                    self.beside_other_build(name, mesh, 2)
                else:
                    large = self.compare(self.steadyfront(name, mesh, 2))[0]
                    print(f"  {1e6 * large.process_seconds / large.unknowns:.1f} s per million")

    def degrees(self) -> None:
        """High degrees in 3D."""
        for cells, degree in (("48,48,8", 2), ("24,24,4", 4), ("12,12,2", 6)):
            self.beside_other_build("porous_medium_3d", cells, degree)

    def accuracy(self) -> None:
        """An error of 1e-10 everywhere: asked for, and on the best mesh that we found."""
        asked, chosen = self.compare(
            self.steadyfront("porous_medium", "20,20", 2, "Discretization/Accuracy=1e-10",
                             label="Accuracy"),
            self.steadyfront("porous_medium", "16,2", 6, NO_ESTIMATE, "Iteration/Tolerance=1e-12"))
        print(f"  asking costs {asked.process_seconds / chosen.process_seconds:.2f} times as much")

    def ranks(self) -> None:
        """Two ranks against one, in 3D."""
        case = ("porous_medium_3d", "48,48,8", 2)
        one, two = self.compare(self.steadyfront(*case), self.steadyfront(
            *case, label="2 ranks", launcher=[*MPIRUN, "2", str(self.program)]))
        print(f"  speed-up: {one.process_seconds / two.process_seconds:.2f}")

    def operators(self) -> None:
        """The Laplacians' fast path, against the general one and against another build."""
        case = ("porous_coupled", "256,32", 2)
        general = "Model/Diffusivities=Tp: [1, 1]; Tm: [1, 1]"
        contenders = [self.steadyfront(*case), self.steadyfront(*case, general, label="as tensors")]
        if self.options.against:
            contenders.append(self.steadyfront(*case, label="other build",
                                               launcher=[str(self.options.against.resolve())]))
        fast, *others = self.compare(*contenders)
        for other in others:
            print(f"  fast path / {other.name}: {fast.process_seconds / other.process_seconds:.2f}")


def main() -> None:
    parts = ["overhead", "paper", "freefem", "pyoomph", "film", "scaling", "meshes", "degrees",
             "accuracy", "ranks", "operators"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--build", type=Path, default=EXAMPLES.parent / "build")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--pyoomph-python", default=sys.executable, help="a Python with pyoomph")
    parser.add_argument("--against", type=Path, help="another build's program")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    print("The error estimate is on, as by default, except in the races against other solvers.")
    print(f"{'':44}{'unknowns':>9}{'solves':>7}{'error':>10}{'solve s':>9}{'total s':>9}{'MB':>7}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, Path(scratch))
        for name in options.parts or parts:
            part = getattr(bench, name)
            print(part.__doc__)
            part()


if __name__ == "__main__":
    main()
