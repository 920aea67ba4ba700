#include "input/tables.h"

#include "base/text.h"
#include "input/csv_reader.h"
#include "input/names.h"
#include "model/table.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
Values distinct(Values values)
{
  std::sort(values.begin(), values.end());
  return values.head(std::unique(values.begin(), values.end()) - values.begin());
}

NamedFunction function_of(const CsvTable &table, const bool is_cubic, const std::string &file,
                          const TableName &name)
{
  const Matrix &numbers = table.numbers;
  const bool is_grid = numbers.cols() == 3;
  const Values first = distinct(numbers.col(0)),
               second = is_grid ? distinct(numbers.col(1)) : Values::Zero(1);
  if (is_grid && (is_cubic || second.size() < 2 || first.size() * second.size() > numbers.rows()))
    throw InputError(
        file,
        is_cubic
            ? "a table with three columns cannot be cubic. Remove that word."
            : "the table has three columns, but its first two do not form a full grid. Give a row "
              "for each pair of them, or keep two "
              "columns. If its numbers have a decimal comma, separate the columns with \";\".");
  Matrix values = Matrix::Constant(first.size(), second.size(), NAN);
  const auto index_in = [](const Values &places, const double x) {
    return std::lower_bound(places.begin(), places.end(), x) - places.begin();
  };
  for (Index row = 0; row < numbers.rows(); ++row) {
    double &value =
        values(index_in(first, numbers(row, 0)), is_grid ? index_in(second, numbers(row, 1)) : 0);
    if (!std::isnan(value) && value != numbers(row, numbers.cols() - 1))
      throw InputError(
          file + ":" + std::to_string(table.lines[row]),
          "the argument " + number(numbers(row, 0)) +
              " has another value in an earlier row. Keep one, or for a jump move one a little.");
    value = numbers(row, numbers.cols() - 1);
  }
  if (first.size() < 2 || values.hasNaN())
    throw InputError(
        file,
        "the table repeats rows and lacks others. Give a row for each of two or more arguments.");
  return is_grid ? table_function(first, second, values, name)
                 : table_function(first, values, is_cubic, name);
}
} // namespace

const std::vector<TableFile> &tables_of(const Parameters &parameters)
{
  const std::string path = "Model/Tables";
  std::shared_ptr<const std::vector<TableFile>> &known = parameters.tables;
  if (known)
    return *known;
  std::vector<TableFile> tables;
  for (const Item &item : parameters.items(path, ";")) {
    auto [name, rest] = labelled(item, "name: file.csv");
    const std::size_t comma = rest.rfind(',');
    const std::string kind = comma == std::string::npos ? "" : folded(rest.substr(comma + 1));
    const bool has_kind = kind == "cubic" || kind == "linear";
    const fs::path file =
        parameters.file(path, without_quotes(trimmed(has_kind ? rest.substr(0, comma) : rest)));
    if (std::error_code ignored; !kind.empty() && !has_kind && !fs::exists(file, ignored))
      throw InputError(item.origin, "the table " + in_quotes(name) + " is " + in_quotes(kind) +
                                        ". Write linear or cubic, and separate tables with \";\".");
    std::string bytes = read_bytes(file, "table", max_table_bytes, item.origin);
    const NamedFunction function = function_of(read_csv_table(bytes, file.string()),
                                               kind == "cubic", file.string(), {name, item.origin});
    tables.push_back({name, item.origin, std::move(bytes), kind == "cubic", function});
  }
  known = std::make_shared<const std::vector<TableFile>>(std::move(tables));
  return *known;
}
} // namespace steadyfront
