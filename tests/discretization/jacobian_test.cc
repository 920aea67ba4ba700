#include "support/parts.h"

#include "iteration/local_model.h"

namespace steadyfront
{
namespace
{
/// A nonlinear problem on a few cells, whose first guess is well off.
struct TaylorCase
{
  std::string name, file;
  support::Words settings;
};

void PrintTo(const TaylorCase &which, std::ostream *stream)
{
  *stream << which.name;
}

const std::vector<TaylorCase> taylor_cases = {
    {"general_flux",
     "tests/problems/laws/p_laplacian.prm",
     {"Geometry/Cells = 8, 2", "Model/Fluxes = u: [-k*u_x - 0.2*u*u_y + 0.3*u^2, -k*u_y]"}},
    {"elasticity",
     "tests/problems/laws/hole_of_equal_strength.prm",
     {"Geometry/Cells = 8, 2", "Geometry/Initial interface = 1 + 0.1*cos(2*theta)",
      "Model/Fluxes = a: [-sxx - 0.1*sxx^3, -sxy]; b: [-sxy, -syy - 0.1*syy^3]"}},
    {"advection",
     "parameter_files/porous_coupled.prm",
     {"Geometry/Cells = 6, 2", "Geometry/Initial interface = 1 + 0.1*sin(x)",
      "Model/Sources = Tp: -3*Tp*Tp_x + Tp*Tp_y", "Model/Diffusivities = Tp: 1 + 0.01*Tp^2"}},
    {"flow",
     "tests/problems/flow/film_with_inertia.prm",
     {"Geometry/Cells = 6, 2", "Model/Minus density = 20",
      "Model/Minus viscosity = (1 + shear_rate(u)^2)^(-0.1)"}},
    {"curvature",
     "tests/problems/equations/gibbs_thomson.prm",
     {"Geometry/Cells = 8, 2", "Model/Diffusivities = ice: 1 + 0.3*ice^2"}},
    {"axisymmetry",
     "tests/problems/laws/swirling_bucket.prm",
     {"Geometry/Cells = 4, 2", "Geometry/Initial interface = 1 + 0.1*cos(pi*x)",
      "Model/Minus viscosity = 1"}},
    {"constraint",
     "tests/problems/laws/swimming_drop.prm",
     {"Geometry/Cells = 6, 2",
      "Geometry/Initial interface = 1 + 0.1*cos(2*theta) + 0.05*sin(theta)",
      "Model/Surface tension = 15*exp(-T/15)", "Model/Plus density = 1"}}};

class Taylor : public testing::TestWithParam<TaylorCase>
{
protected:
  void SetUp() override
  {
    support::Words settings = GetParam().settings;
    settings.emplace_back("Discretization/Degree = 2");
    front = support::front_of(support::input_of(GetParam().file, settings));
    front->solve_first({1e-13});
  }

  /// Each remainder must fall nearly with the square of the step, unless it is rounding error.
  static void expect_second_order(const Values &long_step, const Values &short_step,
                                  const double shortening, const Values &rounding)
  {
    ASSERT_TRUE((long_step.array() > 100 * rounding.array()).any()) << "nothing is nonlinear";
    for (Index k = 0; k < long_step.size(); ++k)
      EXPECT_LT(short_step[k], std::pow(shortening, 1.9) * long_step[k] + rounding[k])
          << "part " << k;
  }

  std::unique_ptr<Front> front;
};

TEST_P(Taylor, TheFieldsJacobianLeavesSecondOrderRemainders)
{
  const CoupledSystem &solved = front->fixed().coupled_system();
  const auto system = solved.on(front->cache()->dofs(front->dofs().resolution));
  system->place(solved.placed(), false);
  // Away from the solution, where the terms that vanish on it count too.
  const Values &scales = front->fixed().solver().scales();
  Values fields =
      front->state().fields + 0.01 * scales.cwiseProduct(support::random_vector(scales.size(), 1));
  Values direction = scales.cwiseProduct(support::random_vector(scales.size(), 2));

  Residuals base, slope{direction, Values::Zero(front->dofs().interface.n_nodes())};
  system->assemble(fields, base, Linearization::newton);
  system->multiply(direction, slope.fields);
  system->add_moment_product(direction, slope.moments);
  const auto sizes = [&](const Values &of_fields, const Values &moments) {
    const Values by_field = system->magnitudes(of_fields);
    return (Values(by_field.size() + 1) << by_field, largest(moments)).finished();
  };
  const auto remainders = [&](const double step) {
    Values moved = fields + step * direction;
    Residuals there;
    system->assemble(moved, there, Linearization::none);
    return sizes(there.fields - base.fields - step * slope.fields,
                 there.moments - base.moments - step * slope.moments);
  };
  expect_second_order(remainders(1e-5), remainders(1e-6), 0.1,
                      1e-14 * sizes(slope.fields, slope.moments));
}

TEST_P(Taylor, TheStepLeavesSecondOrderRemainders)
{
  const LocalModel model(*front);
  StepEquations equations = model.equations();
  equations.reduction = 1e-8;
  const LinearStep step = front->solve_linearized(equations);
  ASSERT_TRUE(step.is_converged);
  const Increment &change = step.change;

  const Problem &problem = front->problem();
  const auto motion = problem.geometry->start(front->dofs().interface, problem.has_conditions);
  motion->move_to(front->state().displacement);
  StateResidual residual(problem, front->fixed().coupled_system(), *motion);
  const State &state = front->state();
  const StateResidual::Evaluation base = residual(state, true);
  const Values constraints = equations.constraints(base.traces.value());

  // Newton's step removes the residual at first order, so a share of it removes that share.
  const auto remainders = [&](const double share) {
    const StateResidual::Evaluation there = residual(
        {state.fields + share * change.fields, state.displacement + share * change.interface,
         state.constants + share * change.border.head(state.constants.size())},
        true);
    Values moments =
        there.moments - (1 - share) * base.moments +
        share * equations.multipliers * change.border.tail(equations.multipliers.cols());
    for (const auto &[node, target] : equations.targets)
      moments[node] = 0;
    return Values(
        Vec3(largest(there.fields - (1 - share) * base.fields), largest(moments),
             largest(equations.constraints(there.traces.value()) - (1 - share) * constraints)));
  };
  expect_second_order(remainders(0.02), remainders(0.002), 0.1, Values::Constant(3, 1e-11));
}

INSTANTIATE_TEST_SUITE_P(Jacobians, Taylor, testing::ValuesIn(taylor_cases),
                         [](const auto &which) { return which.param.name; });

TEST(LocalJacobian, LeavesLinearizedProblemFewIterations)
{
  for (const char *cells : {"Geometry/Cells = 8, 2", "Geometry/Cells = 16, 4"}) {
    const auto front = support::front_of(support::input_of(
        "parameter_files/porous_medium.prm", {cells, "Discretization/Linear solver = direct"}));
    front->solve_first({});
    const LinearStep step = front->solve_linearized(LocalModel(*front).equations());
    EXPECT_TRUE(step.is_converged);
    EXPECT_LE(step.iterations, 8U) << cells;
  }
}

TEST(LinearizedProblem, SaysWhenItHasNotConverged)
{
  const auto front = support::front_of(
      support::input_of("parameter_files/porous_medium.prm", {"Geometry/Cells = 4, 1"}));
  front->solve_first({});
  const LocalModel model(*front);
  StepEquations equations = model.equations();
  equations.reduction = -1;
  EXPECT_FALSE(front->solve_linearized(equations).is_converged);
}

TEST(StateResidual, DependsOnTheStateAlone)
{
  const auto front = support::front_of(
      support::input_of("tests/problems/laws/swimming_drop.prm", {"Geometry/Cells = 4, 1"}));
  front->solve_first({});
  const Problem &problem = front->problem();
  const auto motion = problem.geometry->start(front->dofs().interface, problem.has_conditions);
  motion->move_to(front->state().displacement);
  StateResidual residual(problem, front->fixed().coupled_system(), *motion);
  State other = front->state();
  other.constants[0] += 1;
  other.displacement.array() += 0.1;

  const StateResidual::Evaluation first = residual(front->state(), true);
  EXPECT_GT(largest(residual(other, true).fields - first.fields), 0.1);
  const StateResidual::Evaluation again = residual(front->state(), true);
  EXPECT_EQ(again.fields, first.fields);
  EXPECT_EQ(again.traces.value().constraints, first.traces.value().constraints);
}

TEST(NitscheLaw, TracesMeetTheConditionsUpToTheResidualVelocity)
{
  const Input input = support::input_of("tests/problems/laws/p_laplacian.prm");
  const Values velocity = Values::Unit(2, 1);
  NitscheLaw law(input.problem.equations(), 2, velocity);
  FacePoint point{{2, 1, 0}, Eigen::Matrix3d::Identity(), 1, 30, 0, {}};
  point.frame.topLeftCorner<2, 2>() << 0.8, -0.6, 0.6, 0.8;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Matrix state = support::random_vector(3, seed).transpose();
    law.evaluate(point, state, Linearization::none);
    // The conditions are u = 0, and -|grad u| u_n = Q with the residual as their gap. The
    // coefficient sees the cell's gradient, and such a flux has ten times the penalty.
    const double slope = state(0, 1) - 10 * point.penalty * state(0, 0);
    EXPECT_NEAR(law.traces(0, 0), 0, 1e-12);
    EXPECT_NEAR(law.traces(0, 1), slope, 1e-11);
    EXPECT_NEAR(law.residual, -std::hypot(state(0, 1), state(0, 2)) * slope - 0.296101229341, 1e-8);
  }
}
} // namespace
} // namespace steadyfront
