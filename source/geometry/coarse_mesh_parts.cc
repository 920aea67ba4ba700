// The member of CoarseMesh that divides its interface into parts.

#include "geometry/coarse_mesh.h"

#include "base/text.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <numeric>

namespace steadyfront
{
namespace
{
/// What the cells behind a face of the mesh say about it.
struct FaceOwner
{
  /// Places in MeshDescription::parts.
  std::set<unsigned> parts;
  PerSide<bool> has_side;
};

FaceOwner owner_of(const RawMesh &raw, const FaceUsers &users)
{
  FaceOwner owner;
  for (const auto &[cell, face] : users) {
    owner.has_side[raw.cells[cell].side] = true;
    for (unsigned k = 0; k < raw.parts.size(); ++k)
      if (raw.cells[cell].groups[face].count(raw.parts[k].boundary) > 0)
        owner.parts.insert(k);
  }
  return owner;
}
} // namespace

void CoarseMesh::find_parts(const RawMesh &raw, const std::vector<FaceUsers> &faces)
{
  std::map<std::set<unsigned>, const FaceUsers *> users_at;
  for (const FaceUsers &users : faces)
    if (users.size() == 1 || raw.cells[users[0].cell].side != raw.cells[users[1].cell].side) {
      const std::vector<unsigned> vertices =
          layout.face_vertices({raw.cells[users[0].cell].vertices}, users[0].face);
      users_at[{vertices.begin(), vertices.end()}] = &users;
    }

  // What the named parts leave comes last.
  std::vector<MeshDescription::NamedPart> named = raw.parts;
  named.push_back({0, "", raw.parts[0].origin});
  std::vector<std::vector<Patch>> patches(named.size());
  std::vector<PerSide<bool>> sides(named.size());
  for (const Patch &patch : layout.patches) {
    const FaceOwner owner = owner_of(
        raw,
        *users_at.at({patch.vertices.begin(), patch.vertices.begin() + power(2, raw.dim - 1)}));
    const std::size_t k = owner.parts.empty() ? raw.parts.size() : *owner.parts.begin();
    const auto place = [&] {
      return point_text(layout.vertices[patch.vertices[0]].data(), raw.dim);
    };
    if (owner.parts.size() > 1)
      throw InputError(named[k].origin, "the parts " + in_quotes(named[k].name) + " and " +
                                            in_quotes(named[*owner.parts.rbegin()].name) +
                                            " share a face at " + place() +
                                            ". Put each face in one of them.");
    if (!patches[k].empty() &&
        (sides[k].minus != owner.has_side.minus || sides[k].plus != owner.has_side.plus))
      throw InputError(named[k].origin,
                       (named[k].name.empty() ? "what the parts leave of the interface"
                                              : "the part " + in_quotes(named[k].name)) +
                           " has other sides beside it at " + place() +
                           " than elsewhere. Make a part of each kind.");
    sides[k] = owner.has_side;
    patches[k].push_back(patch);
  }

  layout.patches.clear();
  layout.parts.clear();
  for (std::size_t k = 0; k < named.size(); ++k) {
    // A remeshing may have removed one that was vanishing.
    if (patches[k].empty() && k < raw.parts.size() && !raw.is_remeshed)
      throw InputError(named[k].origin,
                       "the part " + in_quotes(named[k].name) +
                           " has no face on the outline of a side. Name a group that bounds "
                           "Geometry/Minus region or Geometry/Plus region.");
    for (const Patch &patch : patches[k])
      layout.patches.emplace_back(patch).part = layout.parts.size();
    if (!patches[k].empty())
      layout.parts.push_back({named[k].name, sides[k]});
  }
}

void CoarseMesh::find_pieces()
{
  const auto same = [&](const unsigned vertex) {
    return layout.representatives.empty() ? vertex : layout.representatives[vertex];
  };
  Partition joined(layout.vertices.size());
  for (const Patch &patch : layout.patches)
    for (unsigned v = 1; v < power(2, layout.dim - 1); ++v)
      joined.join(same(patch.vertices[v]), same(patch.vertices[0]));
  std::map<unsigned, unsigned> numbers;
  for (Patch &patch : layout.patches)
    patch.part =
        numbers.try_emplace(joined.group(same(patch.vertices[0])), numbers.size()).first->second;
  if (numbers.size() < 2)
    return;
  layout.parts.resize(numbers.size(), PatchGroup(layout.parts[0]));

  const std::vector<Patch> unsorted = layout.patches;
  first_places.resize(unsorted.size());
  std::iota(first_places.begin(), first_places.end(), 0);
  std::stable_sort(
      first_places.begin(), first_places.end(),
      [&](const unsigned a, const unsigned b) { return unsorted[a].part < unsorted[b].part; });
  for (std::size_t k = 0; k < unsorted.size(); ++k)
    layout.patches[k] = unsorted[first_places[k]];
}

std::vector<unsigned> CoarseMesh::points_in_file_order(const InterfaceMesh &mesh) const
{
  std::vector<unsigned> points(mesh.n_points());
  std::iota(points.begin(), points.end(), 0);
  if (first_places.empty())
    return points;
  Layout whole = layout;
  whole.parts.resize(1);
  for (std::size_t k = 0; k < first_places.size(); ++k)
    (whole.patches[first_places[k]] = layout.patches[k]).part = 0;
  const InterfaceMesh unsorted(whole, mesh.resolution);
  const Index per_patch = mesh.n_faces() / static_cast<Index>(first_places.size());
  for (Index face = 0; face < mesh.n_faces(); ++face)
    for (Index i = 0; i < mesh.basis.size(); ++i)
      points[unsorted.face_points(i, first_places[face / per_patch] * per_patch +
                                         face % per_patch)] = mesh.face_points(i, face);
  return points;
}
} // namespace steadyfront
