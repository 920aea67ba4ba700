"""Seeded Stefan problems in which conductivity times temperature is one harmonic function w."""

import math
import random
import statistics

from runs import NO_ESTIMATE, Case, prm, sample_size, slow

SLANTED = """
Point(1) = {{0, 0, 0}}; Point(2) = {{{width}, 0, 0}};
Point(3) = {{{width} + {right}*{start}, {start}, 0}}; Point(4) = {{{width} + {right}, 1, 0}};
Point(5) = {{{left}, 1, 0}}; Point(6) = {{{left}*{start}, {start}, 0}};
For k In {{1:6}}
  Line(k) = {{k, k % 6 + 1}};
EndFor
Line(7) = {{6, 3}};
Curve Loop(1) = {{1, 2, -7, 6}}; Plane Surface(1) = {{1}};
Curve Loop(2) = {{7, 3, 4, 5}}; Plane Surface(2) = {{2}};
Physical Surface("cold") = {{1}}; Physical Surface("warm") = {{2}};
Physical Curve("bottom") = {{1}}; Physical Curve("top") = {{4}};
Physical Curve("left") = {{5, 6}}; Physical Curve("right") = {{2, 3}};
Mesh.MeshSizeMax = 0.17;
"""


def stefan(ratio, definitions, conditions, geometry, dimension=2):
    """`conditions` has each wall's kind, and the fields that touch it."""
    entries, flux = [], " + ".join(f"w{c}*n_{c}" for c in "xyz"[:dimension])
    for wall, (kind, fields) in conditions.items():
        for field in fields:
            k = ratio if field == "a" else 1
            entries.append(f"{wall}: {k}*{field} = w" if kind == "value"
                           else f"{wall}: {k}*{field}_n = {flux}")
    return prm(dimension, Geometry=geometry, Exact_solution={"Interface": "w"}, Model={
        "Minus_fields": "a", "Plus_fields": "b", "Definitions": definitions,
        "Diffusivities": f"a: {ratio}",
        "Interface_conditions": f"a = 0; b = 0; {ratio}*a_n = b_n",
        "Boundary_conditions": "; ".join(entries)})


class RandomProblems(Case):
    def draw(self, seed):
        draw = random.Random(seed)
        ratio = round(10 ** draw.uniform(-1, 1), 3)
        shape = ["box", "triangles", "ring", "slanted", "box", "slanted", "ring", "3d"][seed % 8]
        if shape == "ring":
            radius, tilt = draw.uniform(0.8, 1.6), draw.uniform(-0.15, 0.15)
            w = f"w = log(r/{radius}) + {tilt}*x; wx = x/r^2 + {tilt}; wy = y/r^2"
            walls = {"inner": ("value", "a"), "outer": ("value", "b")}
            return stefan(ratio, w, walls, {"Type": "shells", "Radii": "0.4, 2.5"})
        level, k, phase = draw.uniform(0.35, 0.65), draw.uniform(1, 3), draw.uniform(0, math.tau)
        # Without a wave, the walls' temperature rises linearly through the melting point.
        height, slope = draw.choice([0, 0.12, 0.12]) * draw.random(), draw.uniform(-0.08, 0.08)
        up, dimension = ("z", 3) if shape == "3d" else ("y", 2)
        wave = f"{height}*exp({k}*({up} - 1))"
        rise = f"1 + {k}*{wave}*cos({k}*x + {phase})"
        w = (f"w = {up} - {level} + {slope}*(x - 0.7) + {wave}*cos({k}*x + {phase}); "
             f"wx = {slope} - {k}*{wave}*sin({k}*x + {phase}); "
             + (f"wy = 0; wz = {rise}" if dimension == 3 else f"wy = {rise}"))
        walls = {"bottom": ("value", "a"), "top": ("value", "b")}
        walls |= {wall: (draw.choice(["value", "flux"]), "ab") for wall in ("left", "right")}
        width = round(draw.uniform(1, 2), 2)
        if shape in ("box", "3d"):
            extent = f"{width}, 1" if dimension == 2 else f"{width}, 0.5, 1"
            return stefan(ratio, w, walls, {"Extent": extent}, dimension)
        left, right = (draw.uniform(-0.3, 0.3) * (shape == "slanted") for _ in range(2))
        self.file("slanted.geo", SLANTED.format(width=width, left=f"({left})", right=f"({right})",
                                                start=draw.uniform(0.3, 0.7)))
        return stefan(ratio, w, walls,
                      {"Mesh_file": "slanted.geo", "Minus_region": "cold", "Plus_region": "warm"})

    def test_all_are_right_in_few_steps(self):
        steps = []
        for seed in range(sample_size(24, 200)):
            with self.subTest(seed):
                run = self.solve(self.draw(seed), NO_ESTIMATE, "Output/Fields = none")
                steps.append(run["steps"])
                self.assertLess(run.error, 1e-3)
                self.assertLessEqual(run["steps"], 25)
        print(f"steps: median {statistics.median(steps)}, most {max(steps)}")
        self.assertLessEqual(statistics.median(steps), 10)

    @slow
    def test_the_estimate_is_near_the_error(self):
        ratios = []
        for seed in range(sample_size(21, 63)):
            with self.subTest(seed):
                run = self.solve(self.draw(8 * (seed // 7) + seed % 7), "Output/Fields = none",
                                 f"Discretization/Degree = {1 + seed % 3}")
                if run.error > 1e-9:
                    ratios.append(run["error_estimate"] / run.error)
                    self.assertGreater(ratios[-1], 1 / 2)
        print(f"estimate over error: {min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} runs")
        self.assertGreaterEqual(sum(ratio < 5 for ratio in ratios), 0.9 * len(ratios))

    def pipes(self, seed):
        """A problem whose first guess is a circle round each pipe."""
        draw = random.Random(seed)
        while True:
            centres = [complex(draw.uniform(-0.9, 0.9), draw.uniform(-0.9, 0.9))
                       for _ in range(1 + seed % 4)]
            if all(abs(a - b) > 0.7 for k, a in enumerate(centres) for b in centres[:k]):
                break

        def potential(z):
            return sum(math.log(abs(z - centre)) for centre in centres)

        def around(centre, radius):
            return [centre + radius * complex(math.cos(k / 10), math.sin(k / 10))
                    for k in range(63)]

        # The front stays clear of the pipes, of the bath, and of the saddles where its parts touch.
        low = max(potential(z) for centre in centres for z in around(centre, 0.16))
        high = min(potential(z) for z in around(0, 1.9))
        grid = [complex(i, j) / 50 + 1e-3 for i in range(-50, 51) for j in range(-50, 51)]
        saddles = [potential(z) for z in grid if abs(sum(1 / (z - c) for c in centres)) < 0.25]
        level = draw.uniform(low, high)
        while any(abs(level - saddle) < 0.12 for saddle in saddles):
            level = draw.uniform(low, high)
        script = 'SetFactory("OpenCASCADE");\nCircle(1) = {0, 0, 0, 2.3}; Curve Loop(1) = {1};\n'
        tags = range(10, 10 + 2 * len(centres), 2)
        for tag, c in zip(tags, centres):
            guess = c + complex(draw.uniform(-0.03, 0.03), draw.uniform(-0.03, 0.03))
            radius = draw.uniform(0.18, 0.28)
            script += f"Circle({tag}) = {{{c.real}, {c.imag}, 0, 0.08}};\n"
            script += f"Circle({tag + 1}) = {{{guess.real}, {guess.imag}, 0, {radius}}};\n"
            script += "".join(f"Curve Loop({t}) = {{{t}}};" for t in (tag, tag + 1))
        listed = ", ".join(map(str, tags))
        script += "".join(f"Plane Surface({tag}) = {{{tag + 1}, {tag}}};\n" for tag in tags)
        script += f"""Plane Surface(1) = {{1, {", ".join(str(tag + 1) for tag in tags)}}};
            Physical Surface("cold") = {{{listed}}}; Physical Surface("warm") = {{1}};
            Physical Curve("pipes") = {{{listed}}}; Physical Curve("bath") = {{1}};
            Mesh.MeshSizeMax = 0.45; Mesh.MeshSizeFromCurvature = 12;
            """
        self.file("pipes.geo", script)
        w = " + ".join(f"0.5*log((x - ({c.real}))^2 + (y - ({c.imag}))^2)" for c in centres)
        return stefan(round(10 ** draw.uniform(-0.5, 0.5), 2), f"w = {w} - ({level})",
                      {"pipes": ("value", "a"), "bath": ("value", "b")},
                      {"Mesh_file": "pipes.geo", "Minus_region": "cold", "Plus_region": "warm"})

    @slow
    def test_pipes_end_on_the_exact_contour(self):
        # With 14, Gmsh's first mesh has a sliver in a neck.
        for seed in sorted({14, *range(sample_size(4, 50))}):
            with self.subTest(seed):
                run = self.solve(self.pipes(seed), NO_ESTIMATE, "Output/Fields = none")
                print(f"{seed}: {run['steps']} steps, {run['remeshings']} remeshings, "
                      f"error {run.error:.1e}, {run['seconds']:.1f} s", flush=True)
                self.assertLess(run.error, 5e-3)
