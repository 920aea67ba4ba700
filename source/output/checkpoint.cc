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
/// The second holds a mesh, and the third the radii of a sphere's symmetric mesh. Where neither is
/// needed the first is written, which earlier releases can open.
constexpr int plain_format = 1, remeshed_format = 2, sphere_format = 3;
constexpr std::size_t max_checkpoint_bytes = std::size_t{1} << 30U;

/// Several times as fast as the JSON library, for the millions of numbers of a large mesh.
void append_array(std::string &text, const double *first, const std::size_t count)
{
  std::array<char, 32> digits{};
  text.reserve(text.size() + 24 * count + 64);
  text += '[';
  for (std::size_t k = 0; k < count; ++k) {
    if (k > 0)
      text += ',';
    text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), first[k]).ptr);
  }
  text += ']';
}

int format_of(const Checkpoint &checkpoint)
{
  if (checkpoint.shape.geometry && checkpoint.shape.geometry->n_remeshings > 0)
    return remeshed_format;
  return checkpoint.needs_sphere_format ? sphere_format : plain_format;
}
} // namespace

Checkpoint checkpoint_of(const Front &front, std::vector<Step> history, Frames frames)
{
  const MeshMotion &motion = front.motion();
  return {front.shape(), std::move(history), std::move(frames),
          motion.interface_points()(Eigen::all, motion.mesh.face_points.reshaped()),
          front.problem().geometry->as_in_format_1() != nullptr};
}

std::string checkpoint_contents(const Identity &identity, const Checkpoint &checkpoint)
{
  const Shape &shape = checkpoint.shape;
  const Resolution &resolution = shape.resolution;
  nlohmann::json body = {{"format", format_of(checkpoint)},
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
  if (format_of(checkpoint) == remeshed_format) {
    body["remeshings"] = shape.geometry->n_remeshings;
    body["mesh"] = shape.geometry->record;
    if (!shape.geometry->layout.regions.empty())
      body["regions"] = shape.geometry->layout.regions;
  }
  if (!shape.fields.empty())
    body["interface_fields"] = shape.fields;
  if (!checkpoint.sweep.empty())
    body["sweep"] = nlohmann::json::parse(checkpoint.sweep);
  std::string text =
      checkpoint_heading + body.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  text.back() = ',';
  append_array(text += "\"faces\":", checkpoint.faces.data(), checkpoint.faces.size());
  append_array(text += ",\"state\":", shape.state.data(), shape.state.size());
  text += "}\n";
  text += checksum(text) + "\n";
  return text;
}

void StoredCheckpoint::report_damage() const
{
  throw InputError(subject +
                   " is damaged. Delete it, or set Resume computation = false, to start afresh.");
}

template <typename Reading>
auto StoredCheckpoint::read(const Reading &reading) const
{
  try {
    return reading();
  } catch (const nlohmann::json::exception &) {
    report_damage();
  }
}

StoredCheckpoint::StoredCheckpoint(const fs::path &file, const std::string &origin)
    : subject(origin + ": the checkpoint " + in_quotes(file.string()))
{
  const std::string bytes = read_bytes(file, "checkpoint", max_checkpoint_bytes, origin);
  const std::string text = bytes.substr(0, bytes.size() - std::min<std::size_t>(bytes.size(), 9));
  if (text.rfind(checkpoint_heading, 0) != 0 || bytes != text + checksum(text) + "\n")
    report_damage();
  read([&] {
    body = std::make_shared<const nlohmann::json>(
        nlohmann::json::parse(text.substr(std::string(checkpoint_heading).size())));
    constexpr std::array known = {plain_format, remeshed_format, sphere_format};
    if (std::find(known.begin(), known.end(), body->at("format")) == known.end())
      throw InputError(subject + " has format " + body->at("format").dump() +
                       ", from a later release. Use that release.");
    identity = body->at("problem").get<Identity>();
    if (const unsigned degree = body->at("degree"); degree < 1 || degree > max_degree)
      report_damage();
  });
}

void StoredCheckpoint::check_is_of(const Identity &other) const
{
  for (const Identity *one : {&identity, &other})
    for (const auto &[path, text] : *one)
      if (identity.count(path) == 0 || other.count(path) == 0 ||
          identity.at(path) != other.at(path))
        throw InputError(subject + " belongs to another problem: " + path +
                         " differs. Choose another output directory" +
                         (body->contains("sweep")
                              ? ", or set Resume computation = false."
                              : ", and name this one in \"Start from\" to reuse its interface."));
}

bool StoredCheckpoint::is_remeshed() const
{
  return body->at("format") == remeshed_format;
}

bool StoredCheckpoint::has_regions_of(const Geometry &geometry) const
{
  return !is_remeshed() || read([&] {
                             return body->value("regions", std::map<std::string, unsigned>());
                           }) == geometry.layout.regions;
}

std::map<std::string, double> StoredCheckpoint::constants() const
{
  return read([&] { return body->value("constants", std::map<std::string, double>()); });
}

std::optional<Facets> StoredCheckpoint::interface(const unsigned dim) const
{
  const auto numbers = read([&] { return body->value("faces", std::vector<double>()); });
  if (numbers.empty())
    return std::nullopt;
  const Basis &basis = Basis::get(dim - 1, body->at("degree"));
  const std::size_t length = 3 * basis.size();
  if (numbers.size() % length != 0)
    report_damage();
  Facets facets(basis);
  for (std::size_t first = 0; first < numbers.size(); first += length)
    facets.add(Points::Map(&numbers[first], 3, basis.size()));
  return facets;
}

Checkpoint StoredCheckpoint::on(const Geometry &geometry) const
{
  return read([&] {
    const nlohmann::json &across = body->at("across");
    Shape shape{{body->at("along"), {across.at(0), across.at(1)}, body->at("degree")},
                body->at("state"),
                constants()};
    shape.fields = body->value("interface_fields", shape.fields);
    if (!has_regions_of(geometry))
      throw InputError(subject +
                       " has a mesh that was made without the groups that are now integrated over. "
                       "Choose another output directory, and name this one in \"Start from\".");
    const double n_faces = 1. * shape.resolution.along[0] * shape.resolution.along[1];
    if (n_faces < 1 || n_faces > static_cast<double>(shape.state.size()))
      report_damage();
    if (is_remeshed())
      shape.geometry = geometry.from_record(body->at("mesh"), body->at("remeshings"));
    else if (body->at("format") == plain_format)
      shape.geometry = geometry.as_in_format_1();
    Checkpoint checkpoint{shape, {}, body->value("frames", Frames())};

    for (const nlohmann::json &row : body->value("history", nlohmann::json::array()))
      checkpoint.history.push_back(
          {row.at(0), row.at(1), row.at(2), row.at(3), row.at(4), row.at(5), row.at(6)});
    if (body->contains("sweep"))
      checkpoint.sweep = body->at("sweep").dump();
    return checkpoint;
  });
}
} // namespace steadyfront
