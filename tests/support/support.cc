#include "support/support.h"

#include "app/program.h"

#include <gmsh.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include <cmath>
#include <fstream>
#include <sstream>

namespace support
{
namespace
{
struct ScratchFolder
{
  ScratchFolder() { fs::create_directories(path); }
  ~ScratchFolder()
  {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
  fs::path path = fs::temp_directory_path() / ("steadyfront-tests-" + std::to_string(getpid()));
};

Words arguments_of(const fs::path &file, const Words &words, const fs::path &directory)
{
  Words arguments = {file.string(), "--output", directory.string()};
  for (const std::string &word : words)
    arguments.push_back(word[0] != '-' && word.find('=') != std::string::npos ? "--set=" + word
                                                                              : word);
  return arguments;
}

Words cells_of(const std::string &line)
{
  Words cells;
  std::istringstream stream(line + ",");
  for (std::string cell; std::getline(stream, cell, ',');)
    cells.push_back(cell);
  return cells;
}
} // namespace

bool is_full()
{
  const char *setting = std::getenv("STEADYFRONT_FULL");
  return setting != nullptr && *setting != '\0';
}

fs::path source_file(const std::string &name)
{
  return fs::path(SOURCE_DIRECTORY) / name;
}

fs::path example(const std::string &name)
{
  return source_file("parameter_files/" + name + ".prm");
}

fs::path scratch(const std::string &name)
{
  static const ScratchFolder folder;
  static unsigned count = 0;
  const fs::path parent = folder.path / std::to_string(count++);
  fs::create_directory(parent);
  return parent / name;
}

std::string contents(const fs::path &file)
{
  std::ostringstream text;
  text << std::ifstream(file, std::ios::binary).rdbuf();
  return text.str();
}

fs::path written(const fs::path &file, const std::string &text)
{
  fs::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << text;
  return file;
}

std::string replaced(std::string text, const std::string &from, const std::string &to)
{
  EXPECT_THAT(text, HasSubstr(from));
  for (std::size_t at = text.find(from); at != std::string::npos;
       at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

std::string digits(const double value)
{
  return "(" + nlohmann::json(value).dump() + ")";
}

Table read_csv(const fs::path &file)
{
  std::ifstream stream(file);
  std::string line;
  std::getline(stream, line);
  const Words names = cells_of(line);
  Table table;
  while (std::getline(stream, line)) {
    const Words cells = cells_of(line);
    EXPECT_EQ(cells.size(), names.size()) << line;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      char *end = nullptr;
      const double value = std::strtod(cells[k].c_str(), &end);
      table[names.at(k)].push_back(end == cells[k].c_str() ? NAN : value);
    }
  }
  return table;
}

std::string json_at(const std::string &json, const std::string &pointer)
{
  const nlohmann::json value =
      nlohmann::json::parse(json).at(nlohmann::json::json_pointer(pointer));
  return value.is_string() ? value.get<std::string>() : value.dump();
}

Run command(const std::string &name, const fs::path &file, const Words &words,
            const fs::path &directory)
{
  Words arguments = arguments_of(file, words, directory);
  arguments.insert(arguments.begin(), name);
  std::ostringstream out, err;
  const int status = steadyfront::run_program(arguments, out, err, MPI_COMM_WORLD);
  return {status, out.str(), err.str(), directory};
}

Run solved(const fs::path &file, const Words &words, const fs::path &directory)
{
  Run run = command("run", file, words, directory);
  EXPECT_EQ(run.status, 0) << file << testing::PrintToString(words) << run.out << run.err;
  return run;
}

std::string shell_command(const fs::path &file, const Words &words, const fs::path &directory)
{
  std::string line = "'" PROGRAM_FILE "'";
  for (const std::string &argument : arguments_of(file, words, directory))
    line += " '" + argument + "'";
  return line;
}

std::string on_ranks(const unsigned n)
{
  return "timeout 300 mpirun --allow-run-as-root --oversubscribe --bind-to none --quiet --mca "
         "mpi_yield_when_idle 1 -np " +
         std::to_string(n);
}

int status_of_script(const std::string &script)
{
  // This process's MPI has left variables that would make the child think it was launched by it.
  const int status =
      std::system(("env -i PATH=\"$PATH\" HOME=\"$HOME\" LD_LIBRARY_PATH=\"$LD_LIBRARY_PATH\" "
                   "ASAN_OPTIONS=\"$ASAN_OPTIONS\" OPENBLAS_CORETYPE=\"$OPENBLAS_CORETYPE\" bash " +
                   written(scratch("run.sh"), script).string())
                      .c_str());
  return WEXITSTATUS(status);
}

Run launched(const std::string &prefix, const fs::path &file, const Words &words,
             const fs::path &directory)
{
  const fs::path out = scratch("out"), err = scratch("err");
  const int status = status_of_script(prefix + " " + shell_command(file, words, directory) + " >" +
                                      out.string() + " 2>" + err.string());
  return {status, contents(out), contents(err), directory};
}

void expect_message(const Run &run, const int status, const Words &parts)
{
  EXPECT_EQ(run.status, status) << run.err;
  const std::string message =
      run.err.substr(std::min(run.err.find("steadyfront: "), run.err.size()));
  EXPECT_EQ(std::count(message.begin(), message.end(), '\n'), 1) << run.err;
  for (const std::string &part : parts)
    EXPECT_THAT(message, HasSubstr(part));
}

double interface_distance(const Run &a, const Run &b)
{
  Table first = a.interface(), second = b.interface();
  if (first["x"].empty() || first["x"].size() != second["x"].size())
    return INFINITY;
  double distance = 0;
  for (const char *coordinate : {"x", "y", "z"})
    for (std::size_t k = 0; k < first[coordinate].size(); ++k)
      distance = std::max(distance, std::abs(first[coordinate][k] - second[coordinate][k]));
  return distance;
}

double largest_on_interface(const Run &run, const std::function<double(double, double, double)> &f)
{
  Table table = run.interface();
  table["z"].resize(table["x"].size());
  double largest = table["x"].empty() ? INFINITY : 0;
  for (std::size_t k = 0; k < table["x"].size(); ++k)
    largest = std::max(largest, std::abs(f(table["x"][k], table["y"][k], table["z"][k])));
  return largest;
}

double distance_to_reference(const Run &run, const std::string &name)
{
  const nlohmann::json series =
      nlohmann::json::parse(contents(source_file("tests/data/" + name + ".json")));
  const bool is_radius = series["series"] == "radius(theta)";
  const std::vector<double> cosines = series["cos"], sines = series["sin"];
  return largest_on_interface(run, [&](const double x, const double y, double) {
    const double t = is_radius ? std::atan2(y, x) : x;
    double gap = (is_radius ? std::hypot(x, y) : y) - series["mean"].get<double>();
    for (std::size_t k = 1; k <= cosines.size(); ++k)
      gap -= cosines[k - 1] * std::cos(k * t) + sines[k - 1] * std::sin(k * t);
    return gap;
  });
}

double observed_order(const Run &coarse, const Run &fine, const std::string &error)
{
  return std::log2(coarse["/errors/" + error] / fine["/errors/" + error]);
}

void expect_order(const fs::path &file, Words words, const double order, const Words &errors)
{
  words.emplace_back("Output/Fields = none");
  const Run coarse = solved(file, words);
  words.emplace_back("Discretization/Refinements = 1");
  const Run fine = solved(file, words);
  for (const std::string &error : errors)
    EXPECT_GT(observed_order(coarse, fine, error), order - 0.25)
        << error << testing::PrintToString(words);
}

fs::path meshed(const std::string &script, const int dim,
                const std::map<std::string, double> &options, const std::string &ending)
{
  fs::path file = scratch("mesh." + ending);
  gmsh::initialize(0, nullptr, false);
  gmsh::option::setNumber("General.Terminal", 0);
  gmsh::open(written(scratch("mesh.geo"), script + "\n").string());
  for (const auto &[name, value] : options)
    gmsh::option::setNumber(name, value);
  gmsh::model::mesh::generate(dim);
  gmsh::write(file.string());
  gmsh::clear();
  gmsh::finalize();
  return file;
}
} // namespace support
