#pragma once

#include <string>
#include <vector>

namespace steadyfront
{
std::string xml_escaped(const std::string &text);

/// A CSV cell that a spreadsheet shows as this text, and never runs as a formula.
std::string csv_text(const std::string &text);

struct Series
{
  enum class Style { line, dashed, markers, marked_line };

  std::string label;
  std::vector<double> x, y;
  Style style = Style::line;
  unsigned colour = 0;
};

struct Plot
{
  std::string title, x_label, y_label;
  std::vector<Series> series;
  bool log_x = false, log_y = false, equal_scales = false;

  /// Points that are not finite, or not positive on a logarithmic axis, are left out, and
  /// break the line.
  std::string svg() const;
};
} // namespace steadyfront
