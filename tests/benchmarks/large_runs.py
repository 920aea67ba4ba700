"""The benchmark's parts on mesh files, high degrees, memory, threads and ranks."""

import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from contenders import CORES, HERE, Bench, Run, share_of_estimate

BOX = "porous_medium_3d"
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca", "pml",
          "ob1", "--mca", "mpi_yield_when_idle", "1", "-np"]
# The short start of MPI that steadyfront gives itself.
ALONE = ["env", "OMPI_MCA_ess_singleton_isolated=1", "OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self"]
# Runs one rank, and leaves its peak memory in a file.
WITH_MEMORY = """import os, pathlib, sys
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
pathlib.Path("memory" + os.environ["OMPI_COMM_WORLD_RANK"]).write_text(str(usage.ru_maxrss))
sys.exit(status != 0)"""


def per_million(run: Run) -> float:
    return 1e6 * run.process_seconds / run.unknowns


def bytes_per_added_unknown(small: Run, large: Run) -> float:
    return (large.megabytes - small.megabytes) * 1e6 / (large.unknowns - small.unknowns)


class LargeRuns(Bench):
    def built(self, target: str) -> str:
        build = self.program.parent
        self.timed("building", ["cmake", "--build", str(build), "--target", target], CORES)
        return str(build / "tests" / target)

    def mesh(self, name: str, size: float) -> str:
        file = f"{name}_{size}.msh"
        self.timed("meshing", ["gmsh", "-3", "-order", "2", "-setnumber", "size", str(size),
                               str(HERE / f"meshed/{name}.geo"), "-o", file])
        return file

    def beside_other_build(self, example: str, cells: str, degree: int) -> Run:
        contenders = [self.steadyfront(example, cells, degree)]
        if self.options.against:
            contenders.append(self.steadyfront(example, cells, degree, label="other build",
                                               launcher=[str(self.options.against.resolve())]))
        ours, *others = self.compare(*contenders)
        for other in others:
            print(f"  faster than the other by {other.process_seconds / ours.process_seconds:.2f}")
        print(f"  {per_million(ours):.1f} s per million unknowns; "
              f"the error estimate adds {share_of_estimate(ours):.0%}")
        return ours

    def meshes(self) -> None:
        """Triangles and tetrahedra from Gmsh, and four times as many."""
        if not shutil.which("gmsh"):
            print("  not installed")
            return
        for name, coarse, fine in (("ring", 0.068, 0.034), ("ball", 0.5, 0.3)):
            small = self.beside_other_build(name, self.mesh(name, coarse), 2)
            large = self.compare(self.steadyfront(name, self.mesh(name, fine), 2))[0]
            print(f"  time per unknown grows by {per_million(large) / per_million(small):.2f}")

    def degrees(self) -> None:
        """High degrees in 3D."""
        for cells, degree in (("48,48,8", 2), ("24,24,4", 4), ("12,12,2", 6)):
            self.beside_other_build(BOX, cells, degree)

    def poisson(self) -> None:
        """A whole run at degree 4, against one solve of deal.II's matrix-free multigrid."""
        peer = self.built("matrix_free_poisson")
        for cells, refinements in (("24,24,4", "3"), ("48,48,8", "4")):
            ours, theirs = self.compare(
                self.steadyfront(BOX, cells, 4),
                self.peer("deal.II, one solve p=4", [*ALONE, peer, "3", "3", "2", refinements]))
            print(f"  faster per unknown by {per_million(theirs) / per_million(ours):.2f}")

    def bandwidth(self) -> None:
        """The smoother's product with cell and face terms, beside a streaming sum."""
        for cells, degree in (("72,72,12", 2), ("36,36,6", 4), ("24,24,4", 6)):
            _, output = self.timed("throughput", [
                "env", "DEAL_II_NUM_THREADS=1", self.built("throughput"),
                str(HERE.parent.parent / f"parameter_files/{BOX}.prm"), f"Geometry/Cells={cells}",
                f"Discretization/Degree={degree}"])
            found = {key: float(text) for key, text in re.findall(r"(\w+)=(\S+)", output)}
            rate = found["bytes"] / found["seconds"]
            print(f"  p={degree}: {found['unknowns'] / found['seconds'] / 1e6:.0f} million "
                  f"unknowns a second; {rate / 1e9:.1f} of {found['bandwidth'] / 1e9:.1f} GB/s")

    def memory(self) -> None:
        """Up to 20 million unknowns at degree 4."""
        small, large = (self.steadyfront(BOX, cells, 4)() for cells in ("24,24,4", "80,80,12"))
        print(f"  {large.unknowns} unknowns: {large.process_seconds:.0f} s, {large.megabytes:.0f} "
              f"MB, {bytes_per_added_unknown(small, large):.0f} bytes for each added one")

    def on_two_cores(self, *case: Any) -> None:
        def side_by_side() -> Run:
            with ThreadPoolExecutor() as pool:
                runs = [pool.submit(self.steadyfront(*case, label="side by side", cores=[core]))
                        for core in CORES[:2]]
            return max((run.result() for run in runs), key=lambda run: run.process_seconds)

        launcher = [*MPIRUN, "2", str(self.program)]
        two, threads, ranks = self.compare(
            side_by_side, self.steadyfront(*case, label="2 threads", cores=CORES[:2]),
            self.steadyfront(*case, label="2 ranks", cores=CORES[:2], launcher=launcher))
        for name, one in (("threads", threads), ("ranks", ranks)):
            print(f"  share of their throughput by {name}: "
                  f"{two.process_seconds / one.process_seconds / 2:.0%}")

    def cores(self) -> None:
        """One run on two cores, against two runs side by side."""
        if len(CORES) < 2:
            print("  there is one core only")
            return
        self.on_two_cores(BOX, "32,32,6", 4)
        if shutil.which("gmsh"):
            self.on_two_cores("ball", self.mesh("ball", 0.5), 2)

    def ranks(self) -> None:
        """Each rank's memory and share of the cells, and the work that all ranks repeat."""
        cases = [(BOX, "48,48,8")]
        cases += [("ball", self.mesh("ball", 0.5))] if shutil.which("gmsh") else []
        for example, cells in cases:
            for n in (1, 2, 4, 8):
                launcher = [*MPIRUN, str(n), sys.executable, "-c", WITH_MEMORY, str(self.program)]
                run = self.steadyfront(example, cells, 2, launcher=launcher, cores=CORES)()
                counts = [0] * n
                for piece in self.scratch.glob(f"results{CORES[0]}/solution-*us-*.vtu"):
                    cell_count = re.findall(r'NumberOfCells="(\d+)"', piece.read_text()[:1000])[0]
                    counts[int(piece.suffixes[0][1:]) if n > 1 else 0] += int(cell_count)
                sizes = [int((self.scratch / f"memory{k}").read_text()) // 977 for k in range(n)]
                print(f"  {example}, {n} ranks, {run.process_seconds:.1f} s: MB {sizes}, "
                      f"% of cells {[round(100 * count / sum(counts)) for count in counts]}")
                if n == 1:
                    repeated = run.timings["velocity"] + run.timings["mesh motion"]
                    print(f"    velocity and mesh motion: {repeated / run.solve_seconds:.0%}")

    def flows(self) -> None:
        """The Krylov solver on a drop in 3D: one solve from zero to 1e-12."""
        def solve(cells: str, viscosity: float) -> Run:
            run = self.steadyfront("drop_3d", cells, 2, "Iteration/Maximum steps=0",
                                   f"Model/Minus viscosity={viscosity}")()
            print(f"  {run.unknowns} unknowns, viscosity ratio {viscosity}: {run.iterations} "
                  f"iterations, {run.process_seconds:.1f} s, {run.megabytes:.0f} MB")
            return run

        small, large = solve("24,3", 1), solve("64,10", 1)
        print(f"  {bytes_per_added_unknown(small, large):.0f} bytes for each added unknown")
        for cells in ("24,3", "64,10"):
            for viscosity in (1000, 0.001):
                solve(cells, viscosity)

    def inertia(self) -> None:
        """All iterations of Newton's method for a drop in a stream, from zero to 1e-12."""
        for cells in ("16,3", "24,4", "32,5"):
            for reynolds_number in (1e-9, 50):
                density = reynolds_number / 2
                run = self.steadyfront(
                    "drop_3d", cells, 2, "Iteration/Maximum steps=0",
                    "Model/Boundary conditions=outer: U = 0; outer: V = 0; outer: W = 1",
                    f"Model/Minus density={density}", f"Model/Plus density={density}")()
                print(f"  {run.unknowns} unknowns, Re = {reynolds_number}: {run.iterations} "
                      f"iterations, {run.process_seconds:.1f} s, {run.megabytes:.0f} MB")
