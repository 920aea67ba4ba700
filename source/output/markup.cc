#include "output/markup.h"

#include "base/text.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>
#include <utility>

namespace steadyfront
{
std::string xml_escaped(const std::string &text)
{
  std::string result;
  for (const char c : text)
    result += c == '&'   ? "&amp;"
              : c == '<' ? "&lt;"
              : c == '>' ? "&gt;"
              : c == '"' ? "&quot;"
                         : std::string(1, static_cast<unsigned char>(c) < ' ' ? ' ' : c);
  return result;
}

std::string csv_text(const std::string &text)
{
  std::string result = text.find_first_of("=+-@") == 0 ? "'" : "";
  for (const char c : text)
    result += c == '"' ? "\"\"" : std::string(1, c);
  return text.find_first_of(",;\"\n") == std::string::npos ? result : '"' + result + '"';
}

namespace
{
constexpr double left = 90, right = 600, top = 50, bottom = 430;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr std::array<const char *, 7> colours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                 "#e69f00", "#56b4e9", "#000000"};

struct Axis
{
  bool is_logarithmic;
  double start, end;
  double low = INFINITY, high = -INFINITY;

  double coordinate(const double value) const { return is_logarithmic ? std::log10(value) : value; }
  double pixel(const double coordinate) const
  {
    return start + (coordinate - low) / (high - low) * (end - start);
  }
  double per_pixel() const { return (high - low) / std::abs(end - start); }

  void include(const double value)
  {
    if (std::isfinite(coordinate(value))) {
      low = std::min(low, coordinate(value));
      high = std::max(high, coordinate(value));
    }
  }

  void widen(const double margin)
  {
    low -= margin;
    high += margin;
  }

  void add_margin()
  {
    if (low > high)
      low = high = 0;
    const bool is_flat = high - low <= 1e-6 * std::abs(high);
    widen(is_flat ? (high == 0 ? 1 : 0.1 * std::abs(high)) : 0.05 * (high - low));
  }

  std::vector<std::pair<double, std::string>> ticks() const
  {
    const double decade = std::pow(10., std::floor(std::log10((high - low) / 4))),
                 count = (high - low) / decade;
    const double step = std::max(decade * (count > 20  ? 5
                                           : count > 8 ? 2
                                                       : 1),
                                 is_logarithmic ? 1. : 0.);
    std::vector<std::pair<double, std::string>> result;
    for (long k = std::lround(std::floor(low / step)); static_cast<double>(k) * step <= high; ++k)
      for (const double factor : {1., 2., 5.}) {
        const double at = static_cast<double>(k) * step + std::log10(factor);
        if (at >= low && at <= high && (factor == 1 || (is_logarithmic && high - low < 2.5)))
          result.emplace_back(pixel(at), number(is_logarithmic ? std::pow(10., at) : at, 8));
      }
    return result;
  }
};

void draw_text(std::ostream &svg, const double x, const double y, const std::string &text,
               const std::string &attributes)
{
  svg << "<text x=\"" << x << "\" y=\"" << y << "\" " << attributes << ">" << xml_escaped(text)
      << "</text>\n";
}

void draw_series(std::ostream &svg, const Series &series,
                 const std::vector<std::array<double, 2>> &points)
{
  const char *colour = colours[series.colour % colours.size()];
  if (series.style != Series::Style::markers) {
    svg << R"(<polyline fill="none" stroke-width="2" stroke=")" << colour
        << (series.style == Series::Style::dashed ? R"(" stroke-dasharray="6 4)" : "")
        << "\" points=\"";
    for (const auto &[x, y] : points)
      svg << x << ',' << y << ' ';
    svg << "\"/>\n";
  }
  if (series.style == Series::Style::markers || series.style == Series::Style::marked_line)
    for (const auto &[x, y] : points)
      svg << "<circle cx=\"" << x << "\" cy=\"" << y << R"(" r="3.5" fill=")" << colour << "\"/>\n";
}
} // namespace

std::string Plot::svg() const
{
  Axis x{log_x, left, right}, y{log_y, bottom, top};
  for (const Series &one : series)
    for (std::size_t k = 0; k < one.x.size(); ++k) {
      x.include(one.x[k]);
      y.include(one.y[k]);
    }
  x.add_margin();
  y.add_margin();
  const double per_pixel = std::max(x.per_pixel(), y.per_pixel());
  for (Axis *axis : {&x, &y})
    axis->widen(
        equal_scales ? (per_pixel - axis->per_pixel()) * std::abs(axis->end - axis->start) / 2 : 0);

  const bool has_legend = std::any_of(series.begin(), series.end(),
                                      [](const Series &one) { return !one.label.empty(); });
  std::ostringstream svg;
  svg << R"(<svg xmlns="http://www.w3.org/2000/svg" width=")" << (has_legend ? 830 : 630)
      << R"(" height="490" font-family="sans-serif" font-size="13">)"
      << "\n"
      << R"(<rect width="100%" height="100%" fill="white"/>)"
      << "\n";
  for (const auto &[at, label] : x.ticks()) {
    svg << "<path d=\"M" << at << ' ' << top << 'V' << bottom << "\" stroke=\"#ddd\"/>\n";
    draw_text(svg, at, bottom + 18, label, R"(text-anchor="middle")");
  }
  for (const auto &[at, label] : y.ticks()) {
    svg << "<path d=\"M" << left << ' ' << at << 'H' << right << "\" stroke=\"#ddd\"/>\n";
    draw_text(svg, left - 6, at + 4, label, R"(text-anchor="end")");
  }
  svg << "<path d=\"M" << left << ' ' << top << 'H' << right << 'V' << bottom << 'H' << left
      << "Z\" fill=\"none\" stroke=\"#444\"/>\n";
  draw_text(svg, (left + right) / 2, 30, title, R"(text-anchor="middle" font-size="16")");
  draw_text(svg, (left + right) / 2, bottom + 44, x_label, R"(text-anchor="middle")");
  draw_text(svg, -(top + bottom) / 2, 20, y_label,
            R"svg(text-anchor="middle" transform="rotate(-90)")svg");

  double legend_y = top + 10;
  for (const Series &one : series) {
    std::vector<std::array<double, 2>> points;
    for (std::size_t k = 0; k < one.x.size(); ++k)
      if (std::isfinite(x.coordinate(one.x[k]) + y.coordinate(one.y[k])))
        points.push_back({x.pixel(x.coordinate(one.x[k])), y.pixel(y.coordinate(one.y[k]))});
      else if (!points.empty())
        draw_series(svg, one, std::exchange(points, {}));
    if (!points.empty())
      draw_series(svg, one, points);
    if (!one.label.empty()) {
      draw_series(svg, one, {{right + 15, legend_y}, {right + 40, legend_y}});
      draw_text(svg, right + 50, legend_y + 4, one.label, "");
      legend_y += 20;
    }
  }
  return svg.str() + "</svg>\n";
}
} // namespace steadyfront
