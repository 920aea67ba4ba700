#include "input/csv_reader.h"

#include "base/files.h"
#include "base/text.h"

#include <steadyfront/error.h>

#include <charconv>
#include <optional>

namespace steadyfront
{
namespace
{
using Cells = std::vector<std::string>;

Cells cells_of(const std::string &line, const char separator)
{
  Cells cells(1);
  bool is_quoted = false;
  for (const char c : separator == ' ' ? with_plain_spaces(line) : line)
    if (c == '"')
      is_quoted = !is_quoted;
    else if (c == separator && !is_quoted)
      cells.emplace_back();
    else
      cells.back() += c;
  for (std::string &cell : cells)
    if (std::any_of(cell.begin(), cell.end(),
                    [](const unsigned char c) { return c <= ' ' || c > '~'; }))
      cell = trimmed(with_plain_symbols(with_plain_spaces(cell)));
  if (separator == ' ')
    cells.erase(std::remove(cells.begin(), cells.end(), ""), cells.end());
  return cells;
}

/// With this decimal mark, and with other marks only between groups of three digits.
std::optional<double> number_in(const std::string &cell, const char mark)
{
  const std::size_t first = cell.find_first_of("+-'") == 0 ? 1 : 0,
                    whole_end =
                        std::min(cell.find_first_of({mark, 'e', 'E', 'd', 'D'}), cell.size());
  std::string plain = first == 1 && cell[0] == '-' ? "-" : "";
  const bool is_grouped = cell.find_first_of(",. '", first) < whole_end;
  for (std::size_t i = first; i < cell.size(); ++i)
    if (is_grouped && i < whole_end && (whole_end - i) % 4 == 0) {
      if (i == first || cell[first] == '0' ||
          std::string(",. '").find(cell[i]) == std::string::npos)
        return std::nullopt;
    } else if (cell[i] == '.' && mark != '.') {
      return std::nullopt;
    } else {
      // Fortran writes its exponents with D.
      plain += cell[i] == mark ? '.' : cell[i] == 'd' || cell[i] == 'D' ? 'e' : cell[i];
    }
  double value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  return error == std::errc() && end == plain.data() + plain.size() && std::isfinite(value)
             ? std::optional(value)
             : std::nullopt;
}

bool is_number(const std::string &cell)
{
  return number_in(cell, '.') || number_in(cell, ',');
}

std::size_t n_numbers(const Cells &cells)
{
  return std::count_if(cells.begin(), cells.end(), is_number);
}

std::size_t n_filled(const Cells &cells)
{
  return cells.size() - std::count(cells.begin(), cells.end(), "");
}

bool is_comment(const std::string &line)
{
  const std::size_t first = line.find_first_not_of(" \t\"");
  // A spreadsheet's errors, such as #N/A, stand where numbers should.
  return first != std::string::npos && (line[first] == '#' || line[first] == '%') &&
         line.compare(first, 4, "#N/A") != 0 &&
         line.find_first_of("!?", first) != line.find_first_of(",;\t", first) - 1;
}

/// Where a row's remarks begin: at a word that follows two numbers or more, and nothing else.
std::size_t start_of_remarks(const Cells &cells)
{
  std::size_t n_found = 0;
  for (std::size_t c = 0; c < cells.size(); ++c)
    if (is_number(cells[c]))
      ++n_found;
    else if (!cells[c].empty())
      return n_found > 1 && cells[c].find_first_of("0123456789+-.,") != 0 ? c : cells.size();
  return cells.size();
}

/// The one that makes most of the first lines into rows of numbers.
char separator_of(const std::vector<std::string> &lines)
{
  constexpr std::size_t n_tried = 200;
  std::pair<char, int> best{',', 0};
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    int n_rows = 0;
    for (std::size_t k = 0; k < std::min(lines.size(), n_tried); ++k) {
      Cells cells = cells_of(is_comment(lines[k]) ? "" : lines[k], separator);
      cells.resize(start_of_remarks(cells));
      n_rows += n_filled(cells) > 1 && n_numbers(cells) == n_filled(cells) ? 1 : 0;
    }
    if (n_rows > best.second)
      best = {separator, n_rows};
  }
  return best.first;
}

InputError not_a_number(const std::string &file, const unsigned line, const std::string &cell)
{
  return {file + ":" + std::to_string(line),
          in_quotes(cell) + " is not a number. Keep units in the header and remarks in the last "
                            "columns, and remove other rows."};
}

struct Row
{
  unsigned line;
  Cells cells;
  /// The first cell of its remarks, if it has any.
  std::string remark;
};

/// Without titles, headers, comments, remarks, and empty rows and columns.
std::vector<Row> data_rows(const std::string &text, const std::string &file)
{
  const std::vector<std::string> lines = split(text, '\n');
  const char separator = separator_of(lines);
  std::vector<Row> rows;
  std::vector<bool> is_used;
  for (unsigned k = 0; k < lines.size(); ++k) {
    Cells cells = cells_of(is_comment(lines[k]) ? "" : lines[k], separator);
    const std::size_t n_kept = start_of_remarks(cells);
    const std::string remark = n_kept < cells.size() ? cells[n_kept] : "";
    if (n_kept < cells.size() &&
        n_numbers({cells.begin() + static_cast<long>(n_kept), cells.end()}) > 0 && separator != ' ')
      throw not_a_number(file, k + 1, remark);
    cells.resize(n_kept);
    // A title may hold a number, but a mistyped first row is short, and as much number as not.
    const bool is_heading =
        rows.empty() && n_numbers(cells) < n_filled(cells) &&
        (n_numbers(cells) == 0 || 2 * n_numbers(cells) < n_filled(cells) ||
         (separator == ' ' && std::isalpha(static_cast<unsigned char>(cells[0][0])) != 0 &&
          cells[0].size() > 3));
    if (n_filled(cells) == 0 || is_heading)
      continue;
    is_used.resize(std::max(is_used.size(), cells.size()));
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (!cells[c].empty() && !is_number(cells[c]))
        throw not_a_number(file, k + 1, cells[c]);
      is_used[c] = is_used[c] || !cells[c].empty();
    }
    rows.push_back({k + 1, std::move(cells), remark});
  }
  const auto n_columns = static_cast<std::size_t>(std::count(is_used.begin(), is_used.end(), true));
  const std::string hint =
      separator == ',' ? " If its numbers have a decimal comma, separate the columns with \";\"."
                       : "";
  for (Row &row : rows) {
    row.cells.erase(std::remove(row.cells.begin(), row.cells.end(), ""), row.cells.end());
    if (row.cells.size() < n_columns && !row.remark.empty())
      throw not_a_number(file, row.line, row.remark);
    if (row.cells.size() != n_columns || n_columns < 2 || n_columns > 3)
      throw InputError(
          file + ":" + std::to_string(row.line),
          "this row has " + std::to_string(row.cells.size()) +
              (row.cells.size() == n_columns ? ""
                                             : " of the table's " + std::to_string(n_columns)) +
              " columns. Fill two columns in every row, or three for a function of two arguments." +
              hint);
  }
  return rows;
}

char decimal_mark(const std::vector<Row> &rows, const std::string &file)
{
  std::optional<char> mark;
  std::string ambiguous;
  for (const Row &row : rows)
    for (const std::string &cell : row.cells) {
      const bool by_point = number_in(cell, '.').has_value(),
                 by_comma = number_in(cell, ',').has_value();
      const auto where = [&] {
        return file + ":" + std::to_string(row.line) + ": " + in_quotes(cell);
      };
      if (by_point != by_comma && mark.value_or(by_point ? '.' : ',') != (by_point ? '.' : ','))
        throw InputError(where() + " has another decimal mark than the numbers before it. Use the "
                                   "decimal point or the decimal comma throughout.");
      if (by_point != by_comma)
        mark = by_point ? '.' : ',';
      else if (ambiguous.empty() && cell.find(',') != std::string::npos)
        ambiguous = where();
    }
  if (!mark && !ambiguous.empty())
    throw InputError(ambiguous + " may have a decimal comma or a thousands separator. Save the "
                                 "table with decimal points and no separators.");
  return mark.value_or('.');
}
} // namespace

CsvTable read_csv_table(const std::string &bytes, const std::string &file_name)
{
  if (bytes.rfind("PK\3\4", 0) == 0 || bytes.rfind("\xD0\xCF\x11\xE0", 0) == 0)
    throw InputError(file_name, "this is a workbook, not a text file. Save its sheet as CSV.");
  const std::vector<Row> rows = data_rows(decoded_text(bytes, file_name), file_name);
  if (rows.size() < 2)
    throw InputError(file_name, "the table has fewer than two rows of numbers. Put the argument in "
                                "one column and the value in the next.");
  const char mark = decimal_mark(rows, file_name);
  CsvTable table{Matrix(rows.size(), rows[0].cells.size()), {}};
  for (Index i = 0; i < table.numbers.rows(); ++i) {
    for (Index j = 0; j < table.numbers.cols(); ++j)
      table.numbers(i, j) = *number_in(rows[i].cells[j], mark);
    table.lines.push_back(rows[i].line);
  }
  return table;
}
} // namespace steadyfront
