// Damages small files at random. CI runs these under the sanitizers too.

#include "support/support.h"

#include "base/files.h"
#include "input/csv_reader.h"
#include "input/meshes/geo_script.h"
#include "input/meshes/mesh_formats.h"
#include "input/names.h"

#include <random>

namespace support
{
namespace
{
/// One to three changes: of a word, a byte or a line, or a cut.
std::string damaged(std::string bytes, std::mt19937 &random)
{
  static const Words words = {
      "0",   "-1", "1",  "2",   "3",   "27",   "999999999",  "1e308",
      "nan", "",   ",",  "\"",  "\n",  "*",    "#",          "(",
      ";",   "=",  "\\", "end", "0.5", "-0.3", "4294967296", "9223372036854775807"};
  for (unsigned left = 1 + random() % 3; left > 0 && !bytes.empty(); --left) {
    const std::size_t at = random() % bytes.size();
    const auto around = [&](const char *marks) {
      const std::size_t start = bytes.find_last_of(marks, at) + 1;
      return std::pair(start, std::min(bytes.find_first_of(marks, start), bytes.size()) - start);
    };
    const auto [word, word_length] = around(" ,\n");
    const auto [line, line_length] = around("\n");
    const unsigned kind = random() % 16;
    if (kind < 8)
      bytes.replace(word, word_length, words[random() % words.size()]);
    else if (kind < 11)
      bytes[at] = static_cast<char>(kind == 8 ? random() : ' ' + random() % 95);
    else if (kind < 13)
      bytes.erase(line, line_length + 1);
    else if (kind < 15)
      bytes.insert(random() % bytes.size(), bytes.substr(line, line_length + 1));
    else
      bytes.resize(at);
  }
  return bytes;
}

/// Any other exception fails the test.
void fuzz_reader(const std::string &sample, const std::function<void(const std::string &)> &read)
{
  SCOPED_TRACE(sample);
  const std::string bytes = contents(source_file("tests/problems/" + sample));
  read(bytes);
  std::mt19937 random(22);
  int n_refused = 0;
  for (int trial = 0; trial < (is_full() ? 5000 : 200); ++trial)
    try {
      read(damaged(bytes, random));
    } catch (const steadyfront::InputError &) {
      ++n_refused;
    }
  EXPECT_GT(n_refused, 0);
}

TEST(Fuzz, OurOwnReadersReadOrRefuse)
{
  using namespace steadyfront;
  const auto of_mesh = [](const auto &reader) {
    return [&reader](const std::string &text) { reader(text, "file").as_msh("file"); };
  };
  for (const char *sample : {"reports/abaqus_assembly.inp", "reports/abaqus_continued.inp",
                             "formats/inp_edge_sets.inp", "formats/inp_quoted_names.inp"})
    fuzz_reader(sample, of_mesh(read_abaqus));
  fuzz_reader("reports/format_ucd.inp", of_mesh(read_ucd));
  fuzz_reader("reports/medit_labels.mesh", of_mesh(read_medit));
  fuzz_reader("formats/vtk_material_zero.vtk", of_mesh(read_vtk));
  fuzz_reader("formats/unv_salome_groups.unv",
              [](const std::string &text) { repaired_unv(text, "file"); });
  fuzz_reader("files/zero_elementary_tags.msh",
              [](const std::string &text) { repaired_msh(text, "file"); });
  for (const char *sample : {"formats/csv_comsol_header.csv", "reports/table_with_notes.csv"})
    fuzz_reader(sample, [](const std::string &text) { read_csv_table(text, "file"); });
  fuzz_reader("formats/geo_constants_without_commas.geo",
              [file = scratch("script.geo")](const std::string &text) {
                GeoScript(written(file, text), "file").fingerprint();
              });
  fuzz_reader("together/cap.prm", [file = scratch("case.prm")](const std::string &text) {
    const Parameters parameters = read_parameters(written(file, text));
    EXPECT_LE(Constants(parameters).values.size(), 6U);
  });
}

/// Damages a file beside a problem, and checks the whole input.
void fuzz_input(const std::string &problem, const fs::path &sample, const Words &words = {})
{
  SCOPED_TRACE(sample);
  const std::string bytes = contents(sample);
  const fs::path file = scratch("damaged" + sample.extension().string());
  Words all = {"--validate", "Geometry/Mesh file = " + file.string()};
  all.insert(all.end(), words.begin(), words.end());
  const auto status_with = [&](const std::string &text) {
    written(file, text);
    const Run run = command("run", source_file(problem), all);
    EXPECT_TRUE(run.status == 0 || run.status == 2) << run.err << text;
    return run.status;
  };
  ASSERT_EQ(status_with(bytes), 0);
  std::mt19937 random(23);
  for (int trial = 0; trial < (is_full() ? 150 : 8); ++trial)
    status_with(damaged(bytes, random));
}

TEST(Fuzz, DamagedMeshesAreValidOrRefused)
{
  for (const std::string name :
       {"reports/abaqus_assembly.inp", "reports/format_ucd.inp", "reports/medit_labels.mesh",
        "formats/vtk_material_zero.vtk", "formats/unv_salome_groups.unv", "together/cap.geo"}) {
    const fs::path sample = "tests/problems/" + name;
    fuzz_input(fs::path(sample).replace_extension(".prm"), source_file(sample));
  }
  const std::string plane = "tests/data/plane_front.prm";
  fuzz_input(plane, source_file("tests/data/halves.med"),
             {"Model/Boundary conditions = left: ice = -1; right: water = 1"});
  const std::string strip = contents(source_file("tests/problems/together/periodic_script.geo"));
  for (const double version : {2.2, 4.1})
    fuzz_input(
        "tests/problems/together/periodic_script.prm",
        meshed(strip, 2, {{"Mesh.Binary", version < 4 ? 1 : 0}, {"Mesh.MshFileVersion", version}}));
}
} // namespace
} // namespace support
