#include "solvers/patch_cycle.h"

#include "base/heartbeat.h"
#include "base/parallel.h"
#include "base/threads.h"
#include "solvers/trilinos_matrix.h"

#include <deal.II/lac/lapack_templates.h>

#include <Epetra_Import.h>

namespace steadyfront
{
namespace
{
/// Before and after the coarser level.
constexpr int n_sweeps = 2;
constexpr double patch_damping = 0.8;

/// In place. Says whether the matrix was regular.
bool invert(Matrix &matrix)
{
  const auto n = static_cast<dealii::types::blas_int>(matrix.rows()), n_work = 64 * n;
  std::vector<dealii::types::blas_int> pivots(n);
  std::vector<double> work(n_work);
  dealii::types::blas_int info = 0;
  dealii::getrf(&n, &n, matrix.data(), &n, pivots.data(), &info);
  if (info == 0)
    dealii::getri(&n, matrix.data(), &n, pivots.data(), work.data(), &n_work, &info);
  return info == 0 && matrix.allFinite();
}

std::unique_ptr<Distribution> covering(const Distribution &distribution, const Patches &patches)
{
  Ghosts ghosts(distribution.first, distribution.n_owned);
  for (const std::vector<std::uint64_t> &patch : patches)
    for (const std::uint64_t unknown : patch)
      ghosts.add(unknown, 1);
  return ghosts.distribution(distribution.comm);
}

class PatchSmoother
{
public:
  PatchSmoother(const LinearSystem &system, const Patches &global)
      : overlap(covering(system.distribution(), global)), shares(Values::Zero(overlap->n_local())),
        ghosted(shares), sums(shares)
  {
    for (const std::vector<std::uint64_t> &patch : global) {
      std::vector<unsigned> &own = patches.emplace_back();
      for (const std::uint64_t unknown : patch)
        ++shares[own.emplace_back(overlap->local_index(unknown))];
    }
    overlap->compress(shares);
    shares = shares.cwiseMax(1).cwiseInverse();

    const auto turn = trilinos_turn(overlap->comm);
    const TrilinosMatrix whole(system);
    if (n_ranks(overlap->comm) == 1)
      invert_patches(*whole.matrix);
    else
      invert_patches(with_ghost_rows(whole));
    is_regular = reduced(inverses.size() == patches.size() ? 1 : 0, MPI_MIN, overlap->comm) == 1;
  }

  /// Takes the correction for this defect off the solution.
  void relax(const Values &defect, Values &solution) const
  {
    const Index n = overlap->n_owned;
    ghosted.head(n) = defect.head(n);
    overlap->update_ghosts(ghosted);
    answers.resize(patches.size());
    constexpr Index worth_a_thread = 50;
    for_each_index(static_cast<Index>(patches.size()), worth_a_thread, [&](const Index k) {
      const Values own = ghosted(patches[k]);
      const double scale = std::max(largest(own), std::numeric_limits<double>::min());
      const Eigen::VectorXf single = inverses[k] * Eigen::VectorXf((own / scale).cast<float>());
      answers[k] = scale * single.cast<double>();
    });
    sums.setZero();
    for (std::size_t k = 0; k < patches.size(); ++k)
      sums(patches[k]) += answers[k];
    overlap->compress(sums);

    solution.head(n) -= patch_damping * sums.cwiseProduct(shares).head(n);
  }

  bool is_regular = false;

private:
  Epetra_CrsMatrix with_ghost_rows(const TrilinosMatrix &whole) const
  {
    std::vector<int> rows(overlap->n_local());
    for (std::size_t row = 0; row < rows.size(); ++row)
      rows[row] = static_cast<int>(overlap->global_index(static_cast<Index>(row)));
    const Epetra_Map map(-1, static_cast<int>(rows.size()), rows.data(), 0, whole.comm);
    Epetra_CrsMatrix matrix(Copy, map, 0);
    matrix.Import(*whole.matrix, Epetra_Import(map, whole.map), Insert);
    matrix.FillComplete(whole.map, whole.map);
    return matrix;
  }

  /// The matrix has a row for each of this rank's unknowns and ghosts. It stops at a singular one.
  void invert_patches(const Epetra_CrsMatrix &matrix)
  {
    std::vector<int> place_of_column(matrix.NumMyCols(), -1), columns;
    Matrix block;
    for (const std::vector<unsigned> &patch : patches) {
      Heartbeat::beat();
      const auto n = static_cast<int>(patch.size());
      columns.clear();
      for (int i = 0; i < n; ++i)
        if (const int column = matrix.LCID(static_cast<int>(overlap->global_index(patch[i])));
            column >= 0)
          place_of_column[columns.emplace_back(column)] = i;
      block.setZero(n, n);
      for (int i = 0; i < n; ++i) {
        int length = 0, *indices = nullptr;
        double *values = nullptr;
        matrix.ExtractMyRowView(static_cast<int>(patch[i]), length, values, indices);
        for (int k = 0; k < length; ++k)
          if (const int j = place_of_column[indices[k]]; j >= 0)
            block(i, j) = values[k];
      }
      for (const int column : columns)
        place_of_column[column] = -1;
      if (!invert(block))
        return;
      inverses.emplace_back(block.cast<float>());
    }
  }

  const std::unique_ptr<Distribution> overlap;
  /// In local indices of the overlap.
  std::vector<std::vector<unsigned>> patches;
  /// In single precision, since reading them is all that a sweep costs.
  std::vector<Eigen::MatrixXf> inverses;
  /// One over the number of each unknown's patches.
  Values shares;
  mutable Values ghosted, sums;
  mutable std::vector<Values> answers;
};

class PatchCycle : public Preconditioner
{
public:
  PatchCycle(const LinearSystem &system, const Patches &patches, const Transfer &prolongation,
             const Index n_coarse, std::unique_ptr<Preconditioner> coarser, const unsigned n_cycles)
      : smoother(system, patches), system(system),
        coarser(prolongation, n_coarse, std::move(coarser)), n_cycles(n_cycles),
        step(Values::Zero(system.distribution().n_local())), defect(step)
  {
  }

  void apply(const Values &residual, Values &correction) const override
  {
    correction.setZero();
    defect = -residual;
    for (unsigned cycle = 0; cycle < n_cycles; ++cycle) {
      if (cycle > 0)
        find_defect(residual, correction);
      for (int sweep = 0; sweep < n_sweeps; ++sweep) {
        smoother.relax(defect, correction);
        find_defect(residual, correction);
      }
      coarser.find_error(defect, step);
      correction -= step;
      for (int sweep = 0; sweep < n_sweeps; ++sweep) {
        find_defect(residual, correction);
        smoother.relax(defect, correction);
      }
    }
  }

  std::string coarsest_solver() const override { return coarser.solver->coarsest_solver(); }

  const PatchSmoother smoother;

private:
  void find_defect(const Values &residual, Values &solution) const
  {
    defect = -residual;
    system.add_product(solution, defect, Precision::single);
  }

  const LinearSystem &system;
  const CoarseCorrection coarser;
  const unsigned n_cycles;
  mutable Values step, defect;
};
} // namespace

std::unique_ptr<Preconditioner> make_patch_cycle(const LinearSystem &system, const Patches &patches,
                                                 const Transfer &prolongation, const Index n_coarse,
                                                 std::unique_ptr<Preconditioner> coarser,
                                                 const unsigned n_cycles)
{
  auto cycle = std::make_unique<PatchCycle>(system, patches, prolongation, n_coarse,
                                            std::move(coarser), n_cycles);
  return cycle->smoother.is_regular ? std::move(cycle) : nullptr;
}
} // namespace steadyfront
