#include "discretization/own/boundary_ids.h"

#include "base/text.h"
#include "geometry/coarse_mesh.h"

#include <charconv>

namespace steadyfront
{
namespace
{
std::optional<unsigned> own_number(const Boundary &boundary)
{
  const char *const end = boundary.number.data() + boundary.number.size();
  int number = -1;
  return std::from_chars(boundary.number.data(), end, number).ptr == end && number >= 0
             ? std::optional<unsigned>(number)
             : std::nullopt;
}
} // namespace

BoundaryIds::BoundaryIds(std::shared_ptr<const Geometry> given) : geometry(std::move(given))
{
  const std::vector<Boundary> &boundaries = geometry->layout.boundaries;
  unsigned next = 0;
  for (const Boundary &boundary : boundaries)
    if (const std::optional<unsigned> number = own_number(boundary))
      next = std::max(next, *number + 1);
  for (const Boundary &boundary : boundaries) {
    const std::optional<unsigned> number = own_number(boundary);
    of_boundaries.push_back(number ? *number : next++);
  }
  const auto *mesh = dynamic_cast<const CoarseMesh *>(geometry.get());
  interface = mesh != nullptr && mesh->description.free_boundaries.size() == 1
                  ? of_boundaries[*mesh->description.free_boundaries.begin()]
                  : next++;
  unnamed = next;
}

unsigned BoundaryIds::of_face(const int kind) const
{
  if (kind == interface_face)
    return interface;
  if (kind == inner_face || geometry->layout.walls[kind].boundaries.empty())
    return unnamed;
  return of_boundaries[geometry->layout.walls[kind].boundaries[0]];
}

unsigned BoundaryIds::of_name(const std::string &name) const
{
  const Layout &layout = geometry->layout;
  if (name == "interface")
    return interface;
  const std::string subject = "the model's solver asks for the boundary " + in_quotes(name);
  const std::optional<unsigned> boundary = layout.find_boundary(name);
  if (!boundary) {
    std::vector<std::string> names = {"interface"};
    for (const Boundary &known : layout.boundaries)
      names.push_back(known.name);
    throw InputError(subject + ", which the domain lacks." + did_you_mean(name, names) +
                     " Its boundaries are: " + joined(names) + ".");
  }
  bool is_marked = of_boundaries[*boundary] == interface || geometry->n_remeshings > 0;
  for (const Wall &wall : layout.walls) {
    if (!wall.belongs_to(*boundary) || wall.kind != Wall::Kind::outer)
      continue;
    if (wall.boundaries[0] != *boundary)
      throw InputError(subject + ", which shares faces with " +
                       in_quotes(layout.boundaries[wall.boundaries[0]].name) +
                       ". A face has one id, so put it in one of them only.");
    is_marked = true;
  }
  if (!is_marked)
    throw InputError(
        subject +
        ", which has no faces on a fixed outer wall. Ask for another, or for \"interface\".");
  return of_boundaries[*boundary];
}
} // namespace steadyfront
