#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// A property that a right answer has, and that a comparison of two runs could not see it lack.
struct Check
{
  bool has_passed() const { return value <= limit; }

  /// The key in summary.json, and the field, side or table that it is about, if any.
  std::string name, subject;
  /// Both are shares of something that doc/results.md names.
  double value, limit;
  /// What to tell the user if it fails.
  std::string message;
  /// Whether the answer then cannot be right.
  bool is_fatal = false;
};

/// Of a front that has been solved. Unless it `is_steady`, only its cells and fields are checked.
std::vector<Check> audit(const Front &front, bool is_steady);

/// Empty if no end can leave its wall.
std::optional<Check> check_ends(const Front &front);

/// The parts of audit().
std::vector<Check> check_fields(const Front &front, bool is_steady);
std::vector<Check> check_shapes(const Front &front, bool is_steady);
} // namespace steadyfront
