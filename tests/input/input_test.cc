#include "support/support.h"

#include <random>

namespace support
{
namespace
{
const std::string clean = R"(# Glace et eau, très simple
subsection Model
  set Plus fields  = water
  set Minus fields = ice
  set Constants    = k = 2.5
  set Interface conditions = melting: water = 0; \
                             freezing: ice = 0; \
                             heat: k*ice_n = water_n
  set Boundary conditions = bottom: ice = -1 - 0.2*cos(pi*x); top: water = 2
end
subsection Geometry
  set Type   = layers
  set Extent = 1, 1
  set Cells  = 4, 2
end
)";

Run run_text(const std::string &text, const Words &words = {})
{
  return command("run", written(scratch("case.prm"), text), words);
}

std::string as_utf16(const std::string &latin1, const bool big_endian, const bool with_mark)
{
  std::string bytes = !with_mark ? "" : big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : latin1)
    bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

/// The file above sets no diffusivities, so each of its runs ends with that warning.
std::string without_flux_warning(const std::string &err)
{
  const std::size_t at = err.find("otherwise than their diffusivities");
  EXPECT_NE(at, std::string::npos) << err;
  return err.substr(0, err.rfind("Warning: ", at)) + err.substr(err.find('\n', at) + 1);
}

TEST(Input, FilesAsPeopleSaveAndTypeThemGiveTheSameInterface)
{
  const auto expected = run_text(clean);
  const std::string latin1 = replaced(clean, "è", "\xE8");
  const Words variants = {
      "\xEF\xBB\xBF" + clean,
      latin1,
      as_utf16(latin1, false, true),
      as_utf16(latin1, true, true),
      as_utf16(latin1, false, false),
      replaced(clean, "\n", "\r\n"),
      replaced(clean, "\n", "\r"),
      replaced(clean, " ", "\t"),
      replaced(clean, " ", "\u00A0"),
      replaced(latin1, " - ", "\xA0\x96\xA0"),
      replaced(clean, "-", "\u2212"),
      replaced(clean, "\\\n", "\\  # why\n"),
      replaced(replaced(replaced(clean, "set ", "SET "), "subsection Model", "SubSection MODEL"),
               "end\n", "End\n"),
      replaced(replaced(clean, "Plus fields", "plus  FIELDS"), "layers", "Layers"),
      replaced(clean, "bottom", "Bottom"),
      replaced(replaced(clean, "water = 2", "water = 2;"), "4, 2", "4, 2;"),
      clean.substr(0, clean.size() - 1)};
  for (const std::string &text : variants) {
    const auto run = run_text(text);
    EXPECT_EQ(without_flux_warning(run.err), "") << text;
    EXPECT_EQ(interface_distance(run, expected), 0) << text;
  }
  EXPECT_EQ(interface_distance(solved(written(scratch("mes données/été 1.prm"), clean), {},
                                      scratch("résultats #1")),
                               expected),
            0);
}

TEST(Input, JsonWorksAsInDealII)
{
  const std::string json = R"json({"Dimension": 2,
    "Model": {"Plus fields": "water", "Minus_20fields": {"value": "ice"}, "Constants": "k = 2.5",
      "Interface conditions": "melting: water = 0; freezing: ice = 0; heat: k*ice_n = water_n",
      "Boundary conditions": ["bottom: ice = -1 - 0.2*cos(pi*x)", "top: water = 2"]},
    "Geometry": {"Extent": "1, 1", "Cells": [4, 2]}})json";
  EXPECT_EQ(interface_distance(solved(written(scratch("case.json"), json)), run_text(clean)), 0);
  expect_message(command("run", written(scratch("case.json"), replaced(json, "Cells", "Cels"))), 2,
                 {"case.json:5:", "Did you mean \"Cells\"?"});
  expect_message(command("run", written(scratch("case.json"), json.substr(0, 50))), 2,
                 {"not valid JSON", "line 2"});
}

TEST(Input, MistakesGetTheirLineCauseAndRemedy)
{
  const std::vector<std::tuple<std::string, std::string, Words>> cases = {
      {"k*ice_n",
       "k*ice_N",
       {"case.prm:8: condition \"heat\" uses \"ice_N\", which is not a field or a constant. Did "
        "you mean \"ice_n\"?"}},
      {"freezing: ice = 0;", "", {"case.prm:6:", "2 interface conditions", "need 3"}},
      {"freezing: ice = 0", "again: 1e-9*water = 1", {"case.prm:7:", "dependent on \"melting\""}},
      {"k*ice_n", "k ice_n", {"case.prm:8:", "does not parse"}},
      {"k*ice_n", "0,5*ice_n", {"case.prm:8:", "decimal comma"}},
      {"k = 2.5", "k = 2,5", {"case.prm:5:", "decimal comma"}},
      {"1, 1", "1,5, 1", {"case.prm:13:", "decimal comma"}},
      {"k = 2.5", "k = log(0)", {"case.prm:5:", "not finite"}},
      {"water = 2", "water = sqrt(x - 0.5)", {"case.prm:9:", "not finite at ("}},
      {"top:", "topp:", {"case.prm:9:", "Did you mean \"top\"?"}},
      {"top: water", "top: ice", {"case.prm:9:", "minus side has no wall there"}},
      {"water = 2", "water = ice", {"case.prm:9:", "exactly one field"}},
      {"set Cells ", "set Cels ", {"case.prm:14:", "Did you mean \"Cells\"?"}},
      {"set Cells ", "set Degree ", {"case.prm:14:", "in subsection Discretization?"}},
      {"Geometry", "Geometri", {"case.prm:11:", "Did you mean \"Geometry\"?"}},
      {"layers", "layer", {"case.prm:12:", "Did you mean \"layers\"?"}},
      {"4, 2\nend", "4, 2", {"case.prm:11:", "never closed"}},
      {"4, 2", "4, 2\nset Initial interface = 0.5 + x", {"case.prm:15:", "outside the domain"}},
      {"4, 2", "4.5, 2", {"case.prm:14:", "whole numbers"}},
      {"4, 2", "900000, 900000", {"case.prm:14:", "GB of memory", "Geometry/Cells"}},
      {"k = 2.5", "k = 2.5\nset Sources = watr: 1", {"case.prm:6:", "Did you mean \"water\"?"}},
      {"k = 2.5",
       "k = 2.5\nset Diffusivities = ice: x - 0.5",
       {"case.prm:6:", "\"ice\" is not elliptic at ("}},
      {"k = 2.5",
       "k = 2.5\nset Diffusivities = ice: [1, 2, 2, 1]",
       {"case.prm:6:", "not elliptic"}},
      {"k = 2.5", "k = 2.5\nset Diffusivities = ice: water", {"case.prm:6:", "other side"}},
      {"k = 2.5", "k = 2.5, x = 1", {"case.prm:5:", "already in use"}}};
  for (const auto &[from, to, parts] : cases)
    for (const Words &options : {Words{}, Words{"--validate"}}) {
      const auto run = run_text(replaced(clean, from, to), options);
      expect_message(run, 2, parts);
      EXPECT_FALSE(fs::exists(run.directory)) << to;
    }
}

TEST(Input, AFieldThatLeavesAFormulasRangeIsNamedWithThePlace)
{
  expect_message(run_text(clean, {"Model/Diffusivities = ice: 1 + sqrt(ice)"}), 3,
                 {"diffusivity of \"ice\"", "not finite at (", "where ice = -"});
  expect_message(run_text(clean, {"Model/Diffusivities = ice: 0.5 + ice"}), 3,
                 {"not elliptic at (", "where ice = -"});
}

TEST(Input, WhatIsNoParameterFileIsRefusedByName)
{
  expect_message(run_text(""), 2, {"case.prm", "empty"});
  expect_message(run_text("# nothing\n"), 2, {"case.prm", "empty"});
  expect_message(run_text(std::string("\x7F"
                                      "ELF\1\2\0\0",
                                      8)),
                 2, {"not a text file"});
  expect_message(run_text(std::string(2 << 20, ' ')), 2, {"limit is 1 MiB"});
  expect_message(command("run", scratch().parent_path()), 2, {"is a directory"});
  expect_message(command("run", "absent.prm"), 2, {"absent.prm", "cannot be opened"});
}

TEST(Input, AKeySetTwiceWarnsAndTheLastCounts)
{
  const auto run = run_text(replaced(clean, "4, 2", "4, 2\nset cells = 3, 2"));
  EXPECT_THAT(run.err, HasSubstr("case.prm:15: Geometry/Cells is set twice"));
  EXPECT_EQ(run.interface().at("x").size(), 7);
}

TEST(Input, IncludesAreRelativeKeepTheirLinesAndCannotCycle)
{
  const fs::path main =
      written(scratch("main.prm"),
              "\n\ninclude parts/base.prm\nsubsection Geometry\nset Cells = 3, 2\nend\n");
  const fs::path base = written(main.parent_path() / "parts/base.prm", clean);
  EXPECT_EQ(without_flux_warning(solved(main).err), "");
  written(base, replaced(clean, "k*ice_n", "c*ice_n"));
  expect_message(command("run", main), 2, {"base.prm:8:"});
  written(base, "include ../main.prm");
  expect_message(command("run", main), 2, {"base.prm:1:", "cycle"});
  for (int k = 0; k < 20; ++k)
    written(main.parent_path() / (std::to_string(k) + ".prm"),
            "include " + std::to_string(k + 1) + ".prm");
  expect_message(command("run", main.parent_path() / "0.prm"), 2, {"more than 16 deep"});
}

TEST(Input, OptionsOverrideTheFileAndAreChecked)
{
  EXPECT_EQ(interface_distance(run_text(clean, {"--constant=k=2*2"}),
                               run_text(replaced(clean, "2.5", "4"))),
            0);
  expect_message(run_text(clean, {"--constant=K=1"}), 2, {"Did you mean \"k\"?"});
  expect_message(run_text(clean, {"--constant=k=0,5"}), 2, {"decimal comma"});
  expect_message(run_text(clean, {"Iteration/Velocity = heet"}), 2, {"Did you mean \"heat\"?"});
  expect_message(run_text(clean, {"--valdate"}), 2, {"Did you mean \"--validate\"?"});
}

TEST(Input, MutatedFilesAreValidOrRefused)
{
  const Words pieces = {"",   "0", "-1",  "1e308",    "1e-308", "99999", "nan", "(",  ")", ",",
                        ";",  ":", "=",   "\\",       "\n",     "#",     "[",   "\"", "^", "/0",
                        "_n", "x", "end", "include ", "?",      "\xFF",  "{",   "*u", "e9"};
  std::mt19937 random(4);
  std::array<int, 3> counts{};
  for (const char *name :
       {"porous_medium", "dam", "bernoulli_exterior", "two_phase_column", "stefan", "class_a"})
    for (int trial = 0; trial < 400; ++trial) {
      std::string text = contents(example(name));
      for (unsigned edits = 1 + random() % 2; edits > 0; --edits) {
        const std::size_t at = random() % text.size(),
                          length = random() % 3 == 0 ? random() % 12 : random() % 2;
        text.replace(at, length, pieces[random() % pieces.size()]);
      }
      const auto run = run_text(text, {"--validate"});
      ASSERT_TRUE(run.status == 0 || run.status == 2) << text << run.err;
      ++counts[run.status];
    }
  EXPECT_GT(std::min(counts[0], counts[2]), 300);
}
} // namespace
} // namespace support
