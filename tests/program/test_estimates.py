"""The error estimate beside the true error, anywhere on interfaces that have a closed form."""

from runs import PROBLEMS, Case, slow

TWO_PIPES = "0.5*log((x + 0.5)^2 + y^2) + 0.5*log((x - 0.5)^2 + y^2)"
THAW_BULB = "sqrt(x^2 + (y + 0.2078024)^2) - 1.0213627"


def ice_water_series(first, end):
    """As a balanced sum, which keeps the formula shallow."""
    if end - first > 1:
        middle = (first + end) // 2
        return f"({ice_water_series(first, middle)}+{ice_water_series(middle, end)})"
    n = 2 * first + 1
    decay = f"cosh({n}*pi*(1-x))/cosh({n}*pi)" if n < 20 else f"exp(-{n}*pi*x)"
    return f"({(-1) ** first}/{n * n})*sin({n}*pi*y)*{decay}"


# Each problem's .expect file says where its form comes from.
LEVEL_SETS = {
    "accuracy/wide_ball": "r - 0.05",
    "accuracy/wide_ring": "r - 0.1",
    "equations/gibbs_thomson": "r - 1.1911554923",
    "equations/square_tube": "z - 1.9109658470 + sqrt(1 - (x - 0.5)^2 - (y - 0.5)^2)",
    "travel/collar_splits": f"{TWO_PIPES} + 1.6",
    "travel/collars_merge": f"{TWO_PIPES} + 1.1",
    "travel/far_front":
        "0.2 - 0.5*log((cosh(pi*x) - cos(pi*(y + 0.3)))/(cosh(pi*x) - cos(pi*(y - 0.3))))",
    "travel/island_vanishes": "log(r) + 1",
    "travel/thin_skin": "10001*y - 1 - 0.5*cos(pi*x)*sinh(pi*(1 - y))/sinh(pi)",
    "walls/crystal": "y + 0.2 - 0.2*x^2",
    "walls/ice_water": f"1.4*y - 1.1 + 3.2/pi^2*{ice_water_series(0, 300)}",
    "walls/kozeny": "y^2 - 1 + 2*x",
    "walls/thaw_bulb": THAW_BULB,
    "walls/thaw_bulb_pinned": THAW_BULB,
}


class Estimates(Case):
    def ratio(self, name, level_set, *words):
        run = self.solve(PROBLEMS / f"{name}.prm", f"Exact solution/Interface = {level_set}",
                         "Output/Fields = none", *words)
        return run["error_estimate"] / run.error

    @slow
    def test_users_problems(self):
        ratios = {name: self.ratio(name, level_set) for name, level_set in LEVEL_SETS.items()}
        self.assertGreater(min(ratios.values()), 1 / 2, ratios)
        self.assertGreaterEqual(sum(ratio < 5 for ratio in ratios.values()), 0.9 * len(ratios),
                                ratios)

    def test_a_front_that_magnifies_the_walls_error(self):
        """Tenfold, and the file's wall is a circle only at its nodes."""
        ratio = self.ratio("travel/small_inclusion", "r - 0.1")
        self.assertTrue(1 / 2 < ratio < 5, ratio)
