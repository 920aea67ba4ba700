#pragma once

#include "input/meshes/word_stream.h"

#include <map>

namespace steadyfront
{
/// A keyword line of an Abaqus file, with its data lines.
struct AbaqusCard
{
  struct Line
  {
    /// Without their quotes.
    std::vector<std::string> words;
    bool ends_with_comma = false;
    unsigned number = 0;
  };

  bool has(const std::string &option) const { return options.count(option) > 0; }

  /// As it is spelled, or empty.
  std::string operator[](const std::string &option) const
  {
    return has(option) ? options.at(option) : "";
  }

  /// In lower case, as are the names of the options.
  std::string keyword;
  std::map<std::string, std::string> options;
  unsigned line_number = 0;
  std::vector<Line> lines;
};

std::vector<AbaqusCard> abaqus_cards(const std::string &text);

struct AbaqusElement
{
  /// Of a type's name, in lower case. The count is 0 if the name does not tell it.
  static unsigned dimension_of(const std::string &type);
  static std::size_t n_nodes_of(const std::string &type);

  /// By their corners, in the order of the faces S1, S2 and so on.
  std::vector<std::vector<long>> faces() const;

  unsigned dim = 0;
  std::vector<long> nodes;
};
} // namespace steadyfront
