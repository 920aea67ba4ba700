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
  /// Its integrals against the test functions.
  Values moments;
  /// Empty unless formulas use them: the curvature, each side's material, and the values' gradients
  /// along the interface.
  Values curvature;
  PerSide<Values> materials;
  std::array<Matrix, 3> gradients;
  /// The unknown constants, the functionals, and what is left of each constraint.
  Values constants, functionals, constraints;
  Matrix values, normal_derivatives;
  /// The interface's own fields, their gradients along it, and the moments of their equations.
  Matrix interface_fields;
  std::array<Matrix, 3> interface_gradients;
  Values law_moments;
  /// For each field, a typical gap between the raw and the consistent normal derivative.
  Values flux_noise;
  /// For each field, its largest size anywhere.
  Values magnitudes;
  PerSide<double> volumes;
  /// Each field's outflow, ∫ q(û)·ν, through each wall and, in the last row, the interface.
  /// For a velocity component that is the force on the wall, and for a pressure the flow rate.
  Matrix outflows;
  /// The same in either direction.
  Matrix gross_outflows;
  /// The last row of `outflows`, with a row for each part.
  Matrix part_outflows;

  /// As Residuals has them.
  Values all_moments() const
  {
    Values result(moments.size() + law_moments.size());
    result << moments, law_moments;
    return result;
  }

  /// What formulas see at a node.
  Variables variables(const Index node) const
  {
    Variables result = variables_at(surface->position(node), constants, surface->normals.col(node));
    for (unsigned f = 0; f < values.cols(); ++f) {
      result[slot::value(f)] = values(node, f);
      result[slot::normal_derivative(f)] = normal_derivatives(node, f);
      for (unsigned d = 0; d < 3; ++d)
        result[slot::gradient(f, d)] = normal_derivatives(node, f) * surface->normals(d, node) +
                                       (gradients[d].size() > 0 ? gradients[d](node, f) : 0);
    }
    for (unsigned k = 0; k < interface_fields.cols(); ++k) {
      result[slot::value(max_fields + k)] = interface_fields(node, k);
      for (unsigned d = 0; d < 3 && interface_gradients[d].size() > 0; ++d)
        result[slot::gradient(max_fields + k, d)] = interface_gradients[d](node, k);
    }
    result[slot::curvature] = curvature.size() > 0 ? curvature[node] : 0;
    for (const Side side : both_sides)
      result[slot::material(side)] = materials[side].size() > 0 ? materials[side][node] : 0;
    return result;
  }
};

class Problem;

/// Also of a side without a mesh, for which the traces must still have zero.
double volume_of(const Problem &problem, const Traces &traces, Side side);

/// The same, or zero for a side without bounds.
double reported_volume(const Problem &problem, const Traces &traces, Side side);
} // namespace steadyfront
