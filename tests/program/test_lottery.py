"""Ordinary problems with exact answers, drawn at random and run on default settings.

STEADYFRONT_SEED draws others than the usual ones.
"""

import os
import random
import statistics
from types import SimpleNamespace

from lottery import edges, guesses, liquids
from runs import IS_FULL, NO_ESTIMATE, Case, sample_size

SEED = os.environ.get("STEADYFRONT_SEED", "0")
LARGEST_ERROR, MEDIAN_STEPS, MOST_STEPS = 5e-3, 10, 40


class Lottery(Case):
    def steps_of(self, family, name):
        """A family gives the parameter file, a mesh or script for GEO in it, and a run's error."""
        text, shape, error = family(random.Random(name))
        if shape:
            file = self.file(name + (".msh" if shape.startswith("$") else ".geo"), shape)
            text = text.replace("GEO", file.name)
        run = self.solve(text, *([] if IS_FULL else [NO_ESTIMATE]))
        result = SimpleNamespace(summary=run.json("summary.json"), nodes=run.nodes())
        self.assertLessEqual(error(result), LARGEST_ERROR, text)
        self.assertLessEqual(run["steps"], MOST_STEPS, text)
        self.assertTrue(all(check["passed"] for check in run["audit"]), run.err)
        return run["steps"]

    def draw(self, families):
        steps = []
        for kind, family in families.items():
            for k in range(sample_size(1, 5)):
                with self.subTest(name := f"{kind}_{SEED}_{k}"):
                    steps.append(self.steps_of(family, name))
        return statistics.median(steps)

    def test_liquids_and_rough_guesses(self):
        self.assertLessEqual(self.draw(liquids.FAMILIES | guesses.FAMILIES), MEDIAN_STEPS)

    def test_edges_of_the_method(self):
        self.draw(edges.FAMILIES)
