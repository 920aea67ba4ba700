#include "output/interface_plot.h"

#include "output/markup.h"

namespace steadyfront
{
namespace
{
using Line = std::vector<std::array<double, 2>>;

Line wall_line(const Front &front, const Side side, const unsigned block, const unsigned face)
{
  const Resolution &resolution = front.motion().mesh.resolution;
  const Index3 cells = resolution.cells(side, 2);
  const unsigned across = face / 2, along = 1 - across;
  CellAddress cell{block, {}};
  cell.index[across] = face % 2 * (cells[across] - 1);
  Line line;
  Points nodes;
  for (; cell.index[along] < cells[along]; ++cell.index[along]) {
    front.motion().cell_points(side, cell, resolution, nodes);
    for (const Index node : Basis::get(2, resolution.degree).face_nodes(face))
      line.push_back({nodes(0, node), nodes(1, node)});
  }
  return line;
}

Report interface_plot(const Result &result)
{
  if (result.dimension != 2)
    return {};
  Plot plot{"Interface (" + result.status + ")", "x", "y", {}};
  const auto draw = [&](const std::vector<Line> &lines, const std::string &label,
                        const Series::Style style, const unsigned colour) {
    Series &series =
        plot.series.emplace_back(Series{lines.empty() ? "" : label, {}, {}, style, colour});
    for (const Line &line : lines) {
      for (const auto &[x, y] : line) {
        series.x.push_back(x);
        series.y.push_back(y);
      }
      series.x.push_back(NAN);
      series.y.push_back(NAN);
    }
  };
  std::vector<Line> curves;
  for (std::size_t c = 0; c < result.curves.size(); ++c) {
    const auto &[start, is_closed] = result.curves[c];
    const std::size_t length =
        (c + 1 < result.curves.size() ? result.curves[c + 1].first : result.points.size()) - start;
    Line &curve = curves.emplace_back();
    for (std::size_t k = 0; k < length + (is_closed ? 1 : 0); ++k)
      curve.push_back({result.points[start + k % length][0], result.points[start + k % length][1]});
    plot.equal_scales |= is_closed;
  }
  draw(curves, "interface", Series::Style::line, 0);
  draw(result.first_guess, "first guess", Series::Style::dashed, 4);
  draw(result.walls, "walls", Series::Style::line, 6);
  return {{}, {{"interface.svg", plot.svg()}}};
}
} // namespace

STEADYFRONT_REGISTER(Postprocessor, "interface plot", interface_plot);

void add_outlines(const Problem &given, const Front &front, Result &result)
{
  const Layout &layout = front.problem().layout();
  if (layout.dim != 2)
    return;
  for (const Side side : layout.sides())
    for (unsigned block = 0; block < layout.blocks[side].size(); ++block)
      for (unsigned face = 0; face < 4; ++face)
        if (layout.blocks[side][block].faces[face] >= 0)
          result.walls.push_back(wall_line(front, side, block, face));

  const InterfaceMesh mesh(
      given.layout(),
      given.geometry->resolution(front.settings().degree, front.settings().refinements));
  const Points points = given.geometry->initial_interface(mesh);
  for (const InterfaceMesh::Curve &curve : mesh.curves(points)) {
    Line &line = result.first_guess.emplace_back();
    for (const unsigned point : curve.points)
      line.push_back({points(0, point), points(1, point)});
    if (curve.is_closed)
      line.push_back(line.front());
  }
}
} // namespace steadyfront
