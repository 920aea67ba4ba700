#pragma once

#include "base/files.h"
#include "iteration/find_interface.h"
#include "output/field_series.h"

#include <nlohmann/json_fwd.hpp>

namespace steadyfront
{
constexpr const char *checkpoint_name = "checkpoint.dat";
constexpr const char *checkpoint_heading = "steadyfront checkpoint\n";

/// The parameters that make a problem this one.
using Identity = std::map<std::string, std::string>;

/// The last steady state of a sweep, in the form of a checkpoint.
constexpr const char *sweep_end_name = "sweep-end.dat";

struct Checkpoint
{
  Shape shape;
  /// Of the runs that led there.
  std::vector<Step> history;
  Frames frames;
  /// The nodes of each face of the interface in turn, for a run on another mesh.
  Points faces = {};
  /// Whether format 1 would put the nodes elsewhere.
  bool needs_sphere_format = false;
  /// How far a sweep has come, as JSON.
  std::string sweep = {};
};

Checkpoint checkpoint_of(const Front &front, std::vector<Step> history, Frames frames);

std::string checkpoint_contents(const Identity &identity, const Checkpoint &checkpoint);

/// A checkpoint as its file has it. All members throw InputError if that is damaged.
class StoredCheckpoint
{
public:
  /// Also throws if the file is newer than this program.
  StoredCheckpoint(const fs::path &file, const std::string &origin);

  /// Throws InputError if it is from another problem.
  void check_is_of(const Identity &other) const;

  /// For the geometry that it was made on.
  Checkpoint on(const Geometry &geometry) const;

  /// Empty if an earlier release wrote it.
  std::optional<Facets> interface(unsigned dim) const;
  std::map<std::string, double> constants() const;
  bool is_remeshed() const;
  /// Whether its cells know the groups that this geometry's model integrates over.
  bool has_regions_of(const Geometry &geometry) const;

  [[noreturn]] void report_damage() const;

  /// The start of any message about it.
  const std::string subject;
  Identity identity;

private:
  template <typename Reading>
  auto read(const Reading &reading) const;

  std::shared_ptr<const nlohmann::json> body;
};
} // namespace steadyfront
