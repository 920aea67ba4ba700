#pragma once

#include "geometry/interface_mesh.h"
#include "geometry/round_shape.h"

#include <steadyfront/error.h>

#include <functional>
#include <memory>
#include <optional>

namespace steadyfront
{
class Geometry;

/// Why the sides cannot be meshed anew. The old mesh may still serve.
class RemeshingError : public Error
{
public:
  using Error::Error;
};

/// The shape of both sides, as a function of the interface's displacement from a reference.
/// Any rank can ask for any cell at any resolution, so all meshes of a problem move together.
class MeshMotion
{
public:
  explicit MeshMotion(const InterfaceMesh &mesh) : mesh(mesh) {}
  virtual ~MeshMotion() = default;

  /// Puts each node at this distance along its guide.
  virtual void move_to(const Values &displacement) = 0;

  /// The nodes of a cell, in the order of its Basis.
  virtual void cell_points(Side side, const CellAddress &cell, const Resolution &resolution,
                           Points &nodes) const = 0;

  /// After this, and until the next move, several threads may ask for cells of this resolution.
  virtual void prepare_for_threads(const Resolution &resolution) const = 0;

  /// Where this displacement would put a node that lies on a wall. Empty beyond the wall's end.
  virtual std::optional<Vec3> along_wall(Index node, double displacement) const = 0;

  struct StrayEnd
  {
    Vec3 place;
    /// From what is known of its wall, as a share of the interface's faces there.
    double distance;
  };

  /// The end that is farthest from its wall. Empty if none can leave it.
  virtual std::optional<StrayEnd> farthest_end() const { return std::nullopt; }

  /// What a node's displacement adds to its position, and at a junction to the other parts' too.
  virtual Vec3 move_by(const Index node) const { return directions.col(node); }

  /// The displacement at which a pinned node stays.
  virtual double home(const Index node) const { return distances[node]; }

  /// The normal of a wall, of either sign, at a place on it that is near this point of the mesh.
  virtual Vec3 wall_normal(int wall, Index point, const Vec3 &place) const = 0;

  /// The circle, sphere or cylinder on which this point of the mesh slides, if any.
  virtual std::optional<RoundShape> round_wall(Index /*point*/) const { return std::nullopt; }

  /// The part of a step, up to all of it, that keeps a safe distance from tangling.
  virtual double safe_fraction(const Values &step) = 0;

  /// For a step that would come too near a wall, one in which each node's move δ is bent by its own
  /// gap g ahead, to δ/(1 + |δ|/g). That is the same step in 1/g, in which the flux through a thin
  /// layer is linear. Empty if there is room, or if the motion knows no such gaps.
  virtual std::optional<Values> bent(const Values & /*step*/) const { return std::nullopt; }

  /// Says where the interface has run into a wall or itself, or is empty.
  virtual std::string collision() const = 0;

  /// Takes a new reference if the present one has become poor, and says whether it did.
  virtual bool renew_reference() { return false; }

  /// Whether the cells have become so poor that the sides should be meshed anew.
  virtual bool is_worn() const { return false; }

  /// The sides meshed anew. Parts of the interface merge, split or vanish if they are about to when
  /// the nodes move by `heading`. Throws Failure if none is left, and RemeshingError.
  virtual std::shared_ptr<const Geometry> remeshed(const Values & /*heading*/) const
  {
    throw RemeshingError("only mesh files are");
  }

  /// The numbers from which restore() rebuilds this shape, also on another interface mesh.
  virtual std::vector<double> state() const = 0;

  /// Returns false if the state cannot be one of this geometry.
  virtual bool restore(const InterfaceMesh &from, const std::vector<double> &state) = 0;

  /// Takes the shape of a motion whose geometry has had its walls moved to give this one's.
  virtual void take_over(const MeshMotion &other) { move_to(other.displacement()); }

  const InterfaceMesh &mesh;
  const Values &displacement() const { return distances; }
  /// One column for each of the mesh's points.
  const Points &interface_points() const { return positions; }
  /// The direction in which each node moves. It is zero at a corner of the walls.
  const Points &guides() const { return directions; }

protected:
  Values distances;
  Points positions, directions;
};

/// A domain with its initial interface.
class Geometry : public std::enable_shared_from_this<Geometry>
{
public:
  virtual ~Geometry() = default;

  /// Throws InputError if the initial interface is not inside the domain.
  /// Where boundaries with conditions meet, the mesh must not slide; `has_conditions` marks them.
  virtual std::unique_ptr<MeshMotion> start(const InterfaceMesh &mesh,
                                            const std::vector<bool> &has_conditions) const = 0;

  /// The points of start()'s interface.
  virtual Points initial_interface(const InterfaceMesh &mesh) const
  {
    const auto motion = start(mesh, std::vector<bool>(layout.boundaries.size()));
    motion->move_to(motion->displacement());
    return motion->interface_points();
  }

  Resolution resolution(unsigned degree, unsigned refinements) const;

  /// The geometry that had this record after so many remeshings of this one. Throws InputError if
  /// there can be none.
  virtual std::shared_ptr<const Geometry> from_record(const std::vector<double> &record,
                                                      unsigned n_remeshings) const;

  /// The same cells with the walls and the first guess of another geometry, which the input gives
  /// for other constants. Throws InputError if that has other cells.
  virtual std::shared_ptr<const Geometry>
  with_walls_of(const std::shared_ptr<const Geometry> &other) const = 0;

  /// Null unless checkpoints of format 1 have their nodes elsewhere, as on a sphere in 3D.
  virtual std::shared_ptr<const Geometry> as_in_format_1() const { return nullptr; }

  Layout layout;
  Resolution unrefined;
  /// Whether the last direction of each block runs across its side, so that the directions can be
  /// cut differently.
  bool is_layered = false;
  /// Whether only the outline matters, as for a side without fields in 3D. The cells may then turn
  /// inside out, since their signed volumes still sum to the side's.
  bool is_hollow = false;
  /// Whether its blocks know their physical groups.
  bool has_groups = false;
  /// The largest extent.
  double size = 1;
  /// Of both sides, meshed or not. Empty if a side is unbounded.
  std::optional<double> total_volume;
  /// The nodes of a mesh file's cells on a side that gets no mesh, if it has any.
  std::shared_ptr<const std::vector<Points>> cells_without_mesh;
  /// Only of shells: the volume inside the inner wall.
  std::optional<double> core_volume;
  /// About its input.
  std::vector<std::string> warnings;
  /// The geometry that the input gives, if this is another, and the remeshings since.
  std::shared_ptr<const Geometry> original;
  unsigned n_remeshings = 0;
  /// Its mesh, for a checkpoint.
  std::vector<double> record;
};

/// A height or a radius, and the start of any message about it.
struct Level
{
  std::function<double(const Vec3 &)> at;
  std::string subject;
};

/// What layers and shells have in common.
struct Layering
{
  unsigned dim = 2;
  PerSide<bool> has_side;
  bool is_axisymmetric = false;
  Resolution cells;
  /// Without a function, it is halfway between the walls.
  Level initial;
};

/// A box from the origin, with the minus side below. Walls without a function are flat.
std::shared_ptr<const Geometry> make_layers(const Layering &layering, const Vec3 &extent,
                                            const std::array<bool, 2> &periodic,
                                            const PerSide<Level> &walls);

/// Circles or spheres around the origin, with the minus side inside. `cells.along[0]` counts the
/// cells around a great circle, or around the half ring of an axisymmetric problem. Cells that are
/// graded grow in proportion to the radius.
std::shared_ptr<const Geometry> make_shells(const Layering &layering, const PerSide<double> &radii,
                                            bool is_graded);
} // namespace steadyfront
