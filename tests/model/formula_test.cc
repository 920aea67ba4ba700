#include "support/support.h"

#include "model/derivatives.h"
#include "model/formula_parser.h"
#include "model/formula_program.h"

#include <steadyfront/error.h>

#include <muParser.h>

#include <cmath>
#include <random>

namespace steadyfront
{
namespace
{
Formula parsed(const std::string &text)
{
  Scope scope = basic_scope();
  add_position(scope, 2);
  scope.values["u"] = variable(slot::value(0));
  return parse_formula(text, scope, "test");
}

double value_of(const Formula &formula, const double x, const double u)
{
  Variables variables{{x, 0.5}};
  variables[slot::value(0)] = u;
  return FormulaProgram({formula})(variables);
}

std::string random_formula(std::mt19937 &random, const int depth)
{
  const support::Words leaves = {"x", "u", "2", "0.3", "1.5e-1"};
  const support::Words forms = {"A+B",
                                "A-B",
                                "A*B",
                                "(A)/(2+(B)^2)",
                                "-(A)^2",
                                "sin(A)",
                                "exp(cos(A))",
                                "atan2(A,2+abs(B))",
                                "sqrt(1+(A)^2)",
                                "tanh(A)",
                                "log(3+sin(A))",
                                "(x>0.4 ? A : B)",
                                "(2+cos(A))^(sin(B))",
                                "avg(A,B,1)",
                                "max(A,-99)"};
  if (depth == 0)
    return leaves[random() % leaves.size()];
  std::string text;
  for (const char c : forms[random() % forms.size()])
    text +=
        c == 'A' || c == 'B' ? "(" + random_formula(random, depth - 1) + ")" : std::string(1, c);
  return text;
}

TEST(Formula, RandomFormulasAgreeWithMuParserAndWithDifferenceQuotients)
{
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const std::string text = random_formula(random, 3);
    double x = trial % 2 == 0 ? 0.27 : 0.71, u = 0.61;
    mu::Parser reference;
    reference.DefineVar("x", &x);
    reference.DefineVar("u", &u);
    reference.SetExpr(text);
    const Formula formula = parsed(text);
    EXPECT_NEAR(value_of(formula, x, u), reference.Eval(), 1e-11 * (1 + std::abs(reference.Eval())))
        << text;
    const double quotient =
        (value_of(formula, x, u + 1e-6) - value_of(formula, x, u - 1e-6)) / 2e-6;
    EXPECT_NEAR(value_of(derivative(formula, slot::value(0)), x, u), quotient,
                1e-6 * (1 + std::abs(quotient)))
        << text;
  }
}

TEST(Formula, PrecedenceAndConstantsAreMuParsers)
{
  EXPECT_EQ(constant_value(parsed("2^3^2")), 512);
  EXPECT_EQ(constant_value(parsed("-3^2")), -9);
  EXPECT_EQ(constant_value(parsed("_pi")), M_PI);
  EXPECT_EQ(constant_value(parsed("if(1 > 2 | 3 > 2, sqrt (4), 1.e1)")), 2);
}

TEST(Formula, LinearityIsExact)
{
  for (const char *linear : {"u", "sin(x)*u/exp(y) - x^2", "x > 0 ? u : 2*u"})
    EXPECT_TRUE(is_affine_in_fields(parsed(linear))) << linear;
  for (const char *nonlinear : {"u*u", "1/u", "abs(u)", "u > 1e9", "u > 0 ? u : 2*u"})
    EXPECT_FALSE(is_affine_in_fields(parsed(nonlinear))) << nonlinear;
}

TEST(Formula, ARootIsFlatWhereItIsCutOff)
{
  EXPECT_EQ(value_of(derivative(parsed("max(u, 0)^0.25"), slot::value(0)), 0, -1), 0);
}

TEST(Formula, FunctionsInCppAreDifferentiatedAtAnyScale)
{
  const auto slope_at = [](double (*function)(double), const double u) {
    return value_of(derivative(Formula::call(function, variable(slot::value(0))), slot::value(0)),
                    0, u);
  };
  EXPECT_NEAR(slope_at(std::exp, 1e-14), 1, 1e-8);
  EXPECT_NEAR(slope_at(std::log, 1e-14) * 1e-14, 1, 1e-8);
  EXPECT_NEAR(slope_at(std::log, 1e14) * 1e14, 1, 1e-8);
}

TEST(Formula, WhatMuParserWouldMisreadIsRefused)
{
  for (const char *text :
       {"0,5", "x = 3", "1/0", "sqrt(-1)", "2x", "y**2", "sin(0,5)", "(x", "", "Sin(x)"})
    EXPECT_THROW(parsed(text), InputError) << text;
}
} // namespace
} // namespace steadyfront
