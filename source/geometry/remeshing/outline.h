#pragma once

#include "geometry/remeshing/remeshing.h"

namespace steadyfront
{
/// A side and a material, or nothing outside the mesh.
using Region = std::optional<std::pair<Side, double>>;

/// The walls and the interface of a 2D mesh, as a graph of short straight segments.
class Outline
{
public:
  explicit Outline(const MovedMesh &moved);

  /// Merges, splits and removes the parts of the interface that are about to, and takes ends round
  /// the corners that they have reached.
  void change_topology(const LocalSizes &sizes);

  /// Where the interface is tangent to a wall, its last faces may bend across that. They are turned
  /// back until they leave `least_wedge_share` of their chord's angle.
  void open_wedges();
  static constexpr double least_wedge_share = 0.15;

  /// A curve between two junctions, or a closed one.
  struct Chain
  {
    std::vector<unsigned> points;
    Region left, right;
    /// Or `interface_face`, which has the minus side on its left.
    int wall;
    /// Of the interface.
    unsigned part = 0;
  };

  std::vector<Chain> chains() const;

  struct Point
  {
    Vec3 place, heading = Vec3::Zero();
    /// Whether it is a corner of the elements.
    bool is_vertex = false;
    std::vector<unsigned> segments = {};
  };

  std::vector<Point> points;
  /// For each block's face.
  static constexpr unsigned n_segments = 6;

private:
  struct Segment
  {
    unsigned from, to;
    Region left, right;
    int wall;
    unsigned part = 0;

    unsigned other_end(const unsigned point) const { return point == from ? to : from; }
  };

  void add(const Segment &segment);
  void remove(unsigned segment);
  bool is_junction(unsigned point) const;
  /// The interface's segment that leaves a point, or that arrives there. None where parts meet.
  std::optional<unsigned> on_interface(unsigned point, bool is_leaving) const;
  /// Removes that segment and moves on, unless a junction comes next.
  bool trim(unsigned &point, bool forward);

  bool remove_island(const LocalSizes &sizes);
  void round_notches(const LocalSizes &sizes);
  bool cut_neck(const LocalSizes &sizes);
  void join_across(unsigned before, unsigned after, const Vec3 &neck, double size,
                   const Segment &like);
  /// The points that follow a junction along one of its segments, up to the next at most.
  std::vector<unsigned> arm(unsigned junction, unsigned first_segment,
                            std::size_t most_points) const;
  static constexpr unsigned one_element = 2 * n_segments;
  /// These take a junction and some of its segments.
  void open_wedge(unsigned tip, unsigned free, unsigned wall);
  void extend_border(unsigned tip, unsigned ahead, unsigned behind, unsigned border);
  bool pass_corner(unsigned end, unsigned first_segment, double size);

  std::vector<Segment> segments;
};

/// Twice the signed area, and whether a place lies inside.
double doubled_area(const std::vector<Vec3> &polygon);
bool encloses(const std::vector<Vec3> &polygon, const Vec3 &place);
} // namespace steadyfront
