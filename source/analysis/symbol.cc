#include "analysis/symbol.h"

#include "analysis/echelon.h"
#include "base/contracts.h"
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

bool FrozenProblem::has_pressure() const
{
  return std::any_of(blocks.begin(), blocks.end(),
                     [](const Block &block) { return block.pressure_slopes.size() > 0; });
}

bool FrozenProblem::has_coupled_waves() const
{
  return std::any_of(blocks.begin(), blocks.end(),
                     [](const Block &block) { return block.fields.size() > 1; });
}

bool FrozenProblem::has_symbol_of(const FrozenProblem &other) const
{
  const auto is_same = [](const Block &a, const Block &b) {
    return a.linearized.stiffness == b.linearized.stiffness && a.pressure_slopes.size() == 0;
  };
  return conditions.neumann == other.conditions.neumann &&
         conditions.dirichlet == other.conditions.dirichlet && tangential == other.tangential &&
         couplings == other.couplings &&
         std::equal(blocks.begin(), blocks.end(), other.blocks.begin(), other.blocks.end(),
                    is_same);
}

namespace
{
// In these, row f of `system` is how the conditions answer a wave in field f.

template <typename Column>
void add_response(Eigen::MatrixXcd &system, const Index f, const Complex factor,
                  const Column &column)
{
  for (Index i = 0; i < column.size(); ++i)
    system(f, i) += factor * column[i];
}

/// What the conditions' tangential derivatives and the coupled sources add.
void add_other_responses(const FrozenProblem &problem, const FarField &far_field,
                         const double wave_number, const Values &direction,
                         Eigen::MatrixXcd &system)
{
  const Conditions &conditions = problem.conditions;
  for (Index f = 0; f < conditions.neumann.cols(); ++f) {
    for (std::size_t t = 0; t < problem.tangential.size(); ++t)
      add_response(system, f, {0, wave_number * direction[static_cast<Index>(t)]},
                   problem.tangential[t].col(f));
    // A source e^(α s) raises -s e^(α s)/(2 α) (Douglis and Nirenberg's weights).
    for (Index g = 0; g < problem.couplings.rows(); ++g)
      if (problem.couplings(g, f) != 0)
        add_response(system, f,
                     -outward_sign(conditions.sides[g]) * problem.couplings(g, f) /
                         (2 * far_field.decay_rate(g, wave_number)),
                     conditions.neumann.col(g));
  }
}

/// What a block's modes have beyond their mean decay, which alone feels the far field.
void add_modes(const FrozenProblem &problem, const FrozenProblem::Block &block, const Modes &modes,
               const double wave_number, Eigen::MatrixXcd &system)
{
  const auto m = static_cast<Index>(block.fields.size());
  for (Index j = 0; j < m; ++j) {
    for (Index k = 0; k < m; ++k) {
      const double mean = k == j ? block.linearized.sign * modes.stretch : 0;
      add_response(system, block.fields[j], wave_number * (modes.normal_derivatives(k, j) - mean),
                   problem.conditions.neumann.col(block.fields[k]));
    }
    if (modes.pressures.size() > 0)
      add_response(system, block.fields[j], wave_number * modes.pressures[j],
                   block.pressure_slopes);
  }
}
} // namespace

Eigen::VectorXcd residual_weights(const FrozenProblem &problem, const FarField &far_field,
                                  const Values &velocity, const double wave_number,
                                  const Values &direction)
{
  const Conditions &conditions = problem.conditions;
  const Index n = conditions.neumann.cols();
  AssertDimension(velocity.size(), n + 1);
  Eigen::MatrixXcd system = Eigen::MatrixXcd::Zero(n + 1, n + 2);
  Values stretches = Values::Ones(n);
  for (const FrozenProblem::Block &block : problem.blocks) {
    Index tangent = 0;
    const bool is_known = direction.maxCoeff(&tangent) == 1 && !block.modes.empty();
    const Modes oblique = is_known ? Modes() : decaying_modes(block.linearized, direction);
    const Modes &modes = is_known ? block.modes[tangent] : oblique;
    for (const Index f : block.fields)
      stretches[f] = modes.stretch;
    add_modes(problem, block, modes, wave_number, system);
  }
  for (Index f = 0; f < n; ++f) {
    const double rate =
        outward_sign(conditions.sides[f]) * far_field.decay_rate(f, stretches[f] * wave_number);
    for (Index i = 0; i <= n; ++i)
      system(f, i) += rate * conditions.neumann(i, f) + conditions.dirichlet(i, f);
  }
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
