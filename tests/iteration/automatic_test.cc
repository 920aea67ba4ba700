#include "support/support.h"

#include <cmath>
#include <random>

namespace support
{
namespace
{
TEST(Automatic, ThePapersExampleTakesFewSolvesOnEveryMesh)
{
  for (const char *cells : {"10, 10", "20, 20", "40, 40", "80, 80", "160, 160"})
    EXPECT_LE(solved(example("porous_medium"),
                     {std::string("Geometry/Cells = ") + cells, "Output/Fields = none"})["/solves"],
              12)
        << cells;
}

TEST(Automatic, ConvergesFromAnyFlatStart)
{
  for (int tenths = 2; tenths <= 18; ++tenths) {
    const auto run =
        solved(example("porous_medium"), {"Geometry/Initial interface = " + digits(tenths / 10.),
                                          "Iteration/Coarse to fine = false"});
    EXPECT_LT(run["/errors/interface"], 1e-6);
    EXPECT_LE(run["/solves"], 12) << tenths;
  }
}

TEST(Automatic, AStiffVelocityOfEitherSignTakesNoMoreStepsOnFinerMeshes)
{
  for (const char *velocity : {"Iteration/Velocity = mass", "Iteration/Velocity = -mass",
                               "Iteration/Velocity = mass - 2*heat"})
    for (const char *cells : {"Geometry/Cells = 16, 4", "Geometry/Cells = 128, 32"})
      EXPECT_LE(solved(example("porous_coupled"), {velocity, cells, "Discretization/Degree = 2",
                                                   "Iteration/Coarse to fine = false"})["/solves"],
                12);
}

/// The porous medium with its rows mixed and scaled, its fields recombined, and perhaps upside
/// down.
Words disguised_porous_medium(std::mt19937 &random, const bool upside_down)
{
  std::uniform_real_distribution<> uniform(-1, 1);
  const std::string a = digits(uniform(random)), b = digits(uniform(random)),
                    n = upside_down ? "(-1)" : "1";
  const Words rows = {"s", "Tp - Tm", "P - Tm", "2*Tp_n - 0.5*Tm_n + s_n", "P_n - Tm_n - s_n"};
  std::string conditions;
  for (std::size_t i = 0; i < 5; ++i) {
    conditions +=
        "c" + std::to_string(i) + ": " + digits(std::pow(10., 6 * uniform(random))) + "*(0";
    for (std::size_t j = 0; j < 5; ++j)
      conditions += " + " + digits(uniform(random) + (i == j ? 3 : 0)) + "*(" + rows[j] + ")";
    conditions += ") = 0;";
  }
  const std::string cold = upside_down ? "top: " : "bottom: ",
                    hot = upside_down ? "bottom: " : "top: ";
  return {std::string("Model/Plus fields = ") + (upside_down ? "C, D" : "A, B"),
          std::string("Model/Minus fields = ") + (upside_down ? "A, B" : "C, D"),
          "Model/Definitions = Tp = A + " + a + "*B; P = B; Tm = C; s = D + " + b +
              "*C; Tp_n = " + n + "*(A_n + " + a + "*B_n); P_n = " + n + "*B_n; Tm_n = " + n +
              "*C_n; s_n = " + n + "*(D_n + " + b + "*C_n)",
          "Model/Interface conditions = " + conditions,
          "Model/Boundary conditions = " + cold + "C = 10 + 0.3*cos(x);" + cold + "D = 1 - " + b +
              "*(10 + 0.3*cos(x));" + hot + "B_n = 0.2*sin(2*x);" + hot + "A_n = 1 + sin(x)/4 - " +
              a + "*0.2*sin(2*x)",
          upside_down ? "Geometry/Initial interface = 1.1" : "Geometry/Initial interface = 0.9"};
}

TEST(Automatic, ClassVerdictAndInterfaceSurviveTheAllowedOperationsAndScaling)
{
  const Table plain = solved(example("porous_coupled")).interface();
  std::mt19937 random(3);
  for (int trial = 0; trial < 12; ++trial) {
    const bool upside_down = trial % 2 == 1;
    Words words = disguised_porous_medium(random, upside_down);
    const auto run = solved(example("porous_coupled"), words);
    const std::vector<double> heights = run.interface().at("y");
    for (std::size_t k = 0; k < heights.size(); ++k)
      ASSERT_NEAR(upside_down ? 2 - heights[k] : heights[k], plain.at("y")[k], 2e-9) << trial;
    EXPECT_LE(run["/solves"], 12);

    words.insert(words.end(), {"--json", "Analysis/Measure = false"});
    const std::string report = command("analyze", example("porous_coupled"), words).out;
    EXPECT_EQ(json_at(report, "/class") + json_at(report, "/separated") +
                  json_at(report, "/well_posed"),
              "Ctruetrue");
  }
}

TEST(Automatic, FindsAVelocityWhenEveryDirichletResidualIsSingular)
{
  // The flux through the inner wall is given, so the radius is 0.2 * 11 / 7.
  const auto run =
      solved(example("bernoulli_exterior"), {"Model/Boundary conditions = inner: u_n = 11"});
  EXPECT_LT(largest_on_interface(
                run, [](double x, double y, double) { return std::hypot(x, y) - 2.2 / 7; }),
            1e-6);
  EXPECT_LE(run["/solves"], 20);
}

TEST(Automatic, VaryingDiffusivitiesCostNoMoreStepsAndRaiseNoFalseWarning)
{
  for (const std::string name : {"variable", "nonlinear", "cross"}) {
    const auto run = solved(source_file("tests/data/manufactured_" + name + ".prm"),
                            {"Iteration/Coarse to fine = false"});
    EXPECT_LE(run["/steps"], 8) << name;
    EXPECT_EQ(run.err, "") << name;
  }
}

TEST(Automatic, SolvesAnObstacleProblemWhoseFluxVanishes)
{
  const auto run =
      solved(example("bernoulli_exterior"),
             {"Model/Interface conditions = level: u = 0; slope: u_n = 0", "Model/Sources = u: -20",
              "Exact solution/Interface = 5*(a^2 - r^2) + 10*r^2*log(r/a) - 1"});
  EXPECT_LT(run["/errors/interface_everywhere"], 1e-5);
}

TEST(Automatic, ConvergesWhenTheGrowthRateChangesSignWithTheWaveNumber)
{
  // A film of resistance 0.3 on the minus side: the term is proportional to 1 - 0.3 α.
  const fs::path file = written(scratch("film.prm"), R"(
    subsection Model
      set Minus fields = u
      set Interface conditions = level: u = y/2 + 0.3*(u_n - 1) + 0.5; slope: u = 1.5*y - 0.5 + 0.001*sin(x)
      set Boundary conditions = bottom: u = 0
    end
    subsection Geometry
      set Extent = 2*pi, 2
      set Periodic = x
      set Initial interface = 0.98
    end)");
  const Table table = solved(file).interface();
  for (std::size_t k = 0; k < table.at("x").size(); ++k) {
    EXPECT_NEAR(table.at("u")[k], 1.5 * table.at("y")[k] - 0.5 + 0.001 * std::sin(table.at("x")[k]),
                1e-5);
    EXPECT_NEAR(table.at("u")[k], table.at("y")[k] / 2 + 0.3 * (table.at("u_n")[k] - 1) + 0.5,
                1e-6);
  }
}

TEST(Failures, AnIllPosedProblemIsRefusedEvenWithZeroResidual)
{
  const auto run = command("run", example("ill_posed"));
  expect_message(run, 3, {"ill-posed", "not determined"});
  EXPECT_EQ(run.text("/status"), "ill-posed");
  for (const char *degree : {"Discretization/Degree = 1", "Discretization/Degree = 3"})
    for (const char *start :
         {"Geometry/Initial interface = 1", "Geometry/Initial interface = 1 + 0.3*sin(x)"})
      expect_message(command("run", example("ill_posed"), {degree, start, "Geometry/Cells = 8, 2"}),
                     3, {"ill-posed"});
  // The paper's criterion, with q2 = 0 and K+ = K-.
  expect_message(
      command("run", example("porous_medium"),
              {"Model/Boundary conditions = bottom: s = 0; bottom: Tm = 10; top: Tp_n = 0"}),
      3, {"ill-posed"});
  // Here the term vanishes only to the discretisation error.
  expect_message(
      command("run", example("ill_posed"),
              {"Model/Interface conditions = a: up = um; b: up_n = um_n; c: up = y + "
               "0.1*sin(x)*sinh(y)",
               "Model/Boundary conditions = bottom: um = 0; top: up = y + 0.1*sin(x)*sinh(y)"}),
      3, {"ill-posed"});
}

TEST(Failures, ATermThatVanishesInPlacesIsLocated)
{
  const auto run =
      solved(example("stefan"),
             {"Model/Boundary conditions = bottom: ice = -cos(pi*x/2); top: water = cos(pi*x/2)",
              "Iteration/Maximum steps = 0"});
  EXPECT_THAT(run.err, HasSubstr("vanishes or changes sign near (1, 0.3)"));
}

TEST(Failures, EachEndsWithItsReasonAndTheLastValidState)
{
  const std::vector<std::tuple<Words, std::string, std::string>> cases = {
      {{"Iteration/Maximum steps = 2"}, "out of steps", "Raise Iteration/Maximum steps"},
      {{"Iteration/Velocity = temperature"}, "singular", "Tp with Neumann data only"},
      {{"Iteration/Velocity = -saturation", "Iteration/Time step = 0.2",
        "Iteration/Acceleration = none"},
       "unstable",
       "negate it"},
      {{"--constant=Km=5"}, "tangled", "runs into the wall \"top\" at ("},
      {{"Model/Boundary conditions = bottom: s = 1; top: Tp_n = 2"}, "singular", "not determined"}};
  for (const auto &[words, status, remedy] : cases) {
    const auto run = command("run", example("porous_medium"), words);
    expect_message(run, 3, {remedy});
    EXPECT_EQ(run.text("/status"), status);
    EXPECT_LT(largest_on_interface(run, [](double, double y, double) { return y - 1; }), 1);
    EXPECT_TRUE(fs::exists(run.directory / "solution.pvd"));
  }
}
} // namespace
} // namespace support
