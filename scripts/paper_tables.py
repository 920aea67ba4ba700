"""Prints Tables 1 to 3 of Chen and Wetton beside steadyfront's results, with their algorithm.

Usage: python3 scripts/paper_tables.py [PROGRAM]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = sys.argv[1] if len(sys.argv) > 1 else "build/steadyfront"

# For each number of cells, the paper's errors of the interface, T and s.
TABLE_1 = {10: (3.1e-3, 7.5e-3, 2.8773e-5), 20: (8.0341e-4, 1.9e-3, 6.4194e-6),
           40: (2.0019e-4, 4.8504e-4, 1.6205e-6)}
TABLE_2 = {10: (3.2e-3, 7.5e-3, 2.9558e-5), 20: (8.0341e-4, 1.9e-3, 6.4127e-6),
           40: (2.0019e-4, 4.8504e-4, 1.6201e-6)}
PAPERS_STABLE_STEPS = {10: 0.12, 20: 0.06, 40: 0.03}


def run(cells: int, degree: int, velocity: str, step: float) -> Any:
    settings = [f"Geometry/Cells={cells},{cells}", f"Discretization/Degree={degree}",
                f"Iteration/Velocity={velocity}", f"Iteration/Time step={step}",
                "Iteration/Acceleration=none", "Output/Fields=none",
                # A trace of the shortest wave, which is the first to turn unstable.
                f"Geometry/Initial interface=0.8 + 1e-3*cos({cells}*x/2)"]
    with tempfile.TemporaryDirectory() as output:
        command = [PROGRAM, str(ROOT / "parameter_files/porous_medium.prm"), "--output", output]
        done = subprocess.run(command + [f"--set={setting}" for setting in settings],
                              capture_output=True, text=True)
        if done.returncode not in (0, 3):
            sys.exit(done.stderr)
        return json.loads(Path(output, "summary.json").read_text())


def print_errors(title: str, paper: dict[int, tuple[float, float, float]], velocity: str,
                 steps: dict[int, float]) -> None:
    print(f"\n{title}\n\n| cells | method | step | interface | T | s |\n|---|---|---|---|---|---|")
    for cells, published in paper.items():
        print(f"| {cells} | paper | {steps[1]} | {' | '.join(f'{e:.1e}' for e in published)} |")
        for degree, step in steps.items():
            errors = run(cells, degree, velocity, step)["errors"]
            ours = (errors["interface"], max(errors["Tp"], errors["Tm"]), errors["s"])
            print(f"| | degree {degree} | {step} | {' | '.join(f'{e:.1e}' for e in ours)} |")


def print_stability() -> None:
    print("\nTable 3: stable steps at degree 1\n\n| cells | Dirichlet, step 0.2 | physical "
          "converges at | physical is unstable at | the paper's step |\n|---|---|---|---|---|")
    for cells, published in PAPERS_STABLE_STEPS.items():
        stable, unstable = 0.6 / cells, 1.2 / cells
        for _ in range(4):
            middle = (stable + unstable) / 2
            if run(cells, 1, "mass", middle)["status"] == "converged":
                stable = middle
            else:
                unstable = middle
        print(f"| {cells} | {run(cells, 1, 'saturation', 0.2)['status']} | {stable:.4f} "
              f"| {unstable:.4f} | {published} |")


print_errors("Table 1: the physical velocity", TABLE_1, "mass", {1: 0.02, 2: 0.008})
print_errors("Table 2: the Dirichlet velocity", TABLE_2, "saturation", {1: 0.2, 2: 0.2})
print_stability()
