#include "solvers/algebraic_multigrid.h"

#include "solvers/trilinos_matrix.h"

#include <Epetra_Vector.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace steadyfront
{
namespace
{
class AlgebraicMultigrid : public Preconditioner, TrilinosMatrix
{
public:
  explicit AlgebraicMultigrid(const SparseRows &system)
      : TrilinosMatrix(system), left(map), right(map), rest(map), step(map)
  {
    Teuchos::ParameterList options;
    options.set("default values", "SA");
    options.set("ML output", 0);
    options.set("aggregation: type", "Uncoupled");
    options.set("aggregation: threshold", 0.01);
    options.set("eigen-analysis: type", "power-method"); // The matrix need not be symmetric.
    options.set("smoother: sweeps", 1);
    options.set("coarse: max size", 1000);
    cycle.initialize(*matrix, options);
  }

  /// Counts the cycles on a known solution, and says whether they are few enough.
  bool calibrate()
  {
    constexpr int most_cycles = 8;
    constexpr double wanted_gain = 0.1;
    Epetra_Vector expected(map);
    fill_with_probe(expected);
    matrix->Multiply(false, expected, right);
    // The second digit, since the first says little about the slowest modes.
    double wanted = 0, error = 0;
    expected.Norm2(&error);
    for (int digit = 0; digit < 2; ++digit)
      for (wanted = wanted_gain * error, n_cycles = 0; !(error <= wanted); ++n_cycles) {
        if (n_cycles == most_cycles)
          return false;
        improve();
        step.Update(1, left, -1, expected, 0);
        step.Norm2(&error);
      }
    return true;
  }

  void apply(const Values &residual, Values &correction) const override
  {
    const auto turn = trilinos_turn(comm.Comm());
    std::copy_n(residual.data(), map.NumMyElements(), right.Values());
    left.PutScalar(0);
    cycle.trilinos_operator().ApplyInverse(right, left);
    for (int k = 1; k < n_cycles; ++k)
      improve();
    std::copy_n(left.Values(), map.NumMyElements(), correction.data());
  }

  std::string coarsest_solver() const override { return "ML"; }

private:
  void improve() const
  {
    matrix->Multiply(false, left, rest);
    rest.Update(1, right, -1);
    step.PutScalar(0);
    cycle.trilinos_operator().ApplyInverse(rest, step);
    left.Update(1, step, 1);
  }

  mutable Epetra_Vector left, right, rest, step;
  dealii::TrilinosWrappers::PreconditionAMG cycle;
  int n_cycles = 1;
};
} // namespace

std::unique_ptr<Preconditioner> make_algebraic_multigrid(const SparseRows &system)
{
  const auto turn = trilinos_turn(system.distribution().comm);
  auto multigrid = std::make_unique<AlgebraicMultigrid>(system);
  return multigrid->calibrate() ? std::move(multigrid) : nullptr;
}
} // namespace steadyfront
