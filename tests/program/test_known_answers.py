"""The problems in tests/problems, on default settings, against the claims in each NAME.expect."""

import math
import re

from runs import PROBLEMS, Case, slow


def interpolated(samples):
    """The second entry where the first passes zero, from the four samples around that place."""
    for k, (gap, value) in enumerate(samples):
        if abs(gap) < 1e-11:
            return value
        if k > 0 and gap * samples[k - 1][0] < 0:
            start = min(max(k - 2, 0), len(samples) - 4)
            window = samples[start:start + 4]
            if sorted(window, reverse=gap < 0) != window:
                window = samples[k - 1:k + 1]
            gaps, values = (list(column) for column in zip(*window))
            for level in range(1, len(gaps)):  # Neville's scheme.
                values = [(gaps[i + level] * values[i] - gaps[i] * values[i + 1])
                          / (gaps[i + level] - gaps[i]) for i in range(len(values) - 1)]
            return values[0]
    return math.nan


def measures(run):
    nodes = run.nodes()

    def r_at(angle):
        return interpolated(sorted(
            (math.remainder(math.atan2(n["y"], n["x"]) - angle, math.tau), n["r"]) for n in nodes))

    return vars(math) | {
        "summary": run, "largest": run.largest, "r_at": r_at,
        "lowest": lambda formula, part=None: min(run.values(formula, part)),
        "highest": lambda formula, part=None: max(run.values(formula, part)),
        "y_at": lambda x, part=None: interpolated([(n["x"] - x, n["y"]) for n in run.nodes(part)]),
        "x_at": lambda y, part=None: interpolated([(n["y"] - y, n["x"]) for n in run.nodes(part)])}


def sweep_measures(run):
    def event(kind, wave=0):
        return next(event for event in run.json("sweep.json")["events"]
                    if (event["kind"], event["wave"]) == (kind, wave))

    return vars(math) | {"event": event,
                         "rows": [{key: float(text or "nan") for key, text in row.items()}
                                  for row in run.table("sweep.csv")]}


def stability_measures(run):
    report = run.json("stability.json")

    def rates(wave):
        return [complex(mode["growth_rate"], mode["frequency"]) for mode in report["modes"]
                if mode["wave"] == wave and not mode["neutral"]]

    return {"stability": report,
            "leading": lambda wave: max(rates(wave), key=lambda rate: rate.real),
            "nearest": lambda wave, aim: min(rates(wave), key=lambda rate: abs(rate - aim))}


MEASURES = {"run": measures, "sweep": sweep_measures, "stability": stability_measures,
            "fit": lambda run: {"fit": run.json("fit.json")}}


class KnownAnswers(Case):
    def check(self, problem):
        lines = problem.with_suffix(".expect").read_text().splitlines()
        claims = [line for line in lines if line.strip() and not line.startswith(("#", "command:"))]
        command = next((line.split()[1] for line in lines if line.startswith("command:")), "run")
        run = self.launch(problem, command=command)
        for claim in list(claims):
            if ending := re.match(r"(refused|or refused|no interface):(.*)", claim):
                claims.remove(claim)
                if run.status != 0 or ending[1] != "or refused":
                    run.err = run.err.replace(str(problem.with_suffix("")), "").lower()
                    words = (word.strip().lower() for word in ending[2].split(","))
                    return self.assert_message(run, 3 if ending[1] == "no interface" else 2, *words)
        self.assertEqual(run.status, 0, run.err)
        self.assertTrue(claims)
        names = MEASURES[command](run)
        for claim in claims:
            if near := re.fullmatch(r"(.*) = (.*) \+- (.*)", claim):
                found, wanted, delta = (eval(part, names) for part in near.groups())
                self.assertAlmostEqual(found, wanted, delta=delta, msg=claim)
            else:
                found, limit = (eval(part, names) for part in claim.rsplit(" <= ", 1))
                self.assertLessEqual(found, limit, claim)

    def check_folder(self, name):
        problems = sorted(claims.with_suffix(".prm")
                          for claims in (PROBLEMS / name).glob("*.expect"))
        self.assertTrue(problems)
        for problem in problems:
            with self.subTest(problem.stem):
                self.check(problem)

    def test_walls(self):
        self.check_folder("walls")

    def test_files(self):
        self.check_folder("files")

    def test_travel(self):
        self.check_folder("travel")

    def test_equations(self):
        self.check_folder("equations")

    def test_flow(self):
        self.check_folder("flow")

    def test_laws(self):
        self.check_folder("laws")

    def test_viscous(self):
        self.check_folder("viscous")

    def test_classics(self):
        self.check_folder("classics")

    def test_interfaces(self):
        self.check_folder("interfaces")

    def test_stability(self):
        self.check_folder("stability")

    def test_quantities(self):
        self.check_folder("quantities")

    def test_formats(self):
        self.check_folder("formats")

    def test_reports(self):
        self.check_folder("reports")

    def test_together(self):
        self.check_folder("together")

    @slow
    def test_slow(self):
        self.check_folder("slow")

    def test_accuracy(self):
        self.check_folder("accuracy")
