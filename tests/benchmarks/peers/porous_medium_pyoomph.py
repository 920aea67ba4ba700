# Usage: python3 porous_medium_pyoomph.py N Kp Km [pyoomph options, e.g. --petsc_mumps]
import sys
import numpy
from pyoomph import (DirichletBC, EnforcedBC, GlobalLagrangeMultiplier, InitialCondition,
                     InterfaceEquations, NeumannBC, PeriodicBC, Problem, RectangularQuadMesh,
                     WeakContribution)
from pyoomph.expressions import sin, testfunction, var, var_and_test, weak
from pyoomph.equations.poisson import PoissonEquation
from pyoomph.equations.ALE import SingleDirectionLaplaceSmoothedMesh, ConnectMeshAtInterface

N, Kp, Km = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])


class Coupling(InterfaceEquations):
    """Tp = Tm and P = Tm by multipliers a = Kp Tp_n and b = P_n, which also fix Tm_n and s_n."""
    def define_fields(self):
        self.define_scalar_field("a", "C2")
        self.define_scalar_field("b", "C2")

    def define_residuals(self):
        up = self.get_opposite_side_of_interface()
        (a, va), (b, vb), (Tm, vTm) = var_and_test("a"), var_and_test("b"), var_and_test("Tm")
        (Tp, vTp), (P, vP) = var_and_test("Tp", domain=up), var_and_test("P", domain=up)
        self.add_residual(weak(Tp - Tm, va) + weak(P - Tm, vb) + weak(a, vTp) + weak(b, vP))
        self.add_residual(-weak((a + b)/(Km + 1), vTm)
                          - weak((Km*b - a)/(Km + 1), testfunction("s")))


class PorousMedium(Problem):
    def define_problem(self):
        self += RectangularQuadMesh(size=[2*numpy.pi, 2], N=[N, 2*N],
                                    name=lambda x, y: "lo" if y < 1 else "up")
        x, Y = var("coordinate_x"), var("lagrangian_y")
        lo = PoissonEquation("Tm") + PoissonEquation("s")
        lo += InitialCondition(mesh_y=0.8*Y, Tm=10, s=1 - Y)
        up = PoissonEquation("Tp", coefficient=Kp) + PoissonEquation("P")
        up += InitialCondition(mesh_y=1.2*Y - 0.4, Tp=10, P=10)
        lo += DirichletBC(s=1, Tm=10, mesh_y=0) @ "bottom"
        up += (DirichletBC(mesh_y=2) + NeumannBC(Tp=-(2 + sin(x)/2))) @ "top"
        lo += (Coupling() + ConnectMeshAtInterface() + EnforcedBC(mesh_y=var("s"))) @ "lo_up"
        for name, eqs in (("lo", lo), ("up", up)):
            eqs += SingleDirectionLaplaceSmoothedMesh("y")
            eqs += PeriodicBC("right", offset=[2*numpy.pi, 0]) @ "left"
            # PeriodicBC ties fields but not node positions: a multiplier gives h(0) = h(2 pi).
            self += GlobalLagrangeMultiplier(**{"tie_" + name: 0}) @ ("seam_" + name)
            tie, vtie = var_and_test("tie_" + name, domain="seam_" + name)
            for side, sign in (("left", 1), ("right", -1)):
                eqs += (WeakContribution(sign*var("mesh_y"), vtie)
                        + WeakContribution(sign*tie, "mesh_y")) @ ("lo_up/" + side)
            self += eqs @ name


with PorousMedium() as problem:
    problem.solve(newton_solver_tolerance=1e-11)
    nodes = problem.get_mesh("lo/lo_up").nodes()
    x, h = numpy.array(sorted((n.x(0), n.x(1)) for n in nodes)).T
    exact = numpy.ones_like(x)
    for _ in range(50):
        exact = 1 - numpy.sin(x)*numpy.sinh(exact)/(4*numpy.cosh(2))
    error = "error=%.3e" % abs(h - exact).max() if Km == 1 else ""
    steps = len(problem.get_last_residual_convergence()) - 1
    print("RESULT N=%d unknowns=%d steps=%d" % (N, problem.ndof(), steps),
          error, "h=" + ",".join("%.13f" % v for v in h[:-1:N//2]))
