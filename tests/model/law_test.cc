#include "support/parts.h"

#include "base/fallbacks.h"
#include "model/derivatives.h"
#include "model/formula_parser.h"
#include "model/law.h"
#include "model/written_out.h"

namespace steadyfront
{
namespace
{
Formula in_one_field(const std::string &text)
{
  Scope scope = basic_scope();
  add_position(scope, 2);
  scope.values["u"] = field_at(0).value;
  scope.values["u_x"] = field_at(0).gradient[0];
  scope.values["u_y"] = field_at(0).gradient[1];
  return parse_formula(text, scope, "test");
}

Equations with_flux(const std::string &x, const std::string &y)
{
  Model model;
  model.set_flux(model.add_field("u", Side::minus), {in_one_field(x), in_one_field(y)});
  return written_out(model.equations(), 2, false);
}

/// At x = 2, with u = 3 and grad u = (0.6, 0.8).
Variables sample_point()
{
  Variables variables = variables_at({2, 0, 0}, {});
  variables[slot::value(0)] = 3;
  set_gradient(variables, 0, {0.6, 0.8, 0});
  return variables;
}

TEST(Law, HeldSlopesAreTheCoefficientsHoweverTheFluxIsTyped)
{
  for (const auto &[flux, slope] :
       std::map<std::string, double>{{"u*sqrt(u_x^2 + u_y^2)*u_x", 3},
                                     {"u_x*(u_x*u_x + u_y*u_y)", 1},
                                     {"(1 + u_x)*(u*u_x)", 4.8},
                                     {"u_x/(1 + u_y*u_x)", 1 / 1.48},
                                     {"exp(u_x)*(u_x + x)", std::exp(0.6)},
                                     {"x > 1 ? u*u_x : u_x", 3},
                                     {"atan(u_x)", 1 / 1.36}})
    EXPECT_NEAR(
        FormulaProgram({held_derivative(in_one_field(flux), slot::gradient(0, 0))})(sample_point()),
        slope, 1e-14)
        << flux;
  EXPECT_EQ(FormulaProgram({held_derivative(in_one_field("u*u_x + x*u"), slot::value(0))})(
                sample_point()),
            2);
}

TEST(Law, ATypedLaplacianKeepsTheFastPath)
{
  EXPECT_TRUE(with_flux("-2*u_x", "-u_y*2").is_laplacian(Side::minus));
  for (const char *other : {"-3*u_y", "-2*u_y + 1", "-2*u_y - u_x", "-2*u_y*u", "-2*u_y + u"})
    EXPECT_FALSE(with_flux("-2*u_x", other).is_laplacian(Side::minus)) << other;
  EXPECT_TRUE(with_flux("-exp(u)*u_x + x", "-exp(u)*u_y").fields[0].is_isotropic);
}

TEST(Law, AFluxThatRunsUphillIsRefused)
{
  const Equations equations = with_flux("u_x", "u_y");
  Law law(equations, Side::minus, Law::Use::cells);
  EXPECT_THAT([&] { law.evaluate(sample_point()); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("[-u_x, -u_y]")));
}

TEST(Law, ASlopeThatIsNotFiniteIsCounted)
{
  FallbackLog log;
  const FallbackScope scope(&log);
  TermValues root({{in_one_field("sqrt(u)"), ""}}, {slot::value(0)});
  EXPECT_TRUE(root.try_at(sample_point()));
  EXPECT_EQ(log.count(Fallback::slope_not_finite), 0U);
  EXPECT_TRUE(root.try_at({}));
  EXPECT_EQ(log.count(Fallback::slope_not_finite), 1U);
}

TEST(Law, ShearRatesOfKnownFlowsAroundAnAxis)
{
  Model model;
  const Flow flow = model.add_flow({"u", "v", "w", "p"}, Side::minus);
  const FormulaProgram rate({without_stand_ins(model.shear_rate(flow.velocity[1]),
                                               written_out(model.equations(), 2, true))});
  const auto rate_at = [&](const double x, const Vec3 &velocity, const Vec3 &by_x,
                           const Vec3 &by_y) {
    Variables variables = variables_at({x, 0, 0}, {});
    for (unsigned i = 0; i < 3; ++i) {
      variables[slot::value(i)] = velocity[i];
      set_gradient(variables, i, {by_x[i], by_y[i], 0});
    }
    return rate(variables);
  };
  EXPECT_EQ(rate_at(2, {0, 0, 6}, {0, 0, 3}, Vec3::Zero()), 0) << "rigid rotation";
  EXPECT_DOUBLE_EQ(rate_at(2, {0, 0, 0.5}, {0, 0, -0.25}, Vec3::Zero()), 0.5) << "the vortex 1/x";
  for (const double x : {0., 2.})
    EXPECT_DOUBLE_EQ(rate_at(x, {-x / 2, 0, 0}, {-0.5, 0, 0}, {0, 1, 0}), std::sqrt(3))
        << "stretching";
}

TEST(Law, OnlyConstraintsReadIntegralsAndOnlyTheirOwnModels)
{
  Model model, other;
  const Field u = model.add_field("u", Side::minus);
  EXPECT_THROW(model.set_source(u, model.volume(Side::minus)), InputError);
  EXPECT_THROW(model.add_interface_condition("a", u.value - other.add_unknown("c", 1)), InputError);
}
} // namespace
} // namespace steadyfront
