#include "solvers/pencil.h"

#include "base/failure.h"
#include "base/heartbeat.h"
#include "base/parallel.h"
#include "base/timing.h"
#include "solvers/direct_solver.h"

namespace steadyfront
{
namespace
{
/// The first rank hands over all rows.
class WholeMatrix : public SparseRows
{
public:
  WholeMatrix(const SparseMatrix &matrix, const Distribution &rows)
      : transposed(matrix.transpose()), rows(rows)
  {
  }

  const Distribution &distribution() const override { return rows; }

  void export_rows(const RowSink &sink) const override
  {
    for (Index row = 0; row < rows.n_owned; ++row) {
      const int first = transposed.outerIndexPtr()[row], last = transposed.outerIndexPtr()[row + 1];
      sink(row, {transposed.innerIndexPtr() + first, transposed.innerIndexPtr() + last},
           {transposed.valuePtr() + first, transposed.valuePtr() + last});
    }
  }

private:
  const SparseMatrix transposed;
  const Distribution &rows;
};
} // namespace

SparseMatrix as_real_matrix(const SparseMatrix &real, const SparseMatrix &imaginary)
{
  const Index n = real.rows();
  Triplets entries;
  add_entries(real, 0, 0, entries);
  add_entries(real, n, n, entries);
  add_entries(imaginary, n, 0, entries);
  add_entries(-imaginary, 0, n, entries);
  return sparse_matrix(2 * n, 2 * n, entries);
}

Resolvent::Resolvent(const Pencil &pencil, const std::complex<double> wanted_shift)
    : shift(wanted_shift), pencil(pencil)
{
  const PhaseTimer timer(Phase::preconditioner);
  const bool is_real = shift.imag() == 0;
  const Index n = pencil.stiffness.rows() * (is_real ? 1 : 2);
  distribution = std::make_unique<Distribution>(rank_of(pencil.comm) == 0 ? n : 0,
                                                std::vector<std::uint64_t>(), pencil.comm);
  for (const double nudge : {0., 0.013, 0.37}) {
    Heartbeat::beat();
    shift = wanted_shift + nudge * std::abs(wanted_shift);
    const SparseMatrix real = pencil.stiffness + shift.real() * pencil.mass;
    factors = factorize(WholeMatrix(
        is_real ? real : as_real_matrix(real, shift.imag() * pencil.mass), *distribution));
    if (factors)
      return;
  }
  throw Failure(Status::singular, "the equations of a disturbance are singular, whatever its "
                                  "growth rate. Check that the conditions determine the "
                                  "interface when it moves.");
}

Values Resolvent::operator()(const Values &vector) const
{
  const PhaseTimer timer(Phase::linear_solve);
  Heartbeat::beat();
  Values right = Values::Zero(static_cast<Index>(distribution->size)), left = right;
  right.head(vector.size()) = -(pencil.mass * vector);
  factors->apply(right, left);
  broadcast(left.data(), vector.size(), 0, pencil.comm);
  return left.head(vector.size());
}
} // namespace steadyfront
