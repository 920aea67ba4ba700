#pragma once

#include "iteration/front.h"
#include "output/output_directory.h"

namespace steadyfront
{
/// ParaView files for both sides and the interface, at one or more moments.
class FieldSeries
{
public:
  /// The collection is `name`.pvd.
  FieldSeries(const OutputDirectory &directory, std::string name,
              const PerSide<std::vector<DerivedField>> &derived);

  void add(const Front &front, double time);

  /// Writes the collection, and returns warnings about derived fields.
  std::vector<std::string> finish() const;

  PerSide<std::vector<DerivedField>> derived;
  unsigned n_moments = 0;

private:
  template <int dim>
  std::string write_side(const Front &front, Side side, const std::string &stem);

  const OutputDirectory &directory;
  const std::string name;
  std::string entries;
  std::set<std::string> not_finite;
};
} // namespace steadyfront
