#pragma once

#include "input/meshes/abaqus_cards.h"
#include "input/meshes/mesh_formats.h"

namespace steadyfront
{
/// The mesh and the sets of an Abaqus file, with its instances in place. Nodes and elements have
/// numbers that are unique in the whole of it.
struct AbaqusAssembly
{
  /// Throws InputError for what is damaged, and for keywords that would change the mesh.
  AbaqusAssembly(const std::vector<AbaqusCard> &cards, const std::string &subject);

  /// What has one name in one instance, or in the assembly itself.
  struct Set
  {
    std::string name, instance;
    std::set<long> nodes, elements;
    /// A surface's elements, each with the index of its face.
    std::vector<std::pair<long, std::size_t>> faces;
    /// For a surface that is the outside of these elements, or lies on these nodes.
    std::set<long> outside_of, surface_nodes;
  };

  std::map<long, std::array<double, 3>> positions;
  std::map<long, AbaqusElement> elements;
  /// By name and instance, in lower case.
  std::map<std::pair<std::string, std::string>, Set> sets;
};
} // namespace steadyfront
