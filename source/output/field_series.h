#pragma once

#include "iteration/front.h"
#include "output/output_directory.h"

namespace steadyfront
{
/// What a series has written so far.
struct Frames
{
  struct Part
  {
    double time = 0;
    unsigned number = 0;
    std::string name, file;
  };

  std::vector<Part> parts;
  /// With the ranks' pieces.
  std::vector<std::string> files;
  unsigned n_moments = 0;
};

/// ParaView files for both sides and the interface, at one or more moments.
class FieldSeries
{
public:
  /// The collection is `name`.pvd.
  FieldSeries(const OutputDirectory &directory, std::string name,
              const PerSide<std::vector<DerivedField>> &derived, Frames earlier = {});

  /// `node_errors` is the error estimate along the interface, or empty.
  void add(const Front &front, double time, const Values &node_errors = {});

  /// A disturbance in place of the fields. `fields` are the sides' in the global numbering.
  void add_mode(const Front &front, double time, const Eigen::VectorXcd &displacement,
                const Values &interface_fields, const Values &fields);

  /// Writes the last moment's interface again, now that its error is known.
  void replace_interface(const Front &front, const Values &node_errors) const;

  /// Writes the collection, and returns warnings about derived fields.
  std::vector<std::string> finish() const;

  PerSide<std::vector<DerivedField>> derived;
  Frames frames;

private:
  std::string write_own_side(OwnProblem &own, Side side, const std::string &stem);
  std::string write_side(const Front &front, const Values &fields, Side side,
                         const std::string &stem);
  /// Lists a moment, and writes all but its interface.
  void add_sides(const Front &front, const Values &fields, double time);
  void write_interface(const std::function<std::string()> &contents) const;

  const OutputDirectory &directory;
  const std::string name;

  std::set<std::string> not_finite;
};
} // namespace steadyfront
