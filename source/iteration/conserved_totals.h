#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// An integral of the interface's fields that their equations cannot change.
struct ConservedTotal
{
  double of(const Surface &surface, const Matrix &fields) const
  {
    return surface.node_weights.dot(weights.cwiseProduct(fields).rowwise().sum());
  }

  /// On each field (column) at each node.
  Matrix weights;
  /// Whether it is conserved only together with a field of a side, with which it trades.
  bool is_shared = false;
  /// On each field, wherever it counts.
  Values factors = {};
};

/// One for each connected piece of the interface and each sum of fields whose sources cancel.
std::vector<ConservedTotal> conserved_totals(const Problem &problem, const Traces &traces);

/// As the initial fields have them on the first guess.
Values initial_totals(const Front &front, const std::vector<ConservedTotal> &totals);
} // namespace steadyfront
