#include "stability/point_slopes.h"

namespace steadyfront
{
PointSlopes::PointSlopes(const NitscheLaw &given, const std::vector<Term> &extra_terms,
                         const Values &constants, const Values &field_sizes,
                         const Values &interface_field_sizes, const double domain_size,
                         const unsigned dim)
    : first_interface_field(n_mode_channels * field_sizes.size()),
      first_position(first_interface_field + n_mode_channels * interface_field_sizes.size()),
      first_normal(first_position + 3), curvature(first_normal + 3), speed(curvature + 1),
      residual(first_interface_field), first_extra(residual + 1), law(given),
      extras(extra_terms, {}), has_speed(law.is_on_interface() && law.equations.uses_speed()),
      steps(Values::Zero(speed + 1)), state(field_sizes.size(), law.n_channels)
{
  constexpr double share = 3e-6;
  set_unknowns(law.variables, constants);
  Values sizes(field_sizes.size() + interface_field_sizes.size());
  sizes << field_sizes, interface_field_sizes;
  const unsigned n_directions = law.equations.dim;
  for (Index k = 0; k < sizes.size(); ++k) {
    const double size = sizes[k] > 0 ? sizes[k] : 1;
    steps.segment(n_mode_channels * k, n_directions).setConstant(size / domain_size);
    steps[n_mode_channels * k + value_channel] = size;
  }
  steps.segment(first_position, dim).setConstant(domain_size / 10);
  steps.segment(first_normal, n_directions).setOnes();
  steps[curvature] = law.equations.needs_curvature() ? 1 / domain_size : 0;
  steps *= share;
}

Values PointSlopes::outputs_for(const Values &inputs, FacePoint point)
{
  const Eigen::Matrix3d frame = point.frame;
  point.position = inputs.segment<3>(first_position);
  point.curvature = inputs[curvature];
  const Vec3 normal = inputs.segment<3>(first_normal).normalized();
  point.frame.col(0) = normal;
  for (Index c = 1; c < 3; ++c)
    point.frame.col(c) -= normal.dot(frame.col(c)) * normal;

  law.variables[slot::speed] = inputs[speed];
  for (Index first = first_interface_field, f = max_fields; first < first_position;
       first += n_mode_channels, ++f) {
    set_gradient(law.variables, f, inputs.segment<3>(first));
    law.variables[slot::value(f)] = inputs[first + value_channel];
  }
  for (Index k = 0; k < state.rows(); ++k) {
    state(k, 0) = inputs[n_mode_channels * k + value_channel];
    for (Index c = 1; c < state.cols(); ++c)
      state(k, c) = point.frame.col(c - 1).dot(inputs.segment<3>(n_mode_channels * k));
  }
  law.evaluate(point, state, Linearization::none);
  extras.evaluate(law.variables, law.equations, law.equations.dim);

  Values outputs = Values::Zero(first_extra + extras.values().size());
  for (Index k = 0; k < state.rows(); ++k) {
    outputs[n_mode_channels * k + value_channel] = law.tested(k, 0);
    for (Index c = 1; c < state.cols(); ++c)
      outputs.segment<3>(n_mode_channels * k) += law.tested(k, c) * frame.col(c - 1);
  }
  outputs[residual] = law.residual;
  outputs.tail(extras.values().size()) = extras.values();
  return outputs;
}

void PointSlopes::evaluate(const FacePoint &point, const Eigen::Matrix4Xd &fields,
                           const Eigen::Matrix4Xd &interface_fields)
{
  Values inputs(steps.size());
  inputs << fields.reshaped(), interface_fields.reshaped(), point.position, point.frame.col(0),
      point.curvature, 0;
  values = outputs_for(inputs, point);
  slopes.setZero(values.size(), inputs.size());
  for (Index k = 0; k < speed; ++k)
    if (steps[k] > 0)
      find_slope(k, inputs, point);
  if (has_speed)
    find_slope_by_speed(inputs, point);
}

void PointSlopes::find_slope(const Index input, const Values &inputs, const FacePoint &point)
{
  Values ahead = inputs, behind = inputs;
  ahead[input] += steps[input];
  behind[input] -= steps[input];
  slopes.col(input) =
      (outputs_for(ahead, point) - outputs_for(behind, point)) / (ahead[input] - behind[input]);
}

/// A steady state has no scale of time. So the step is found that changes the outputs as much as
/// the others do.
void PointSlopes::find_slope_by_speed(const Values &inputs, const FacePoint &point)
{
  constexpr double least_step = 1e-24, most_growth = 1e6;
  const Values effects = slopes.leftCols(speed).cwiseAbs() * steps.head(speed);
  steps[speed] = std::max(steps[speed], least_step);
  for (int attempt = 0; attempt < 8; ++attempt) {
    find_slope(speed, inputs, point);
    const double share =
        steps[speed] *
        largest((effects.array() > 0).select(slopes.col(speed).cwiseQuotient(effects), 0));
    if (share > 0.1 && share < 10)
      return;
    steps[speed] /= std::max(share, 1 / most_growth);
  }
  steps[speed] = 0;
}
} // namespace steadyfront
