"""Ordinary problems with exact answers, drawn at random and run on default settings.

STEADYFRONT_SEED draws others than the usual ones, and STEADYFRONT_DRAWS so many of each family.
"""

import os
import random
import statistics
from types import SimpleNamespace

from lottery import edges, guesses, liquids, several
from runs import IS_FULL, NO_ESTIMATE, Case, sample_size

SEED = os.environ.get("STEADYFRONT_SEED", "0")
LARGEST_ERROR, MEDIAN_STEPS, MOST_STEPS = 5e-3, 10, 40
ERROR_OF_TOLERANCE = 3e-8


def distance_to_arc(point, start, middle, end):
    """All are complex numbers."""
    slope, bend, s = (end - start) / 2, (start + end) / 2 - middle, 0
    for _ in range(12):
        gap = middle + s * slope + s * s * bend - point
        s = min(1, max(-1, s - (gap / (slope + 2 * s * bend)).real))
    return abs(middle + s * slope + s * s * bend - point)


def distance_to_curve(points, nodes):
    """The largest, from a curve of quadratic faces."""
    if len(nodes) % 2 == 0:
        nodes = nodes + nodes[:1]
    faces = list(zip(nodes[::2], nodes[1::2], nodes[2::2]))
    return max(min(distance_to_arc(point, *face) for face in faces
                   if abs(point - face[1]) < 2 * abs(face[2] - face[0]))
               for point in points)


class Lottery(Case):
    def problem_of(self, family, name):
        """A family gives the parameter file, a mesh or script for GEO in it, and a run's error."""
        text, shape, error = family(random.Random(name))
        if shape:
            file = self.file(name + (".msh" if shape.startswith("$") else ".geo"), shape)
            text = text.replace("GEO", file.name)
        return text, error

    def steps_of(self, family, name):
        text, error = self.problem_of(family, name)
        run = self.solve(text, *([] if IS_FULL else [NO_ESTIMATE]))
        result = SimpleNamespace(summary=run.json("summary.json"), nodes=run.nodes(),
                                 part=run.nodes)
        self.assertLessEqual(error(result), LARGEST_ERROR, text)
        self.assertLessEqual(run["steps"], MOST_STEPS, text)
        self.assertTrue(all(check["passed"] for check in run["audit"]), run.err)
        return run["steps"]

    def draw(self, families):
        steps = []
        for kind, family in families.items():
            for k in range(int(os.environ.get("STEADYFRONT_DRAWS", sample_size(1, 5)))):
                with self.subTest(name := f"{kind}_{SEED}_{k}"):
                    steps.append(self.steps_of(family, name))
        return statistics.median(steps)

    def test_liquids_and_rough_guesses(self):
        self.assertLessEqual(self.draw(liquids.FAMILIES | guesses.FAMILIES), MEDIAN_STEPS)

    def test_edges_of_the_method(self):
        self.draw(edges.FAMILIES)

    def test_several_interfaces(self):
        self.draw(several.FAMILIES)

    def test_a_triangle_that_a_thin_coat_flattens(self):
        self.steps_of(guesses.thin_coat, "thin_coat_8118_8")

    def test_a_cell_that_a_steep_end_makes_blunt(self):
        self.steps_of(guesses.furnace, "furnace_0_1")

    def test_a_film_whose_first_step_the_theory_understates(self):
        self.steps_of(liquids.FAMILIES["fed_film"], "fed_film_8205_0")

    def test_a_thin_film_whose_fluxes_a_rough_solve_spoils(self):
        self.steps_of(guesses.zoned_dam, "zoned_dam_8304_11")

    def estimate_over_error(self, family, name):
        """Beside a run of degree 4 on halved cells. None where the elements hold the answer."""
        text, _ = self.problem_of(family, name)
        run = self.solve(text)
        finer = self.solve(text, NO_ESTIMATE, "Discretization/Degree = 4",
                           "Discretization/Refinements = 1", "Output/Fields = none")
        nodes, points = ([complex(p["x"], p["y"]) for p in r.nodes()] for r in (run, finer))
        error = distance_to_curve(points, nodes)
        size = max(abs(node - nodes[0]) for node in nodes)
        return run["error_estimate"] / error if error > ERROR_OF_TOLERANCE * size else None

    def test_the_estimate_is_near_the_error(self):
        families = liquids.FAMILIES | guesses.FAMILIES
        # The first is in 3D, and the second takes too long on halved cells.
        kinds = [kind for kind in families if kind not in ("drop_from_cube", "zoned_dam")]
        names = {f"{kind}_{SEED}_{k}": kind for k in range(sample_size(1, 2))
                 for kind in (kinds if IS_FULL else ("drop", "meniscus", "casting", "dam"))}
        ratios = {name: ratio for name, kind in names.items()
                  if (ratio := self.estimate_over_error(families[kind], name)) is not None}
        self.assertGreater(min(ratios.values()), 1 / 2, ratios)
        self.assertLessEqual(sum(ratio > 10 for ratio in ratios.values()),
                             len(ratios) / 10, ratios)
