#pragma once

#include "app/invocation.h"
#include "iteration/continuation.h"
#include "output/markup.h"

#include <nlohmann/json_fwd.hpp>

namespace steadyfront
{
/// The sweep's table and plot, and its warnings.
class SweepRecord
{
public:
  explicit SweepRecord(Invocation &invocation);

  void add(const SweepPoint &point, const Front &front);
  const std::string &table() const { return csv; }
  void write(const OutputDirectory &directory);

  /// For a checkpoint, and from one.
  nlohmann::json saved() const;
  void restore(const nlohmann::json &earlier);

private:
  struct Mark
  {
    double constant, size;
    bool is_fold;
    std::string stability;
  };

  double measured(const Front &front) const;
  void pass_on_warnings(const SweepPoint &point);

  Invocation &invocation;
  const std::string name, kind, measure;
  std::string csv;
  std::vector<Mark> marks;
  /// The kinds of warning that the last point had, and all warnings so far.
  std::set<std::string> standing;
  std::vector<std::string> warnings;
};
} // namespace steadyfront
