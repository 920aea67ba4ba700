#include "analysis/symbol.h"

#include "analysis/echelon.h"
#include "base/sides.h"

namespace steadyfront::analysis
{
using Complex = std::complex<double>;

FrozenProblem::FrozenProblem(const Conditions &conditions, const Values &normal_fluxes)
    : conditions(conditions), normal_fluxes(normal_fluxes),
      shift_response(clean_product(conditions.dirichlet, normal_fluxes)),
      tilt_response(conditions.neumann.rows(), 0),
      response_parts(conditions.dirichlet * normal_fluxes.asDiagonal())
{
}

double FarField::decay_rate(const Index field, const double wave_number) const
{
  if (depths.empty())
    return wave_number;
  const double damping = std::tanh(wave_number * depths[field]);
  const double rate = mesh_lengths.empty()
                          ? wave_number
                          : wave_number * std::hypot(1., wave_number * mesh_lengths[field]);
  if (!is_anchored[field])
    return rate * damping;
  return wave_number == 0 ? 1 / depths[field] : rate / damping;
}

Matrix symbol(const Conditions &conditions, const FarField &far_field, const double wave_number,
              const double ratio)
{
  Matrix gm = conditions.dirichlet;
  for (Index f = 0; f < gm.cols(); ++f) {
    const Side side = conditions.sides[f];
    gm.col(f) += outward_sign(side) * (side == Side::minus ? ratio : 1.) *
                 far_field.decay_rate(f, wave_number) * conditions.neumann.col(f);
  }
  return gm;
}

bool FrozenProblem::has_symbol_of(const FrozenProblem &other) const
{
  return conditions.neumann == other.conditions.neumann &&
         conditions.dirichlet == other.conditions.dirichlet && tensors == other.tensors &&
         tangential == other.tangential && couplings == other.couplings && flows.empty();
}

namespace
{
/// Adds what a wave in each field does besides decaying: row f of `system` is how the conditions
/// answer it.
void add_other_responses(const FrozenProblem &problem, const FarField &far_field,
                         const double wave_number, const Values &direction,
                         Eigen::MatrixXcd &system)
{
  const Conditions &conditions = problem.conditions;
  const Index n = conditions.neumann.cols();
  const auto add = [&](const Index f, const Complex factor, const auto &column) {
    for (Index i = 0; i <= n; ++i)
      system(f, i) += factor * column[i];
  };
  for (Index f = 0; f < n; ++f) {
    for (std::size_t t = 0; t < problem.tangential.size(); ++t)
      add(f, {0, wave_number * direction[static_cast<Index>(t)]}, problem.tangential[t].col(f));
    // A source e^(α s) raises -s e^(α s)/(2 α) (Douglis and Nirenberg's weights).
    for (Index g = 0; g < problem.couplings.rows(); ++g)
      if (problem.couplings(g, f) != 0)
        add(f,
            -outward_sign(conditions.sides[g]) * problem.couplings(g, f) /
                (2 * far_field.decay_rate(g, wave_number)),
            conditions.neumann.col(g));
  }
  // A Stokes wave needs the pressure 2 μ c e^(α s) to be free of divergence.
  const Vec3 tangent = problem.frame.middleCols(1, direction.size()) * direction;
  for (const FrozenProblem::Flow &flow : problem.flows) {
    const double sign = outward_sign(conditions.sides[flow.first]);
    const auto lean = [&](const Index d) {
      return Complex(sign * problem.frame(d, 0), tangent[d]);
    };
    for (Index d = 0; d <= direction.size(); ++d) {
      const Complex c = -wave_number * lean(d);
      add(flow.first + d, 2 * flow.viscosity * c, flow.pressure_slopes);
      for (Index e = 0; e <= direction.size(); ++e)
        add(flow.first + d, sign * c * lean(e), conditions.neumann.col(flow.first + e));
    }
  }
}
} // namespace

Eigen::VectorXcd residual_weights(const FrozenProblem &problem, const FarField &far_field,
                                  const Values &velocity, const double wave_number,
                                  const Values &direction)
{
  const Conditions &conditions = problem.conditions;
  const Index n = conditions.neumann.cols();
  Eigen::MatrixXcd system = Eigen::MatrixXcd::Zero(n + 1, n + 2);
  for (Index f = 0; f < n; ++f) {
    double stretch = 1, drift = 0;
    if (!problem.tensors.empty()) {
      Vec3 along = Vec3::Zero();
      std::copy(direction.begin(), direction.end(), along.begin() + 1);
      const Eigen::Matrix3d &d = problem.tensors[f];
      drift = (d.row(0).dot(along) + d.col(0).dot(along)) / (2 * d(0, 0));
      stretch = std::sqrt(along.dot(d * along) / d(0, 0) - drift * drift);
    }
    const Complex rate(outward_sign(conditions.sides[f]) *
                           far_field.decay_rate(f, stretch * wave_number),
                       -drift * wave_number);
    for (Index i = 0; i <= n; ++i)
      system(f, i) = rate * conditions.neumann(i, f) + conditions.dirichlet(i, f);
  }
  if (!problem.is_classical())
    add_other_responses(problem, far_field, wave_number, direction, system);
  system.row(n).head(n + 1) = velocity.transpose().cast<Complex>();
  system(n, n + 1) = 1;
  if (!solve_in_place(system))
    return Eigen::VectorXcd::Constant(n + 1, std::numeric_limits<double>::quiet_NaN());
  return system.col(n + 1);
}

Complex growth_rate(const FrozenProblem &problem, const FarField &far_field, const Values &velocity,
                    const double wave_number, const Values &direction)
{
  return growth_rate(problem,
                     residual_weights(problem, far_field, velocity, wave_number, direction),
                     wave_number, direction);
}

Complex growth_rate(const FrozenProblem &problem, const Eigen::VectorXcd &weights,
                    const double wave_number, const Values &direction)
{
  Complex rate = 0;
  for (Index i = 0; i < weights.size(); ++i) {
    const double tilt =
        problem.tilt_response.cols() > 0 ? problem.tilt_response.row(i).dot(direction) : 0.;
    const double bending =
        problem.curvature_response.size() > 0 ? problem.curvature_response[i] : 0.;
    rate += weights[i] * Complex(problem.shift_response[i] + wave_number * wave_number * bending,
                                 wave_number * tilt);
  }
  return rate;
}

std::vector<double> wave_number_ladder(const double low, const double high, const double factor)
{
  std::vector<double> ladder = {low};
  while (ladder.back() < high)
    ladder.push_back(ladder.back() * factor);
  return ladder;
}
} // namespace steadyfront::analysis
