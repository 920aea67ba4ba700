#include "output/checkpoint.h"

#include "base/text.h"

#include <steadyfront/error.h>

#include <charconv>
#include <nlohmann/json.hpp>

namespace steadyfront
{
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Frames::Part, time, number, name, file)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Frames, parts, files, n_moments)

namespace
{
/// The second holds a mesh. Without one the first is written, which earlier releases can open.
constexpr int plain_format = 1, remeshed_format = 2;
constexpr std::size_t max_checkpoint_bytes = std::size_t{1} << 30U;

/// Several times as fast as the JSON library, for the millions of numbers of a large mesh.
void append_array(std::string &text, const std::vector<double> &numbers)
{
  std::array<char, 32> digits{};
  text.reserve(text.size() + 24 * numbers.size() + 64);
  text += '[';
  for (const double &number : numbers) {
    if (&number != numbers.data())
      text += ',';
    text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  }
  text += ']';
}

std::string first_difference(const Identity &a, const Identity &b, const bool geometry_only)
{
  for (const Identity *one : {&a, &b})
    for (const auto &[path, text] : *one)
      if ((a.count(path) == 0 || b.count(path) == 0 || a.at(path) != b.at(path)) &&
          (!geometry_only || path.rfind("Model/", 0) != 0))
        return path;
  return "";
}
} // namespace

std::string checkpoint_contents(const Identity &identity, const Checkpoint &checkpoint)
{
  const Shape &shape = checkpoint.shape;
  const Resolution &resolution = shape.resolution;
  nlohmann::json body = {{"format", shape.geometry ? remeshed_format : plain_format},
                         {"problem", identity},
                         {"along", resolution.along},
                         {"across", {resolution.across.minus, resolution.across.plus}},
                         {"degree", resolution.degree},

                         {"constants", shape.constants},
                         {"frames", checkpoint.frames}};

  for (const Step &step : checkpoint.history)
    if (std::isfinite(step.residual + step.movement))
      body["history"].push_back({step.number, step.unknowns, step.residual, step.movement,
                                 step.linear_iterations, step.seconds, step.undone});
  if (shape.geometry) {
    body["remeshings"] = shape.geometry->n_remeshings;
    body["mesh"] = shape.geometry->record;
  }
  std::string text =
      checkpoint_heading + body.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  text.back() = ',';
  append_array(text += "\"state\":", shape.state);
  text += "}\n";
  text += checksum(text) + "\n";
  return text;
}

Checkpoint read_checkpoint(const fs::path &file, const Identity &identity, const Geometry &geometry,
                           const bool geometry_only, const std::string &origin)
{
  const std::string bytes = read_bytes(file, "checkpoint", max_checkpoint_bytes, origin);
  const std::string subject = origin + ": the checkpoint " + in_quotes(file.string());
  const std::string damaged =
      subject + " is damaged. Delete it, or set Resume computation = false, to start afresh.";
  const std::string text = bytes.substr(0, bytes.size() - std::min<std::size_t>(bytes.size(), 9));
  if (text.rfind(checkpoint_heading, 0) != 0 || bytes != text + checksum(text) + "\n")
    throw InputError(damaged);
  try {
    const nlohmann::json body =
        nlohmann::json::parse(text.substr(std::string(checkpoint_heading).size()));
    if (body.at("format") != plain_format && body.at("format") != remeshed_format)
      throw InputError(subject + " has format " + body.at("format").dump() +
                       ", from a later release. Use that release.");
    if (const std::string path = first_difference(body.at("problem"), identity, geometry_only);
        !path.empty())
      throw InputError(subject + " belongs to another problem: " + path +
                       " differs. Choose another output directory" +
                       (path.rfind("Model/", 0) == 0
                            ? ", and name this one in \"Start from\" to reuse its interface."
                            : "."));
    Shape shape{
        {body.at("along"), {body.at("across").at(0), body.at("across").at(1)}, body.at("degree")},
        body.at("state")};
    const Resolution &resolution = shape.resolution;
    const double n_faces = 1. * resolution.along[0] * resolution.along[1];
    if (resolution.degree < 1 || resolution.degree > max_degree || n_faces < 1 ||
        n_faces > static_cast<double>(shape.state.size()))
      throw InputError(damaged);
    shape.constants = body.value("constants", shape.constants);
    if (body.at("format") == remeshed_format)
      shape.geometry = geometry.from_record(body.at("mesh"), body.at("remeshings"));
    Checkpoint checkpoint{shape, {}, body.value("frames", Frames())};
    for (const nlohmann::json &row : body.value("history", nlohmann::json::array()))
      checkpoint.history.push_back(
          {row.at(0), row.at(1), row.at(2), row.at(3), row.at(4), row.at(5), row.at(6)});
    return checkpoint;
  } catch (const nlohmann::json::exception &) {
    throw InputError(damaged);
  }
}
} // namespace steadyfront
