#include "output/markup.h"
#include "scene_script.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
namespace
{
Report interface_plot(const Result &result)
{
  if (result.dimension != 2)
    return {};
  Plot plot{"Interface (" + result.status + ")", "x", "y", {}};
  for (std::size_t c = 0; c < result.curves.size(); ++c) {
    const auto &[start, is_closed] = result.curves[c];
    const std::size_t length =
        (c + 1 < result.curves.size() ? result.curves[c + 1].first : result.points.size()) - start;
    Series &curve = plot.series.emplace_back();
    for (std::size_t k = 0; k < length + (is_closed ? 1 : 0); ++k) {
      curve.x.push_back(result.points[start + k % length][0]);
      curve.y.push_back(result.points[start + k % length][1]);
    }
    plot.equal_scales |= is_closed;
  }
  return {{}, {{"interface.svg", plot.svg()}}};
}

Report history_plot(const Result &result)
{
  Plot plot{"Convergence", "step", "remaining movement / domain size", {}};
  plot.log_y = true;
  std::optional<std::size_t> unknowns;
  for (const Step &step : result.history) {
    if (std::exchange(unknowns, step.unknowns) != step.unknowns)
      plot.series.push_back(
          {std::to_string(step.unknowns) + " unknowns",
           {},
           {},
           result.history.size() > 100 ? Series::Style::line : Series::Style::marked_line,
           static_cast<unsigned>(plot.series.size())});
    plot.series.back().x.push_back(step.number);
    plot.series.back().y.push_back(step.movement);
  }
  return {{}, {{"history.svg", plot.svg()}}};
}

Report paraview_scene(const Result &)
{
  return {{}, {{"scene.py", scene_script}}};
}
} // namespace

STEADYFRONT_REGISTER(Postprocessor, "interface plot", interface_plot);
STEADYFRONT_REGISTER(Postprocessor, "history plot", history_plot);
STEADYFRONT_REGISTER(Postprocessor, "paraview scene", paraview_scene);
} // namespace steadyfront
