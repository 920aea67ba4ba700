#include "discretization/local_jacobian.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/timing.h"
#include "discretization/terms/curvature.h"
#include "solvers/direct_solver.h"

namespace steadyfront
{
namespace
{
bool is_last_rank(MPI_Comm comm)
{
  return rank_of(comm) + 1 == n_ranks(comm);
}

std::unique_ptr<Distribution> extended(const Distribution &fields, const Index n_more)
{
  const bool is_last = is_last_rank(fields.comm);
  std::vector<std::uint64_t> ghosts;
  for (Index local = fields.n_owned; local < fields.n_local(); ++local)
    ghosts.push_back(fields.global_index(local));
  for (Index k = 0; k < n_more && !is_last; ++k)
    ghosts.push_back(fields.size + k);
  return std::make_unique<Distribution>(fields.n_owned + (is_last ? n_more : 0), ghosts,
                                        fields.comm);
}
} // namespace

/// The curvatures are unknowns of their own here, since their projection would fill the matrix.
class LocalJacobian::Rows : public SparseRows
{
public:
  Rows(const CoupledSystem &system, const Distribution &all, const std::map<Index, double> &held)
      : system(system), all(all), held(held)
  {
  }

  unsigned of_field(const Index local) const
  {
    const Index n_owned = system.distribution().n_owned;
    return local < n_owned ? local : local + all.n_owned - n_owned;
  }

  unsigned of_node(const Index node) const
  {
    return all.local_index(system.distribution().size + node);
  }

  void add(const Index row, const Index column, const double value)
  {
    if (held.count(row) == 0)
      entries.emplace_back(of_node(row), of_node(column), value);
  }

  void add(const SparseMatrix &block, const Index first_row, const Index first_column)
  {
    for (Index j = 0; j < block.outerSize(); ++j)
      for (SparseMatrix::InnerIterator entry(block, j); entry; ++entry)
        add(first_row + entry.row(), first_column + j, entry.value());
  }

  const Distribution &distribution() const override { return all; }

  void export_rows(const RowSink &sink) const override
  {
    std::vector<unsigned> columns;
    const auto pass_on = [&](const unsigned row, const std::vector<unsigned> &own,
                             const std::vector<double> &values) {
      columns.resize(own.size());
      std::transform(own.begin(), own.end(), columns.begin(),
                     [&](const unsigned k) { return of_field(k); });
      sink(row, columns, values);
    };
    system.export_rows([&](const unsigned row, const auto &own, const auto &values) {
      pass_on(of_field(row), own, values);
    });
    system.interface_terms().export_moment_rows(
        [&](const unsigned node, const auto &own, const auto &values) {
          if (held.count(node) == 0)
            pass_on(of_node(node), own, values);
        });
    const SparseMatrix transposed =
        sparse_matrix(all.n_local(), all.n_local(), entries).transpose();
    for (Index row = 0; row < transposed.outerSize(); ++row)
      if (const int first = transposed.outerIndexPtr()[row],
          last = transposed.outerIndexPtr()[row + 1];
          first < last)
        sink(row, {transposed.innerIndexPtr() + first, transposed.innerIndexPtr() + last},
             {transposed.valuePtr() + first, transposed.valuePtr() + last});
  }

  Triplets entries;

private:
  const CoupledSystem &system;
  const Distribution &all;
  const std::map<Index, double> &held;
};

LocalJacobian::LocalJacobian(CoupledSystem &system, const Values &solution, const Values &probes,
                             const SparseMatrix &damping, const std::map<Index, double> &held)
    : of_fields(system.distribution())
{
  const PhaseTimer timer(Phase::preconditioner);
  const Problem &problem = system.problem;
  const Index n = probes.size();
  AssertDimension(n, system.dofs.interface.n_nodes());
  const bool has_curvature = problem.equations().uses_curvature();
  of_all = extended(of_fields, has_curvature ? 2 * n : n);
  Rows rows(system, *of_all, held);
  Values all_probes(2 * n);
  all_probes << probes, Values::Constant(n, 1e-5 / problem.geometry->size);
  system.differentiate(
      solution, all_probes,
      [&](const Index row, const Index node, const double slope) {
        if (slope != 0)
          rows.entries.emplace_back(rows.of_field(row), rows.of_node(node), slope);
      },
      [&](const Index row, const Index node, const double slope) { rows.add(row, node, slope); });
  fail_together(of_fields.comm, [&] {
    if (!is_last_rank(of_fields.comm))
      return;
    rows.add(damping, 0, 0);
    for (const auto &[node, step] : held)
      rows.entries.emplace_back(rows.of_node(node), rows.of_node(node), 1);
    if (has_curvature) {
      const Placement &placed = system.placed();
      Curvature curvature(problem, *placed.motion, *placed.surface, placed.constants);
      rows.add(placed.surface->mass, n, n);
      rows.add(-curvature.slopes(probes), n, 0);
    }
  });
  factors = factorize(rows);
  if (!factors)
    throw Failure(Status::stalled, "the linearised problem is singular");
}

void LocalJacobian::solve(Values &fields, Values &interface) const
{
  const Index n = of_fields.n_owned;
  Values right = Values::Zero(of_all->n_local()), left = right;
  right.head(n) = fields.head(n);
  if (is_last_rank(of_fields.comm))
    right.segment(n, interface.size()) = interface;
  factors->apply(right, left);
  fields.head(n) = left.head(n);
  if (is_last_rank(of_fields.comm))
    interface = left.segment(n, interface.size());
  broadcast(interface.data(), interface.size(), n_ranks(of_fields.comm) - 1, of_fields.comm);
}
} // namespace steadyfront
