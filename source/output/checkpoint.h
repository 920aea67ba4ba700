#pragma once

#include "base/files.h"
#include "iteration/find_interface.h"
#include "output/field_series.h"

namespace steadyfront
{
constexpr const char *checkpoint_name = "checkpoint.dat";
constexpr const char *checkpoint_heading = "steadyfront checkpoint\n";

/// The parameters that make a problem this one.
using Identity = std::map<std::string, std::string>;

struct Checkpoint
{
  Shape shape;
  /// Of the runs that led there.
  std::vector<Step> history;
  Frames frames;
};

std::string checkpoint_contents(const Identity &identity, const Checkpoint &checkpoint);

/// Throws InputError if the file is damaged, newer than this program, or from another problem.
/// With `geometry_only`, the model may differ.
Checkpoint read_checkpoint(const fs::path &file, const Identity &identity, const Geometry &geometry,
                           bool geometry_only, const std::string &origin);
} // namespace steadyfront
