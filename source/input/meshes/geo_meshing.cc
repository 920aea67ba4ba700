// The members of GeoScript that run it.

#include "base/packing.h"
#include "base/text.h"
#include "geometry/gmsh_process.h"
#include "input/meshes/geo_script.h"

#include <gmsh.h>
#include <unistd.h>

#include <cmath>

namespace steadyfront
{
namespace
{
constexpr double max_elements = 1e6;
/// For running the script and meshing its curves, and for the whole mesh.
constexpr unsigned script_seconds = 20, mesh_seconds = 600;

constexpr const char *only_geometry =
    " Remove that: steadyfront only needs the geometry, and meshes it itself.";

double n_elements(const unsigned dim, const int entity = -1)
{
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> tags, nodes;
  gmsh::model::mesh::getElements(types, tags, nodes, static_cast<int>(dim), entity);
  double count = 0;
  for (const auto &of_one_type : tags)
    count += static_cast<double>(of_one_type.size());
  return count;
}

/// Such an entity, as from an STL file, is defined by its mesh.
bool has_discrete_entities()
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities);
  return std::any_of(entities.begin(), entities.end(), [](const std::pair<int, int> &entity) {
    std::string type;
    gmsh::model::getType(entity.first, entity.second, type);
    return type.rfind("Discrete", 0) == 0;
  });
}

/// The elements that the meshed curves would give, if each entity were a box of lattice cells.
double count_by_curves(const unsigned dim)
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, static_cast<int>(dim));
  double total = 0;
  for (const std::pair<int, int> &entity : entities) {
    gmsh::vectorpair outline = {entity};
    for (unsigned d = 1; d < dim; ++d)
      gmsh::model::getBoundary(gmsh::vectorpair(outline), outline, false, false);
    std::vector<double> counts;
    for (const std::pair<int, int> &curve : outline)
      counts.push_back(n_elements(1, std::abs(curve.second)));
    std::sort(counts.begin(), counts.end());
    double product = counts.empty() ? 0 : 1;
    for (unsigned d = 0; d < dim && !counts.empty(); ++d)
      product *= counts[d * counts.size() / dim];
    total += product;
  }
  return total;
}

/// Meshes with sizes that are far too large at first, so that a huge mesh shows long before it is
/// made. Returns the estimated count if it is beyond the limit, and otherwise zero.
double mesh_within_limit(const unsigned dim)
{
  double own_factor = 1, last_edges = 0;
  gmsh::option::getNumber("Mesh.MeshSizeFactor", own_factor);
  const bool may_clear = !has_discrete_entities();
  const auto generate = [&](const double factor, const unsigned up_to) {
    if (may_clear)
      gmsh::model::mesh::clear();
    gmsh::option::setNumber("Mesh.MeshSizeFactor", factor * own_factor);
    generate_mesh(static_cast<int>(up_to));
    return n_elements(up_to);
  };
  // Fewer edges than this cannot bound too many elements, unless the sizes fall away from them.
  const double harmless_edges = std::pow(max_elements, 1. / dim);
  for (const double factor : {4096., 512., 64., 16., 4.}) {
    const double edges = generate(factor, 1);
    if (edges > harmless_edges && edges > 2 * last_edges && last_edges > 0) {
      if (const double count = generate(factor, dim) * std::pow(factor, dim);
          count > 3 * max_elements)
        return count;
    }
    last_edges = edges;
  }
  // Transfinite curves take no notice of the factor.
  const double edges = generate(1, 1),
               by_curves = edges < 1.1 * last_edges ? count_by_curves(dim) : 0;
  if (std::max(edges, by_curves) > max_elements)
    return std::max(edges, by_curves);
  alarm(mesh_seconds);
  const double count = generate(1, dim);
  return count > max_elements ? count : 0;
}
} // namespace

std::string GeoScript::text_with(const std::map<std::string, double> &constants) const
{
  const auto setting = [&](const std::string &name) {
    return constants.count(name) > 0 ? name + " = " + exact_number(constants.at(name)) + "; " : "";
  };
  std::string result = text + "\n";
  for (auto one = defined_numbers.rbegin(); one != defined_numbers.rend(); ++one)
    result.insert(one->first, setting(one->second));
  for (const std::string &name : parameters)
    result.insert(0, setting(name));
  return result;
}

std::string GeoScript::with_users_places(std::string message) const
{
  const std::string mark = "script.geo', line ";
  const std::size_t at = message.find(mark), colon = message.find(": ", at);
  if (at == std::string::npos || colon == std::string::npos)
    return (message.rfind("Unable to open", 0) == 0 && !suspicion.first.empty()
                ? suspicion.first + ": the script"
                : subject) +
           " cannot be meshed: " + message;
  const std::size_t line = std::clamp<std::size_t>(
      std::strtoul(&message[at + mark.size()], nullptr, 10), 1, origins.size());
  return origins[line - 1] + ": Gmsh cannot run this script" + message.substr(colon);
}

std::string GeoScript::place_of(const std::set<std::string> &some) const
{
  for (const std::string &word : some)
    if (words.count(word) > 0)
      return words.at(word);
  return "";
}

std::string GeoScript::mesh_here(const PieceNodes &piece_nodes, const bool is_confined) const
{
  double order = 2, optimization = 0;
  gmsh::option::getNumber("Mesh.ElementOrder", order);
  gmsh::option::setNumber("Mesh.ElementOrder", 1);
  gmsh::option::setNumber("General.NumThreads", 1);
  // These work on a mesh that the script has made, and a new one would lack their changes.
  const bool keeps_own_mesh =
      !place_of({"Plugin", "AdaptMesh"}).empty() && n_elements(piece_nodes.dim) > 0;
  if (const double count = keeps_own_mesh ? 0 : mesh_within_limit(piece_nodes.dim); count > 0)
    throw InputError(subject + " asks for about " + number(count, 1) +
                     " elements, and the limit is 1e6. Raise its mesh sizes, and gain accuracy "
                     "from Discretization/Degree instead.");
  gmsh::model::mesh::setOrder(static_cast<int>(std::max(order, 2.)));
  gmsh::option::getNumber("Mesh.HighOrderOptimize", optimization);
  if (optimization > 0)
    gmsh::model::mesh::optimize("HighOrder");

  GmshModel model = GmshModel::current(piece_nodes, true, !parameters.empty());
  if (const std::string place = place_of({"RefineMesh", "RecombineMesh"});
      !place.empty() && !keeps_own_mesh)
    model.warnings.push_back(place + ": RefineMesh and RecombineMesh have no effect, since the "
                                     "script is meshed anew. Use Discretization/Refinements or "
                                     "Recombine Surface.");
  if (!is_confined)
    model.warnings.push_back(subject + " was only checked for harmful words, since this system "
                                       "cannot confine Gmsh (it lacks seccomp).");
  return Packer()(model).bytes;
}

std::string GeoScript::run_in(const fs::path &folder,
                              const std::map<std::string, double> &constants,
                              const std::function<std::string(bool)> &work) const
{
  write_file(folder / "script.geo", text_with(constants));
  for (const auto &[name, bytes] : attachments)
    write_file(folder / name, bytes);
  const auto [end, answer] = in_gmsh_process(folder, [&](const bool is_confined) {
    if (!is_confined && !suspicion.first.empty())
      throw InputError(suspicion.first,
                       "the script " + suspicion.second +
                           ", which can run a program or write a file, and this system cannot "
                           "confine Gmsh (it lacks seccomp)." +
                           only_geometry);
    alarm(script_seconds);
    gmsh::open((folder / "script.geo").string());
    return work(is_confined);
  });

  const std::string culprit = suspicion.first.empty() ? subject : suspicion.first + ": the script";
  switch (end) {
  case ChildOutcome::End::returned:
    break;
  case ChildOutcome::End::threw:
    throw InputError(with_users_places(answer) + ". Correct it there.");
  case ChildOutcome::End::stopped:
    throw InputError(culprit + " tries to start a program or to make a folder." + only_geometry);
  case ChildOutcome::End::crashed:
    throw InputError(subject + " crashes Gmsh. Mesh it there to see why.");
  case ChildOutcome::End::timed_out:
    throw InputError(subject + " takes too long: the limits are 20 s to run it and 10 min to mesh "
                               "it. Look for an endless loop or a tiny mesh size.");
  case ChildOutcome::End::interrupted:
    throw Error("the run was interrupted.");
  }
  return answer;
}

GmshModel GeoScript::moved(GmshModel mesh, const std::map<std::string, double> &constants) const
{
  const TemporaryFolder folder;
  const std::string answer = run_in(folder.path, constants, [&](bool) {
    alarm(mesh_seconds);
    std::vector<double> coordinates = mesh.moved_coordinates();
    return Packer()(coordinates).bytes;
  });
  Unpacker unpack(answer);
  unpack(mesh.coordinates);
  return mesh;
}

GmshModel GeoScript::meshed(const std::map<std::string, double> &constants,
                            const unsigned dim) const
{
  const TemporaryFolder folder;
  const PieceNodes piece_nodes(dim);
  const std::string answer = run_in(folder.path, constants, [&](const bool is_confined) {
    return mesh_here(piece_nodes, is_confined);
  });
  const std::string culprit = suspicion.first.empty() ? subject : suspicion.first + ": the script";
  GmshModel model;
  Unpacker unpack(answer);
  unpack(model);
  // A saved mesh is needless, but any other file is one that the user would miss.
  for (const fs::directory_entry &entry : fs::directory_iterator(folder.path)) {
    const std::string name = entry.path().filename();
    if (name == "script.geo" || attachments.count(name) > 0)
      continue;
    if (words.count("Save") == 0)
      throw InputError(culprit + " tries to write the file " + in_quotes(name) + "." +
                       only_geometry);
    model.warnings.push_back(words.at("Save") + ": the script's file " + in_quotes(name) +
                             " is not kept, since scripts may not write files.");
  }
  return model;
}
} // namespace steadyfront
