#include "app/program.h"
#include "support/support.h"

#include <regex>

#include <cmath>
#include <set>
#include <sstream>

namespace support
{
namespace
{
std::string output_of(const Words &arguments)
{
  std::ostringstream out, err;
  EXPECT_EQ(steadyfront::run_program(arguments, out, err, MPI_COMM_WORLD), 0) << err.str();
  return out.str();
}

/// The JSON entry of one velocity.
std::string rating(const std::string &report, const std::string &name)
{
  for (int k = 0;; ++k)
    if (std::string entry = json_at(report, "/velocities/" + std::to_string(k));
        json_at(entry, "/name") == name)
      return entry;
}

TEST(Analyze, RatesThePapersVelocities)
{
  const std::string report =
      command("analyze", example("porous_medium"), {"--json", "--constant=Kp=3"}).out;
  EXPECT_EQ(json_at(report, "/criterion/text"), "(0.3333 q1 + q2) a^2");
  EXPECT_EQ(json_at(report, "/velocities/0/name"), "saturation");
  EXPECT_EQ(json_at(rating(report, "saturation"), "/stiff"), "false");
  EXPECT_EQ(json_at(rating(report, "mass"), "/stiff"), "true");
  EXPECT_EQ(json_at(rating(report, "heat"), "/sign"), "-1");
  for (const auto &[name, field] : {std::pair("temperature", "Tp"), {"pressure", "P"}}) {
    EXPECT_EQ(json_at(rating(report, name), "/usable"), "false");
    EXPECT_THAT(json_at(rating(report, name), "/reason"),
                HasSubstr(std::string("leaves ") + field + " with Neumann data only"));
  }
  const std::string text = command("analyze", example("porous_medium")).out;
  const std::string unwrapped = std::regex_replace(text, std::regex("\n    (?=[^ ])"), " ");
  EXPECT_LE(std::count(unwrapped.begin(), unwrapped.end(), '\n'), 30);
}

TEST(Analyze, MeasuredRatesOfResolvedShortWavesMatchTheTheory)
{
  for (const char *name : {"porous_medium", "porous_coupled"}) {
    const auto run =
        command("analyze", example(name), {"Geometry/Cells = 48, 12", "Discretization/Degree = 3"});
    const Table rates = read_csv(run.directory / "growth_rates.csv");
    int n_checked = 0;
    for (std::size_t k = 0; k < rates.at("wave_number").size(); ++k)
      if (rates.at("wave_number")[k] > 4.5 && rates.at("wave_number")[k] < 20) {
        EXPECT_NEAR(rates.at("measured")[k] / rates.at("predicted")[k], 1, 0.01);
        ++n_checked;
      }
    EXPECT_GE(n_checked, 6);
  }
}

TEST(Analyze, TheLargestStableStepIsWhereThePapersAlgorithmTurnsUnstable)
{
  Words words = {"Geometry/Cells = 10, 10", "Discretization/Degree = 1"};
  words.push_back("Start from = " + solved(example("porous_medium"), words).directory.string());
  words.emplace_back("--json");
  const std::string report = command("analyze", example("porous_medium"), words).out;
  for (const std::string velocity : {"saturation", "mass"})
    for (const double factor : {0.95, 1.05}) {
      const double step =
          factor * std::stod(json_at(rating(report, velocity), "/largest_stable_step"));
      EXPECT_EQ(command("run", example("porous_medium"),
                        {words[0], words[1], "Geometry/Initial interface = 1 + 0.01*cos(5*x)",
                         "Iteration/Velocity = " + velocity,
                         "Iteration/Time step = " + digits(step), "Iteration/Acceleration = none"})
                    .status,
                factor < 1 ? 0 : 3);
    }
}

TEST(Analyze, KnowsEachExamplesClassAndVerdict)
{
  for (const auto &[name, expected] : {std::pair("class_a", "Afalsetrue"),
                                       {"class_b", "Bfalsetrue"},
                                       {"class_d", "Dtruetrue"},
                                       {"stefan", "nulltruetrue"},
                                       {"ill_posed", "nulltruefalse"}}) {
    const std::string report =
        command("analyze", example(name), {"--json", "Analysis/Measure = false"}).out;
    EXPECT_EQ(json_at(report, "/class") + json_at(report, "/separated") +
                  json_at(report, "/well_posed"),
              expected);
  }
  EXPECT_THAT(rating(command("analyze", example("class_d"), {"--json"}).out, "u_minus"),
              HasSubstr("w.v = 0"));
  EXPECT_THAT(command("analyze", example("two_phase_column")).out,
              HasSubstr("locally frozen, linearised"));
}

TEST(Analyze, TakesTheUsersGlobalFluxes)
{
  // With K+ = 3 and K- = 1, the criterion is 2 q1 + 6 q2.
  const auto report = [](const std::string &fluxes) {
    return command("analyze", example("porous_medium"),
                   {"--json", "--constant=Kp=3", "Analysis/Fluxes = " + fluxes});
  };
  EXPECT_EQ(json_at(report("Tm_n = 3, s_n = -1").out, "/well_posed"), "false");
  EXPECT_EQ(json_at(rating(report("Tm_n = 3, s_n = -2").out, "mass"), "/sign"), "1");
  EXPECT_EQ(json_at(rating(report("Tm_n = 3, s_n = -0.5").out, "mass"), "/sign"), "-1");
  expect_message(report("Tm_n = 3"), 2, {"Give it too"});
}

TEST(Analyze, WarnsOfAFragileProblem)
{
  // The term is proportional to water_n k_water + r ice_n k_ice.
  const auto run = command("analyze", example("stefan"),
                           {"--json", "Analysis/Fluxes = water_n = 1/0.6, ice_n = -0.8/2.2"});
  EXPECT_NEAR(std::stod(json_at(run.out, "/fragile_ratio")), 1.25, 1e-6);
  EXPECT_THAT(run.err, HasSubstr("fragile"));

  // The data give this term a root near 1/depth, but there is no second side.
  const auto one_sided =
      command("analyze", example("bernoulli_lobed"),
              {"--json", "Model/Sources = u: 1", "Analysis/Fluxes = u_n = -1.5",
               "Model/Interface conditions = level: u = 0; slope: u_n = -1.5 + 2*(r - 1.2)"});
  EXPECT_EQ(json_at(one_sided.out, "/fragile_ratio"), "null");
}

TEST(Study, GivesOrdersAgainstTheExactSolutionOrTheFinestRun)
{
  const Table exact = read_csv(command("study", example("porous_medium"),
                                       {"Geometry/Cells = 10, 4", "Discretization/Degree = 1"})
                                   .directory /
                               "study.csv");
  EXPECT_NEAR(exact.at("interface_order").at(2), 2, 0.05);
  const Table finest =
      read_csv(command("study", example("class_d"),
                       {"Geometry/Cells = 16, 2", "Discretization/Degree = 2", "Study/Runs = 4"})
                   .directory /
               "study.csv");
  EXPECT_EQ(finest.at("unknowns").size(), 3);
  EXPECT_NEAR(finest.at("interface_everywhere_order").at(1), 3, 0.25);
  const Table degrees = read_csv(
      command("study", example("porous_medium"), {"Geometry/Cells = 10, 4", "Study/Over = degrees"})
          .directory /
      "study.csv");
  EXPECT_THAT(degrees.at("degree"), testing::ElementsAre(2, 3, 4));
  EXPECT_GT(degrees.at("interface_everywhere_factor").at(2), 5);
}

TEST(Sweep, FollowsInteriorBernoulliThroughItsFold)
{
  const auto run = command("sweep", example("bernoulli_interior"));
  ASSERT_EQ(run.status, 0) << run.err;
  const Table table = read_csv(run.directory / "sweep.csv");
  std::vector<double> radii_at_three;
  int n_folds = 0;
  for (std::size_t k = 0; k < table.at("Q").size(); ++k) {
    const double q = table.at("Q")[k], radius = table.at("mean_radius")[k],
                 rate = table.at("growth_rate")[k];
    if (table.at("fold")[k] == 1) {
      ++n_folds;
      EXPECT_NEAR(q, M_E, 1e-4);
      EXPECT_NEAR(radius, 1 / M_E, 1e-4);
      continue;
    }
    EXPECT_EQ(table.at("stable")[k], n_folds == 0 ? 1 : 0);
    // The round mode: V = Q - 1/(R log(1/R)) points outward.
    EXPECT_NEAR(rate, q * q * (std::log(1 / radius) - 1), 2e-3 * q * q);
    if (q == 3)
      radii_at_three.push_back(radius);
  }
  EXPECT_EQ(n_folds, 1);
  EXPECT_THAT(radii_at_three, testing::ElementsAre(testing::DoubleNear(0.538449650261, 1e-7),
                                                   testing::DoubleNear(0.220438937109, 1e-7)));
  EXPECT_THAT(contents(run.directory / "sweep.svg"), HasSubstr(">fold<"));
  EXPECT_THAT(contents(run.directory / "sweep.pvd"), HasSubstr("sweep-plus-0020.vtu"));
}

TEST(Sweep, EndsOnItsLastValueAlsoAcrossNewReferenceMeshes)
{
  const auto run = command("sweep", example("bernoulli_l_shape"),
                           {"Sweep/Constant = Q", "Sweep/To = 2", "Output/Fields = none"});
  ASSERT_EQ(run.status, 0) << run.err;
  const Table table = read_csv(run.directory / "sweep.csv");
  EXPECT_EQ(table.at("Q").back(), 2);
  EXPECT_NEAR(table.at("minus_volume").back() /
                  solved(example("bernoulli_l_shape"), {"--constant=Q=2"})["/volumes/minus"],
              1, 5e-3);
}

TEST(Sweep, MovesTheWallsOfABox)
{
  const auto run = command("sweep", example("porous_medium"),
                           {"Sweep/Constant = L", "Sweep/To = 3", "Sweep/Step = 0.5"});
  ASSERT_EQ(run.status, 0) << run.err;
  const Table table = read_csv(run.directory / "sweep.csv");
  ASSERT_EQ(table.at("L"), (std::vector<double>{2, 2.5, 3}));
  for (std::size_t k = 0; k < 3; ++k)
    EXPECT_NEAR(table.at("minus_volume")[k] + table.at("plus_volume")[k],
                2 * M_PI * table.at("L")[k], 1e-9);
}

TEST(Examples, EachRunsAndSoDoesItsRecordedInput)
{
  int count = 0;
  for (const fs::directory_entry &entry :
       std::set<fs::directory_entry>(fs::directory_iterator(source_file("parameter_files")), {})) {
    if (entry.path().extension() != ".prm")
      continue;
    const auto first = command("run", fs::relative(entry.path()));
    EXPECT_EQ(first.status, entry.path().stem() == "ill_posed" ? 3 : 0)
        << entry.path() << first.err;
    if (count++ % 4 != 0 && !is_full())
      continue;
    const auto second = command("run", first.directory / "parameters.prm");
    EXPECT_EQ(second.status, first.status);
    EXPECT_EQ(interface_distance(first, second), 0) << entry.path();
  }
  EXPECT_GE(count, 17);
}

TEST(Parameters, TheManualsReferenceIsCurrent)
{
  EXPECT_EQ(output_of({"parameters", "--markdown"}), contents(source_file("doc/parameters.md")));
}

TEST(Parameters, ThePrintedDefaultsCanBeReadBack)
{
  for (const std::string format : {"prm", "json"}) {
    const fs::path defaults =
        written(scratch("defaults." + format), output_of({"parameters", "--" + format}));
    solved(written(scratch("case.prm"),
                   "include " + defaults.string() + "\ninclude " + example("stefan").string()));
  }
}
} // namespace
} // namespace support
