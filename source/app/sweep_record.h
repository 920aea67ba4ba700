#pragma once

#include "app/invocation.h"
#include "branches/continuation.h"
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
  void add(const SweepEvent &event);
  /// Whether there has been a branch point of wave 0.
  bool has_branched() const;

  const std::string &table() const { return csv; }
  void write(const OutputDirectory &directory, const std::string &status,
             const std::string &message) const;

  /// For a checkpoint, and from one.
  nlohmann::json saved() const;
  void restore(const nlohmann::json &earlier);

private:
  struct Mark
  {
    double constant, size;
    bool is_fold;
    std::string stability;
    /// See measure_quantities().
    std::vector<double> numbers = {};
  };

  /// Of one of the numbers, or else of the interface's measure.
  Plot diagram(std::optional<std::size_t> number) const;

  double measured(const Front &front) const;
  void pass_on_warnings(const SweepPoint &point);

  Invocation &invocation;
  const std::string name, kind, measure;
  std::string csv;
  std::vector<Mark> marks;
  std::vector<SweepEvent> events;
  /// How many points came before each.
  std::vector<std::size_t> event_places;
  /// The kinds of warning that the last point had, and all warnings so far.
  std::set<std::string> standing;
  std::vector<std::string> warnings;
};
} // namespace steadyfront
