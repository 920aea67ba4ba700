"""Times steadyfront beside its peers, and against itself. Compare figures within one run only.

Needs the build of "./bootstrap test". A peer that is not installed is left out, with no ratio.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable

from contenders import EXAMPLES, HERE, NO_ESTIMATE, Run, share_of_estimate
from large_runs import LargeRuns


class Benchmark(LargeRuns):
    def paper_method(self, cells: int) -> Callable[[], Run]:
        def contender() -> Run:
            command = [str(self.program.parent / "tests/paper_method"), str(cells)]
            run, output = self.timed(f"the paper's method {cells},{cells}", command)
            result = json.loads(output)
            run.unknowns, run.solves = result["unknowns"], result["solves"]
            run.solve_seconds, run.error = result["seconds"], result["interface"]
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
        print(f"  faster by {theirs.process_seconds / ours.process_seconds:.1f}, and in solve time "
              f"by {theirs.solve_seconds / ours.solve_seconds:.0f}")

    def freefem(self) -> None:
        """FreeFem++, to errors of 2e-4 and 1.3e-5."""
        if not shutil.which("FreeFem++"):
            print("  not installed")
            return
        for error, n, cells in ((2e-4, 20, "8,1"), (1.3e-5, 80, "12,2")):
            command = ["FreeFem++", "-nw", "-v", "0", str(HERE / "peers/porous_medium.edp"),
                       "-DORDER=1", "-N", str(n)]
            theirs, ours = self.compare(self.peer(f"FreeFem++ {n},{n} p=1", command),
                                        self.to_accuracy(error, cells, 3))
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
        """The film with tension, to errors of 1e-4 and 1e-7, against FreeFem++."""
        if not shutil.which("FreeFem++"):
            print("  not installed")
            return
        for error, n, cells, degree in ((1e-4, 15, "8,2", 3), (1e-7, 85, "12,2", 6)):
            command = ["FreeFem++", "-nw", "-v", "0", str(HERE / "peers/film.edp"), str(n),
                       str(error / 5)]
            theirs, ours = self.compare(
                self.peer(f"FreeFem++ {n},{n // 5} p=2", command),
                self.steadyfront("film_with_tension", cells, degree, NO_ESTIMATE,
                                 f"Iteration/Tolerance={error / 100}"))
            if max(theirs.error, ours.error) > error:
                sys.exit(f"a contender does not reach {error}")
            print(f"  faster by {theirs.process_seconds / ours.process_seconds:.1f}")

    def jet(self) -> None:
        """The whole of die_swell, against one Stokes solve of FreeFem++ with as many unknowns."""
        if not shutil.which("FreeFem++"):
            print("  not installed")
            return
        command = ["FreeFem++", "-nw", "-v", "0", str(HERE / "peers/stokes.edp"), "25"]
        theirs, ours = self.compare(self.peer("FreeFem++, one solve", command),
                                    self.as_it_stands(EXAMPLES / "die_swell.prm"))
        print(f"  takes {ours.process_seconds / theirs.process_seconds:.1f} times as long")

    def drop(self) -> None:
        """A drop without fields in 3D, against the program's start-up."""
        start, whole = self.compare(
            lambda: self.timed("--version", [str(self.program), "--version"])[0],
            self.as_it_stands(EXAMPLES / "cube_drop.prm"))
        print(f"  takes {whole.process_seconds / start.process_seconds:.1f} times as long")

    def estimates(self) -> None:
        """The error estimate's share of the rest of the run, in the gallery and for a 3D dam."""
        files = [file for file in sorted(EXAMPLES.glob("*.prm")) if file.stem != "ill_posed"]
        for file in [*files, HERE.parent / "problems/slow/cofferdam_3d.prm"]:
            print(f"  {file.stem:42}{share_of_estimate(self.as_it_stands(file)()):.2f}", flush=True)

    def beside_its_run(self, command: str, file: Path, *words: str) -> None:
        call = [str(self.program), command, str(file), "--output", "results", *words]
        steady, whole = self.compare(self.as_it_stands(file), lambda: self.timed(command, call)[0])
        print(f"  takes {whole.process_seconds / steady.process_seconds:.1f} times as long")

    def stability(self) -> None:
        """The steady state and six modes of one wave, against the steady state alone."""
        for name, wave in (("melting_front", 0), ("falling_film", 0), ("thread", 0),
                           ("two_lobes", 2), ("ringing_drop", 2)):
            self.beside_its_run("stability", HERE.parent / f"problems/stability/{name}.prm",
                                "--set", f"Stability/Waves={wave}")

    def fit(self) -> None:
        """A surface tension and a volume from an outline, against one run."""
        self.beside_its_run("fit", EXAMPLES / "tensiometer.prm")

    def accuracy(self) -> None:
        """An error of 1e-10 everywhere: asked for, and on the best mesh that we found."""
        asked, chosen = self.compare(
            self.steadyfront("porous_medium", "20,20", 2, "Discretization/Accuracy=1e-10",
                             label="Accuracy"),
            self.steadyfront("porous_medium", "16,2", 6, NO_ESTIMATE, "Iteration/Tolerance=1e-12"))
        print(f"  asking costs {asked.process_seconds / chosen.process_seconds:.2f} times as much")

    def operators(self) -> None:
        """The Laplacians' fast path, against the general one and against another build."""
        case = ("porous_coupled", "256,32", 2)
        general = "Model/Diffusivities=Tp: [1, 1 + 1e-9]; Tm: [1, 1 + 1e-9]"
        contenders = [self.steadyfront(*case), self.steadyfront(*case, general, label="as tensors")]
        if self.options.against:
            contenders.append(self.steadyfront(*case, label="other build",
                                               launcher=[str(self.options.against.resolve())]))
        fast, *others = self.compare(*contenders)
        for other in others:
            print(f"  fast path / {other.name}: {fast.process_seconds / other.process_seconds:.2f}")


def main() -> None:
    parts = ["overhead", "paper", "freefem", "pyoomph", "film", "jet", "drop", "estimates",
             "accuracy", "operators", "meshes", "degrees", "poisson", "bandwidth", "memory",
             "cores", "ranks", "flows", "inertia", "stability", "fit"]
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
    print("Each run has one core, except in the parts on cores and ranks.")
    print(f"{'':44}{'unknowns':>9}{'solves':>7}{'error':>10}{'solve s':>9}{'total s':>9}{'MB':>7}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Benchmark(options, Path(scratch))
        for name in options.parts or parts:
            part = getattr(bench, name)
            print(part.__doc__)
            part()


if __name__ == "__main__":
    main()
