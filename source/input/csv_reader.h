#pragma once

#include "base/dense.h"

#include <string>
#include <vector>

namespace steadyfront
{
constexpr std::size_t max_table_bytes = std::size_t{16} << 20U;

struct CsvTable
{
  Matrix numbers;
  /// Of each row.
  std::vector<unsigned> lines;
};

/// The numbers of a table with two or three columns, as a spreadsheet saves it. Throws InputError
/// for anything that could be read in two ways.
CsvTable read_csv_table(const std::string &bytes, const std::string &file_name);
} // namespace steadyfront
