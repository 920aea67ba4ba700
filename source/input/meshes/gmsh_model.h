#pragma once

#include "input/meshes/element_pieces.h"

namespace steadyfront
{
/// What we need of a model that Gmsh has open, as plain data that can leave its process.
struct GmshModel
{
  struct Group
  {
    template <typename Archive>
    void pack(Archive &archive)
    {
      archive(name, number, entities, is_implied);
    }

    bool has(const int entity) const
    {
      return std::binary_search(entities.begin(), entities.end(), entity);
    }

    std::string name, number;
    /// In rising order.
    std::vector<int> entities;
    /// The file does not call it a group, so it is one only if the user names it.
    bool is_implied = false;
  };

  /// The elements of one type on one entity.
  struct Batch
  {
    template <typename Archive>
    void pack(Archive &archive)
    {
      archive(entity, type, nodes);
    }

    int entity = 0;
    /// In `types`.
    std::size_t type = 0;
    /// For each element in turn, with its corners first. They count the nodes of `coordinates`.
    std::vector<std::size_t> nodes;
  };

  /// What has one dimension.
  struct Part
  {
    template <typename Archive>
    void pack(Archive &archive)
    {
      archive(groups, batches);
    }

    /// Without physical groups, each entity is an implied one.
    std::vector<Group> groups;
    std::vector<Batch> batches;
  };

  /// The nodes inside one of a script's points, curves, surfaces or volumes.
  struct EntityNodes
  {
    template <typename Archive>
    void pack(Archive &archive)
    {
      archive(dim, tag, nodes, outline, shares);
    }

    int dim = 0, tag = 0;
    std::vector<std::size_t> nodes, outline;
    /// Their parameters, as shares of the entity's ranges. Empty inside a plane surface or a
    /// volume.
    std::vector<double> shares;
  };

  /// In Gmsh's process, with the script open that made this mesh, but with other constants: where
  /// the nodes lie now.
  std::vector<double> moved_coordinates() const;

  /// In Gmsh's process. Of a script, Gmsh would save only what is in a physical group, and so
  /// does this in each dimension that has any.
  static GmshModel current(const PieceNodes &piece_nodes, bool is_from_script,
                           bool with_entities = false);

  template <typename Archive>
  void pack(Archive &archive)
  {
    archive(coordinates, cells, faces, types, order, has_higher_cells, periods, warnings, entities);
  }

  Vec3 position(const std::size_t node) const { return Vec3(&coordinates.at(3 * node)); }

  /// Three for each node.
  std::vector<double> coordinates;
  Part cells, faces;
  std::vector<ElementType> types;
  /// Of the pieces.
  unsigned order = 1;
  bool has_higher_cells = false;
  /// The translations by which faces are periodic. One that is not finite stands for a rotation.
  std::vector<std::array<double, 3>> periods;
  std::vector<std::string> warnings;
  /// By rising dimension. Only of a script that has parameters.
  std::vector<EntityNodes> entities;
};
} // namespace steadyfront
