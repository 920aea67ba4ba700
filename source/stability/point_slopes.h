#pragma once

#include "discretization/terms/nitsche.h"
#include "stability/local_form.h"

namespace steadyfront
{
/// All that a face's terms give at one point, and its derivatives by all that they read there.
/// Those are central differences, good to about ten digits.
class PointSlopes
{
public:
  /// `extras` are formulas in the traces. The sizes are the usual ones of the law's fields, of the
  /// interface's, and of the domain.
  PointSlopes(const NitscheLaw &law, const std::vector<Term> &extras, const Values &constants,
              const Values &field_sizes, const Values &interface_field_sizes, double domain_size,
              unsigned dim);

  /// Each matrix has the channels of a field in each column.
  void evaluate(const FacePoint &point, const Eigen::Matrix4Xd &fields,
                const Eigen::Matrix4Xd &interface_fields);

  /// The inputs start with the channels of the law's fields and of the interface's.
  const Index first_interface_field, first_position, first_normal, curvature, speed;
  /// The outputs start with the weights on the channels of the law's test functions.
  const Index residual, first_extra;

  Values values;
  Matrix slopes;
  NitscheLaw law;

private:
  Values outputs_for(const Values &inputs, FacePoint point);

  void find_slope(Index input, const Values &inputs, const FacePoint &point);
  void find_slope_by_speed(const Values &inputs, const FacePoint &point);

  TermValues extras;
  const bool has_speed;
  /// Zero for an input that nothing reads.
  Values steps;
  Matrix state;
};
} // namespace steadyfront
