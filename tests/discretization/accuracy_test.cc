#include "support/support.h"

#include <cmath>

namespace support
{
namespace
{
/// Every test here must hold with either linear solver.
class Accuracy : public testing::TestWithParam<std::string>
{
protected:
  static Words with(const unsigned degree, Words words)
  {
    words.push_back("Discretization/Linear solver = " + GetParam());
    words.push_back("Discretization/Degree = " + std::to_string(degree));
    return words;
  }

  static Words papers_algorithm(const int cells, const std::string &velocity, const double step,
                                const unsigned degree = 1)
  {
    return with(degree,
                {"Geometry/Cells = " + std::to_string(cells) + ", " + std::to_string(cells),
                 "Iteration/Velocity = " + velocity, "Iteration/Time step = " + digits(step),
                 "Iteration/Acceleration = none", "Output/Fields = none"});
  }

  static fs::path manufactured(const std::string &name)
  {
    return source_file("tests/data/manufactured_" + name + ".prm");
  }
};

/// The paper's Tables 1 and 2: cells, and the errors of the interface, T and s.
const std::vector<std::tuple<int, double, double, double>> paper_table = {
    {10, 3.1e-3, 7.5e-3, 2.8773e-5},
    {20, 8.0341e-4, 1.9e-3, 6.4127e-6},
    {40, 2.0019e-4, 4.8504e-4, 1.6201e-6}};

TEST_P(Accuracy, DegreeOneHasAQuarterOfThePapersErrorWithEitherVelocity)
{
  for (const auto &[velocity, step] : {std::pair("saturation", 0.2), {"mass", 0.02}}) {
    std::vector<support::Run> runs;
    for (const auto &[cells, interface, temperature, saturation] : paper_table) {
      runs.push_back(solved(example("porous_medium"), papers_algorithm(cells, velocity, step)));
      EXPECT_LT(runs.back()["/errors/interface"], interface / 4);
    }
    EXPECT_NEAR(observed_order(runs[0], runs[1], "interface"), 2, 0.1);
    EXPECT_NEAR(observed_order(runs[1], runs[2], "interface"), 2, 0.1);
  }
}

TEST_P(Accuracy, DegreeTwoBeatsAllOfThePapersColumns)
{
  for (const auto &[cells, interface, temperature, saturation] : paper_table) {
    const auto run =
        solved(example("porous_medium"), papers_algorithm(cells, "saturation", 0.2, 2));
    EXPECT_LT(run["/errors/interface"], interface);
    EXPECT_LT(std::max(run["/errors/Tp"], run["/errors/Tm"]), temperature);
    EXPECT_LT(run["/errors/s"], saturation);
  }
}

TEST_P(Accuracy, ThePhysicalVelocitysStableStepHalvesWithTheMesh)
{
  for (const int cells : {10, 20, 40}) {
    solved(example("porous_medium"), papers_algorithm(cells, "mass", 0.8 / cells));
    const auto run =
        command("run", example("porous_medium"), papers_algorithm(cells, "mass", 0.95 / cells));
    expect_message(run, 3, {"unstable", "too large"});
    EXPECT_EQ(run.text("/status"), "unstable");
  }
}

TEST_P(Accuracy, FieldsThatVaryAlongTheInterfaceConvergeAtFullOrder)
{
  for (const char *velocity : {"Iteration/Velocity = level", "Iteration/Velocity = flux"})
    for (unsigned p = 1; p <= 3; ++p)
      expect_order(manufactured("laplace"), with(p, {velocity}), p + 1,
                   {"interface_everywhere", "up", "um"});
}

TEST_P(Accuracy, GeneralOperatorsConvergeAtFullOrder)
{
  for (const char *name : {"variable", "anisotropic", "cross", "nonlinear", "nonlinear_condition"})
    for (unsigned p = 1; p <= 3; ++p) {
      SCOPED_TRACE(name);
      expect_order(manufactured(name), with(p, {}), p + 1, {"interface_everywhere", "up", "um"});
    }
}

TEST_P(Accuracy, AllClassesMatchTheirReferencesInFewSolves)
{
  for (const char *name : {"class_a", "class_b", "porous_coupled", "class_d"})
    for (const char *levels :
         {"Iteration/Coarse to fine = true", "Iteration/Coarse to fine = false"}) {
      const auto run = solved(example(name), with(3, {levels}));
      EXPECT_LT(distance_to_reference(run, name), 1e-6) << name;
      EXPECT_LE(run["/solves"], 20) << name;
      EXPECT_EQ(run.text("/linear_solver"), GetParam());
    }
}

TEST_P(Accuracy, ThreeDimensionsConvergeAtFullOrder)
{
  if (GetParam() == std::string("direct") && !is_full())
    GTEST_SKIP() << "slow";
  expect_order(example("porous_medium_3d"), with(1, {"Geometry/Cells = 20, 20, 6"}), 2);
  expect_order(example("porous_medium_3d"), with(2, {"Geometry/Cells = 12, 12, 1"}), 3);
}

TEST_P(Accuracy, HighDegreesKeepGainingDigits)
{
  double last = 1;
  for (unsigned p = 1; p <= 6; ++p) {
    const double error =
        solved(example("porous_medium"),
               with(p, {"Geometry/Cells = 10, 2"}))["/errors/interface_everywhere"];
    EXPECT_LT(error, last / 5) << p;
    last = error;
  }
}

TEST_P(Accuracy, RanksAgree)
{
  const std::vector<std::pair<std::string, Words>> cases = {
      {"porous_coupled", {"Geometry/Cells = 17, 3"}},
      {"porous_medium_3d", {"Geometry/Cells = 6, 5, 2"}},
      {"porous_medium", {"Geometry/Cells = 1, 1"}},
      {"bernoulli_sphere", {"Geometry/Cells = 12, 2"}},
      {"buried_pipe", {}}};
  for (const auto &[name, words] : cases) {
    if (name == "bernoulli_sphere" && !is_full())
      continue; // It is slow.
    const auto serial = solved(example(name), with(2, words));
    for (const unsigned ranks : {2, 3}) {
      const auto parallel = launched(on_ranks(ranks), example(name), with(2, words));
      ASSERT_EQ(parallel.status, 0) << name << parallel.err;
      EXPECT_EQ(parallel["/ranks"], ranks);
      EXPECT_LT(interface_distance(serial, parallel), 1e-9) << name;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Solver, Accuracy, testing::Values("direct", "multigrid"),
                         [](const auto &test) { return test.param; });
} // namespace
} // namespace support
