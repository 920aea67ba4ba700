#include "support/support.h"

#include <random>

namespace support
{
namespace
{
std::map<std::string, std::string> files_in(const fs::path &directory)
{
  std::map<std::string, std::string> files;
  for (const fs::directory_entry &entry : fs::directory_iterator(directory))
    files[entry.path().filename()] = contents(entry.path());
  return files;
}

/// The paper's algorithm with small steps, so that there is time to stop it.
const Words slow = {"Iteration/Velocity = saturation", "Iteration/Time step = 0.01",
                    "Iteration/Acceleration = none", "Geometry/Cells = 16, 8",
                    "Resume computation = auto"};

TEST(Results, EveryStepGivesAnAnimationThatTheNextRunRemoves)
{
  const auto first = solved(example("stefan"), {"Output/Fields = every step"});
  const auto steps = static_cast<std::size_t>(first["/steps"]);
  EXPECT_EQ(read_csv(first.directory / "history.csv").at("step").size(), steps + 1);
  EXPECT_THAT(
      contents(first.directory / "solution.pvd"),
      HasSubstr("timestep=\"" + std::to_string(steps) + "\" part=\"2\" name=\"interface\""));
  written(first.directory / "notes.vtu", "mine");

  solved(example("stefan"), {"Output/Fields = none"}, first.directory);
  Words names;
  for (const auto &[name, text] : files_in(first.directory))
    names.push_back(name);
  EXPECT_THAT(names,
              testing::ElementsAre(".run.files", "checkpoint.dat", "history.csv", "history.svg",
                                   "interface.csv", "interface.svg", "log.txt", "notes.vtu",
                                   "parameters.prm", "scene.py", "summary.json"));
}

TEST(Results, SomeoneElsesFileIsNeverOverwritten)
{
  for (const std::string name : {"log.txt", "checkpoint.dat"}) {
    const fs::path directory = written(scratch(name), "my notes").parent_path();
    EXPECT_THAT(solved(example("stefan"), {}, directory).err, HasSubstr(name + ".kept"));
    EXPECT_EQ(contents(directory / (name + ".kept")), "my notes");
  }
}

TEST(Results, ARefusedRunLeavesEarlierResultsUntouched)
{
  const fs::path directory = solved(example("stefan")).directory;
  const auto before = files_in(directory);
  for (const char *mistake : {"Geometry/Cells = 0, 1", "Model/Sources = ice: log(-x)",
                              "Exact solution/Fields = ice: log(-x)"}) {
    EXPECT_EQ(command("run", example("stefan"), {mistake}, directory).status, 2);
    EXPECT_TRUE(files_in(directory) == before) << mistake;
  }
}

TEST(Results, AFullDiskOrABadFolderIsOneClearErrorOnAllRanks)
{
  const fs::path directory = solved(example("stefan")).directory;
  const auto before = files_in(directory);
  // A limit on file size fails a write as a full disk does. MPI's own files must stay out of it.
  const std::string limited = R"( bash -c 'ulimit -f 16; exec "$0" "$@"')";
  expect_message(launched(limited, example("porous_coupled"), {}, directory), 1,
                 {"cannot write", "Free some space"});
  expect_message(launched(on_ranks(2) + " --mca btl self,tcp --mca btl_tcp_if_include lo" + limited,
                          example("porous_coupled"), {}, directory),
                 1, {"cannot write"});
  EXPECT_TRUE(files_in(directory) == before);
  expect_message(launched(on_ranks(2), example("stefan"), {}, directory / "log.txt/inside"), 1,
                 {"cannot write to the output directory"});
}

TEST(Results, BadInputOnOneRankIsReportedOnce)
{
  expect_message(launched(on_ranks(3), example("stefan"), {"Model/Sources = ice: log(1.9 - x)"}), 2,
                 {"source of \"ice\"", "not finite"});
}

TEST(Results, NamesStayTextInCsvJsonAndSvg)
{
  const auto run = command(
      "analyze", example("stefan"),
      {"--json",
       R"(Model/Interface conditions = @a<&>, "b": water = 0; c: ice = 0; d: ice_n = water_n)"});
  EXPECT_THAT(json_at(run.out, "/velocities"), HasSubstr(R"("@a<&>, \"b\"")"));
  EXPECT_THAT(contents(run.directory / "growth_rates.csv"), HasSubstr(R"("'@a<&>, ""b""",)"));
  EXPECT_THAT(contents(run.directory / "growth_rates.svg"),
              HasSubstr("@a&lt;&amp;&gt;, &quot;b&quot;"));
}

TEST(Checkpoint, ARunKilledAtRandomMomentsResumesToTheSameInterface)
{
  if (!is_full())
    GTEST_SKIP() << "slow";
  const auto whole = launched("", example("porous_coupled"), slow);
  std::mt19937 random(5);
  int n_resumed = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const double moment = 0.2 + std::uniform_real_distribution<>(0, whole["/seconds"])(random);
    const fs::path directory =
        launched("exec timeout --foreground -s KILL " + std::to_string(moment),
                 example("porous_coupled"), slow)
            .directory;
    // The automatic settings finish the job quickly, and must reach the same interface.
    const auto resumed = launched(trial % 4 == 0 ? on_ranks(2 + trial % 3) : "",
                                  example("porous_coupled"), {slow[3], slow[4]}, directory);
    ASSERT_EQ(resumed.status, 0) << resumed.err;
    EXPECT_LT(interface_distance(resumed, whole), 2 * 1e-10 * 6.3) << moment;
    n_resumed += resumed.out.find("Resuming") != std::string::npos ? 1 : 0;
  }
  EXPECT_GT(n_resumed, 5);
}

TEST(Checkpoint, SignalsWriteOneAndStop)
{
  for (const std::string signal : {"INT", "TERM"}) {
    Words endless = slow;
    endless.insert(endless.end(),
                   {"Iteration/Time step = 1e-5", "Iteration/Maximum steps = 10000000"});
    const auto run = launched("timeout --foreground --preserve-status -s " + signal + " 4",
                              example("porous_coupled"), endless);
    expect_message(run, 1, {"interrupted", "Resume computation = true"});
    EXPECT_THAT(solved(example("porous_coupled"), {"Resume computation = true"}, run.directory).out,
                HasSubstr("Resuming"));
  }
}

TEST(Checkpoint, FormatOneStillOpens)
{
  for (const auto &[name, cells] : std::map<std::string, std::string>{
           {"manufactured_laplace", "12, 4"}, {"sphere_front", "8, 1"}, {"plane_front", ""}}) {
    const fs::path directory =
        written(scratch("results/checkpoint.dat"),
                contents(source_file("tests/data/format_1_" + name + ".dat")))
            .parent_path();
    EXPECT_LE(solved(source_file("tests/data/" + name + ".prm"),
                     {"Resume computation = true", "Iteration/Tolerance = 1e-8",
                      "Geometry/Cells = " + cells},
                     directory)["/steps"],
              1)
        << name;
  }
}

TEST(Checkpoint, ASphereResumesOnTheNodesOfItsFormat)
{
  const auto resumed = [](const fs::path &directory) {
    return solved(source_file("tests/data/sphere_front.prm"), {"Resume computation = true"},
                  directory);
  };
  const std::string stored = contents(source_file("tests/data/format_1_sphere_front.dat"));
  for (const auto &[format, directory] : std::map<std::string, fs::path>{
           {"1", resumed(written(scratch("old/checkpoint.dat"), stored).parent_path()).directory},
           {"3", solved(source_file("tests/data/sphere_front.prm")).directory}}) {
    EXPECT_THAT(contents(directory / "checkpoint.dat"), HasSubstr("\"format\":" + format));
    EXPECT_LE(resumed(directory)["/steps"], 1) << format;
  }
}

TEST(Checkpoint, OneThatIsDamagedMissingOrForeignIsRefusedByName)
{
  const fs::path directory = solved(example("stefan")).directory,
                 file = directory / "checkpoint.dat";
  const auto resumed = [&](const std::string &word) {
    return command("run", example("stefan"), {"Resume computation = true", word}, directory);
  };
  expect_message(resumed("--constant=k_ice=3"), 2, {"checkpoint.dat", "another problem", "k_ice"});
  expect_message(resumed("Geometry/Extent = 2, 2"), 2, {"another problem", "Geometry/Extent"});
  std::string bytes = contents(file);
  written(file, bytes.substr(0, bytes.size() / 2));
  expect_message(resumed("Dimension = 2"), 2, {"checkpoint.dat", "damaged"});
  bytes[bytes.size() - 20] ^= 1;
  written(file, bytes);
  expect_message(resumed("Dimension = 2"), 2, {"checkpoint.dat", "damaged"});
  fs::remove(file);
  expect_message(resumed("Dimension = 2"), 2, {"no checkpoint"});
}

TEST(Checkpoint, AFinishedRunStartsOneOnAFinerMesh)
{
  for (const char *name : {"porous_coupled", "buried_pipe"}) {
    const auto coarse = solved(example(name));
    const auto fresh = solved(example(name), {"Discretization/Refinements = 1"});
    const auto warm = solved(example(name), {"Discretization/Refinements = 1",
                                             "Start from = " + coarse.directory.string()});
    EXPECT_LT(warm["/steps"], fresh["/steps"] - 2);
    EXPECT_NEAR(warm["/volumes/plus"], fresh["/volumes/plus"], 1e-7);
  }
}
} // namespace
} // namespace support
