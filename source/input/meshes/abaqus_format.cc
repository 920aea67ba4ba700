// Turns the sets of an Abaqus file into groups.

#include "input/meshes/abaqus_assembly.h"

#include <algorithm>

namespace steadyfront
{
namespace
{
class AbaqusGroups
{
public:
  using Set = AbaqusAssembly::Set;
  using Face = std::vector<long>;

  AbaqusGroups(const AbaqusAssembly &assembly, std::string subject)
      : assembly(assembly), subject(std::move(subject))
  {
    for (const auto &[key, set] : assembly.sets) {
      ++n_sets_named[key.first];
      // The others only serve to define a surface or a boundary.
      if (set.nodes.empty() && key.first[0] != '_')
        for (const long number : set.elements)
          regions[number].push_back(&set);
    }
  }

  /// Groups get their numbers in this order, which is that of a checkpoint's cells.
  ForeignMesh result()
  {
    mesh.positions = assembly.positions;
    std::set<long> grouped;
    for (const auto &[key, set] : assembly.sets)
      for (const long number : set.elements) {
        add(element(number).dim, element(number).nodes, set, false);
        grouped.insert(number);
      }
    for (const auto &[number, one] : assembly.elements)
      if (grouped.count(number) == 0)
        mesh.add(one.dim, one.nodes, ForeignMesh::no_group);
    for (const auto &[key, set] : assembly.sets)
      for (const auto &[number, face] : set.faces)
        add_face(element(number), face, set);
    for (const auto &[key, set] : assembly.sets)
      if (set.elements.empty())
        add_covered_faces(set, set.nodes, false);
    // Most of these are no boundaries, such as the nodes of a whole part.
    for (const auto &[key, set] : assembly.sets) {
      if (!set.elements.empty())
        add_covered_faces(set, set.nodes, true);
      add_covered_faces(set, set.surface_nodes, true);
      add_outside(set);
    }
    return mesh;
  }

private:
  const AbaqusElement &element(const long number) const
  {
    if (assembly.elements.count(number) == 0)
      throw InputError(subject + " has a set with an element that it does not define. Export the "
                                 "mesh again.");
    return assembly.elements.at(number);
  }

  void add(const unsigned dim, const std::vector<long> &nodes, const Set &set,
           const bool is_implied)
  {
    const long label = labels.try_emplace(&set, labels.size() + 1).first->second;
    const bool is_ambiguous = !set.instance.empty() && n_sets_named.at(folded(set.name)) > 1;
    const bool is_new =
        mesh.names
            .try_emplace({dim, label}, is_ambiguous ? set.instance + "." + set.name : set.name)
            .second;
    if (is_new && is_implied)
      mesh.implied.emplace(dim, label);
    mesh.add(dim, nodes, label);
  }

  void add_face(const AbaqusElement &owner, const std::size_t face, const Set &set)
  {
    const std::vector<Face> faces = owner.faces();
    if (face >= faces.size())
      throw InputError(subject + " has a surface " + in_quotes(set.name) +
                       " on a face that its element lacks. Export the mesh again.");
    add(owner.dim - 1, faces[face], set, false);
  }

  /// The elements that have a face.
  const std::vector<long> &users_of(Face face)
  {
    if (users.empty())
      for (const auto &[number, one] : assembly.elements)
        for (Face &own : one.faces()) {
          std::sort(own.begin(), own.end());
          users[own].push_back(number);
        }
    std::sort(face.begin(), face.end());
    return users.at(face);
  }

  /// An outer face is the likeliest to be meant, then one between two regions, then any other.
  int rank_of_face(const Face &face)
  {
    const std::vector<long> &both = users_of(face);
    return both.size() == 1 ? 0 : regions[both[0]] != regions[both[1]] ? 1 : 2;
  }

  /// Nodes name the faces that they cover, but not those that only cut a corner of likelier ones.
  void add_covered_faces(const Set &set, const std::set<long> &nodes, const bool is_implied)
  {
    const auto lies_on = [](const Face &face, const std::set<long> &chosen) {
      return std::all_of(face.begin(), face.end(),
                         [&](const long node) { return chosen.count(node) > 0; });
    };
    if (nodes.size() < 2)
      return;
    std::array<std::vector<Face>, 3> by_rank;
    for (const auto &[number, one] : assembly.elements)
      if (set.elements.empty() || set.elements.count(number) > 0)
        for (const Face &face : one.faces())
          if (lies_on(face, nodes))
            by_rank.at(rank_of_face(face)).push_back(face);
    std::set<long> taken;
    for (const std::vector<Face> &faces : by_rank) {
      for (const Face &face : faces)
        if (!lies_on(face, taken))
          add(face.size() == 2 ? 1 : 2, face, set, is_implied);
      for (const Face &face : faces)
        taken.insert(face.begin(), face.end());
    }
  }

  /// A shell or a line is itself the surface.
  void add_outside(const Set &set)
  {
    for (const long number : set.outside_of) {
      const AbaqusElement &one = element(number);
      if (one.dim < 3)
        add(one.dim, one.nodes, set, true);
      for (const Face &face : one.faces())
        if (users_of(face).size() == 1)
          add(one.dim - 1, face, set, true);
    }
  }

  const AbaqusAssembly &assembly;
  const std::string subject;
  std::map<std::string, unsigned> n_sets_named;
  std::map<long, std::vector<const Set *>> regions;
  /// By a face's corners in rising order.
  std::map<Face, std::vector<long>> users;
  std::map<const Set *, long> labels;
  ForeignMesh mesh;
};
} // namespace

ForeignMesh read_abaqus(const std::string &text, const std::string &subject)
{
  const AbaqusAssembly assembly(abaqus_cards(text), subject);
  return AbaqusGroups(assembly, subject).result();
}
} // namespace steadyfront
