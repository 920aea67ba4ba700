"""Runs and times steadyfront and its peers."""

import argparse
import csv
import json
import math
import os
import re
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Callable

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent.parent / "parameter_files"
CORES = sorted(os.sched_getaffinity(0))
NO_ESTIMATE = "Output/Error estimate=false"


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
    timings: dict[str, float] = field(default_factory=dict)


def share_of_estimate(run: Run) -> float:
    return run.timings["error estimate"] / (run.process_seconds - run.timings["error estimate"])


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

    def timed(self, name: str, command: list[str],
              cores: list[int] | None = None) -> tuple[Run, str]:
        """On one core, unless told otherwise."""
        pinned = ["taskset", "-c", ",".join(map(str, cores or CORES[:1])), *command]
        start = time.perf_counter()
        with subprocess.Popen(pinned, cwd=self.scratch, text=True, stdout=subprocess.PIPE,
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
                    label: str = "", launcher: list[str] | None = None,
                    cores: list[int] | None = None) -> Callable[[], Run]:
        folder = next(folder for folder in (EXAMPLES, HERE / "meshed", HERE.parent / "data")
                      if (folder / f"{example}.prm").exists())
        results = self.scratch / f"results{(cores or CORES)[0]}"
        command = [*(launcher or [str(self.program)]), str(folder / f"{example}.prm"),
                   "--output", str(results)]
        mesh = f"Mesh file={self.scratch / cells}" if cells.endswith(".msh") else f"Cells={cells}"
        for setting in (f"Geometry/{mesh}", f"Discretization/Degree={degree}", *settings):
            command += ["--set", setting]

        def table(name: str) -> list[dict[str, str]]:
            return list(csv.DictReader((results / name).read_text().splitlines()))

        def contender() -> Run:
            run, _ = self.timed(f"steadyfront {cells} p={degree} {label}", command, cores)
            summary = json.loads((results / "summary.json").read_text())
            run.unknowns, run.solves = summary["unknowns"], summary["solves"]
            run.solve_seconds = summary["seconds"] - summary["timings"]["output"]
            run.megabytes = summary["peak_memory"] / 1e6
            run.iterations = max(int(row["linear_iterations"]) for row in table("history.csv")
                                 if int(row["unknowns"]) == run.unknowns)
            run.timings = summary["timings"]
            run.error = summary.get("errors", {}).get("interface_everywhere", math.nan)
            if example == "film_with_tension":
                run.error = film_error(table("interface.csv"))
            if example == "porous_medium":
                run.error = max(abs(float(row["y"]) - paper_interface(float(row["x"])))
                                for row in table("interface.csv"))
            return run
        return contender

    def as_it_stands(self, file: Path) -> Callable[[], Run]:
        """On default settings."""
        def contender() -> Run:
            run, _ = self.timed(file.stem, [str(self.program), str(file), "--output", "results"])
            summary = json.loads((self.scratch / "results/summary.json").read_text())
            run.unknowns, run.solves = summary["unknowns"], summary["solves"]
            run.timings = summary["timings"]
            return run
        return contender

    def peer(self, name: str, command: list[str]) -> Callable[[], Run]:
        def contender() -> Run:
            run, output = self.timed(name, command)
            values = dict(re.findall(r"(unknowns|steps|error)=(\S+)", output))
            run.unknowns, run.solves = int(values["unknowns"]), int(values.get("steps", 1))
            run.error = float(values.get("error", math.nan))
            return run
        return contender
