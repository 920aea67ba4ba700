#include "app/invocation.h"
#include "base/text.h"
#include "library/memory.h"
#include "output/field_series.h"
#include "output/markup.h"
#include "output/result_files.h"
#include "stability/modes.h"

namespace steadyfront
{
namespace
{
Json stability_json(const Stability &stability, const Result &steady,
                    const std::vector<std::string> &warnings)
{
  Json json = {{"format", 1},
               {"stable", stability.is_stable ? Json(*stability.is_stable) : Json()},
               {"modes", Json::array()}};
  for (const Mode &mode : stability.modes)
    json["modes"].push_back(
        {{"wave", mode.wave},
         {"growth_rate", mode.growth_rate},
         {"frequency", mode.frequency},
         {"error_estimate", mode.error_estimate ? Json(*mode.error_estimate) : Json()},
         {"neutral", mode.is_neutral}});
  json["searched_frequency"] = stability.searched_frequency;
  json["unknowns"] = steady.unknowns;
  json["warnings"] = warnings;
  return json;
}

std::string spectrum_svg(const Stability &stability, const std::vector<double> &waves)
{
  Plot plot{"Spectrum: modes right of the dashed line grow", "growth rate", "frequency", {}};
  double highest = 0;
  for (const double wave : waves) {
    Series &series = plot.series.emplace_back(Series{"wave " + number(wave),
                                                     {},
                                                     {},
                                                     Series::Style::markers,
                                                     static_cast<unsigned>(plot.series.size())});
    for (const Mode &mode : stability.modes)
      if (mode.wave == wave) {
        series.x.push_back(mode.growth_rate);
        series.y.push_back(mode.frequency);
        highest = std::max(highest, mode.frequency);
      }
  }
  plot.series.push_back({"", {0, 0}, {0, highest > 0 ? highest : 1}, Series::Style::dashed, 6});
  return plot.svg();
}

void report_modes(Invocation &invocation, const Stability &stability)
{
  invocation.say("mode    wave      growth rate        frequency    error");
  for (std::size_t k = 0; k < stability.modes.size(); ++k) {
    const Mode &mode = stability.modes[k];
    invocation.say(padded(std::to_string(k), 4) + padded(number(mode.wave), 8) +
                   padded(number(mode.growth_rate, 9), 17) + padded(number(mode.frequency, 9), 17) +
                   padded(mode.error_estimate ? scientific(*mode.error_estimate, 1) : "-", 9) +
                   (mode.is_neutral ? "  neutral" : ""));
  }
  if (!stability.is_stable)
    invocation.say("None of these modes grows, but there is no verdict.");
  else if (*stability.is_stable)
    invocation.say(
        "The steady state is stable to these waves. The search has reached a frequency of " +
        number(stability.searched_frequency, 2) + ".");
  else
    invocation.say("The steady state is unstable.");
}
} // namespace

void stability_command(Invocation &invocation)
{
  const Input &input = invocation.input;
  const StabilitySettings wanted =
      read_stability(invocation.parameters, input.problem, "stability");
  check_memory_of_modes(input.problem, input.settings, invocation.parameters, invocation.comm);
  if (invocation.only_validates(input.settings))
    return;
  const OutputDirectory directory(input.output_directory, "stability", invocation.comm);
  Interruptible progress(invocation);
  const StabilityOutcome found = find_stability(input.problem, input.settings, wanted, progress,
                                                invocation.comm, borrowed_start(invocation));
  const Result &steady = found.steady.result;
  throw_unless_succeeded(found.steady.status, steady.message);
  for (const std::vector<std::string> *warnings : {&steady.warnings, &found.modes.warnings})
    for (const std::string &warning : *warnings)
      invocation.warn(warning);
  report_modes(invocation, found.modes);

  if (input.field_output != "none") {
    FieldSeries series(directory, "modes", {});
    for (const ModeShape &shape : found.modes.shapes)
      series.add_mode(*found.steady.front, series.frames.n_moments, shape.displacement,
                      shape.interface_fields.real(), shape.fields.real());
    series.finish();
  }
  directory.write("stability.svg", spectrum_svg(found.modes, wanted.waves));
  directory.write("stability.json",
                  json_text(stability_json(found.modes, steady, invocation.warnings)));
  invocation.say("The modes are in " + (directory.path / "stability.json").string() +
                 ", and their plot in stability.svg." +
                 (input.field_output == "none" ? "" : " Open modes.pvd in ParaView."));
  invocation.commit(directory, "stability.prm", "stability.log");
}
} // namespace steadyfront
