#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace support
{
namespace fs = std::filesystem;
using testing::HasSubstr;
using Words = std::vector<std::string>;
using Table = std::map<std::string, std::vector<double>>;

/// STEADYFRONT_FULL=1 asks for the slow tests, and for the whole sample of a property test.
bool is_full();

fs::path source_file(const std::string &name);
fs::path example(const std::string &name);

/// A new path in a folder that is removed when the tests end.
fs::path scratch(const std::string &name = "output");

std::string contents(const fs::path &file);
fs::path written(const fs::path &file, const std::string &text);
std::string replaced(std::string text, const std::string &from, const std::string &to);
std::string digits(double value);

/// Cells that are not numbers become NaN.
Table read_csv(const fs::path &file);

/// The value at a JSON pointer such as "/errors/s". Strings come without their quotes.
std::string json_at(const std::string &json, const std::string &pointer);

/// A finished command.
struct Run
{
  int status = 0;
  std::string out, err;
  fs::path directory;

  std::string text(const std::string &pointer) const
  {
    return json_at(contents(directory / "summary.json"), pointer);
  }
  double operator[](const std::string &pointer) const { return std::stod(text(pointer)); }
  Table interface() const { return read_csv(directory / "interface.csv"); }
};

/// Runs in this process. Words with a "=" that are not options become `--set` options.
Run command(const std::string &name, const fs::path &file, const Words &words = {},
            const fs::path &directory = scratch());

/// The same for a run that must succeed.
Run solved(const fs::path &file, const Words &words = {}, const fs::path &directory = scratch());

/// Runs the program itself, after a prefix such as "ulimit -f 8;" or "mpirun -np 2".
Run launched(const std::string &prefix, const fs::path &file, const Words &words = {},
             const fs::path &directory = scratch());
std::string on_ranks(unsigned n);

/// Runs it in a shell of its own.
int status_of_script(const std::string &script);
std::string shell_command(const fs::path &file, const Words &words, const fs::path &directory);

/// Checks the status, and that one line on standard error has all the parts.
void expect_message(const Run &run, int status, const Words &parts);

/// The largest difference between the coordinates of two runs' interfaces.
double interface_distance(const Run &a, const Run &b);

/// The largest of |f(x, y, z)| over the interface's nodes.
double largest_on_interface(const Run &run, const std::function<double(double, double, double)> &f);

/// Against the Fourier series in tests/data/`name`.json.
double distance_to_reference(const Run &run, const std::string &name);

/// log2 of the ratio of an error on a mesh and on the same mesh refined once.
double observed_order(const Run &coarse, const Run &fine,
                      const std::string &error = "interface_everywhere");
void expect_order(const fs::path &file, Words words, double order,
                  const Words &errors = {"interface_everywhere"});

/// Meshes a Gmsh script. `options` are such as "Mesh.Binary".
fs::path meshed(const std::string &script, int dim,
                const std::map<std::string, double> &options = {},
                const std::string &ending = "msh");
} // namespace support
