#pragma once

#include "geometry/surface.h"
#include "model/point_values.h"

namespace steadyfront
{
/// What a fixed solve leaves on the interface. Functions are L2 projections of the consistent
/// traces, with one row for each node and one column for each field. Every rank has them.
struct Traces
{
  std::shared_ptr<const Surface> surface;
  /// The residual velocity V_n.
  Values residual;
  Matrix values, normal_derivatives;
  /// For each field, a typical gap between the raw and the consistent normal derivative.
  Values flux_noise;
  /// For each field, its largest size anywhere.
  Values magnitudes;
  PerSide<double> volumes;
  /// Each field's outflow, -∫ν·ΣD grad û, through each wall and, in the last row, the interface.
  Matrix outflows;

  /// What formulas see at a node.
  Variables variables(const Index node) const
  {
    Variables result = variables_at(surface->position(node), surface->normals.col(node));
    for (unsigned f = 0; f < values.cols(); ++f) {
      result[slot::value(f)] = values(node, f);
      result[slot::normal_derivative(f)] = normal_derivatives(node, f);
    }
    return result;
  }
};
} // namespace steadyfront
