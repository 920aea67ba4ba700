#include "output/markup.h"
#include "scene_script.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
namespace
{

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

STEADYFRONT_REGISTER(Postprocessor, "history plot", history_plot);
STEADYFRONT_REGISTER(Postprocessor, "paraview scene", paraview_scene);
} // namespace steadyfront
