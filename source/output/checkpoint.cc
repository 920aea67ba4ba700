#include "output/checkpoint.h"

#include "base/text.h"

#include <steadyfront/error.h>

#include <nlohmann/json.hpp>

namespace steadyfront
{
namespace
{
constexpr int format = 1;
constexpr std::size_t max_checkpoint_bytes = std::size_t{1} << 30U;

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

std::string checkpoint_contents(const Identity &identity, const MeshMotion &motion)
{
  const Resolution &resolution = motion.mesh.resolution;
  const nlohmann::ordered_json body = {
      {"format", format},
      {"problem", identity},
      {"along", resolution.along},
      {"across", {resolution.across.minus, resolution.across.plus}},
      {"degree", resolution.degree},
      {"state", motion.state()}};
  const std::string text = checkpoint_heading +
                           body.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) +
                           "\n";
  return text + checksum(text) + "\n";
}

Shape read_checkpoint(const fs::path &file, const Identity &identity, const bool geometry_only,
                      const std::string &origin)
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
    if (body.at("format") != format)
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
    return shape;
  } catch (const nlohmann::json::exception &) {
    throw InputError(damaged);
  }
}
} // namespace steadyfront
