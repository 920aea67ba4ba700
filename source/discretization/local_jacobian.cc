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
  Rows(const CoupledSystem &system, const Distribution &all, const std::map<Index, double> &held,
       const Ties &ties)
      : system(system), all(all), held(held)
  {
    for (const Tie &tie : ties)
      tie_of[tie.follower] = &tie;
  }

  /// Calls `use(row, share)` for the rows that take up one of the interface's equations.
  template <typename Function>
  void for_each_taker(const Index row, const Function &use) const
  {
    const auto use_if_free = [&](const Index taker, const double share) {
      if (held.count(taker) == 0 && share != 0)
        use(of_node(taker), share);
    };
    const auto found = tie_of.find(row);
    if (found == tie_of.end())
      return use_if_free(row, 1);
    const Tie &tie = *found->second;
    for (Index k = 0; k < tie.shares.size(); ++k)
      use_if_free(tie.leaders[k], tie.shares[k]);
  }

  void add_ties_and_targets()
  {
    for (const auto &[node, target] : held)
      entries.emplace_back(of_node(node), of_node(node), 1);
    for (const auto &[follower, tie] : tie_of)
      if (held.count(follower) == 0) {
        entries.emplace_back(of_node(follower), of_node(follower), 1);
        for (Index k = 0; k < tie->weights.size(); ++k)
          entries.emplace_back(of_node(follower), of_node(tie->leaders[k]), -tie->weights[k]);
      }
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
    for_each_taker(row, [&](const unsigned taker, const double share) {
      entries.emplace_back(taker, of_node(column), share * value);
    });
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
    system.export_moment_rows([&](const unsigned node, const auto &own, const auto &values) {
      for_each_taker(node, [&](const unsigned taker, const double share) {
        std::vector<double> scaled = values;
        for (double &value : scaled)
          value *= share;
        pass_on(taker, own, scaled);
      });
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
  std::map<Index, const Tie *> tie_of;
};

LocalJacobian::LocalJacobian(CoupledSystem &system, const Values &solution, const Values &probes,
                             const SparseMatrix &damping, const std::map<Index, double> &held,
                             const Ties &ties)
    : of_fields(system.distribution())
{
  const PhaseTimer timer(Phase::preconditioner);
  const Problem &problem = system.problem;
  const Placement &placed = system.placed();
  const Index n = probes.size(), n_nodes = system.dofs.interface.n_nodes();
  AssertDimension(n, n_nodes + placed.interface_fields.size());
  const bool has_curvature = placed.curvature.size() > 0;
  of_all = extended(of_fields, has_curvature ? n + n_nodes : n);
  Rows rows(system, *of_all, held, ties);

  Values all_probes(n + n_nodes);
  all_probes << probes, Values::Constant(n_nodes, 1e-5 / problem.geometry->size);
  if (n > n_nodes)
    system.differentiate_laws(
        solution, [&](const Index row, const Index unknown, const double slope) {
          rows.for_each_taker(row, [&](const unsigned taker, const double share) {
            rows.entries.emplace_back(taker, rows.of_field(unknown), share * slope);
          });
        });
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
    rows.add_ties_and_targets();
    if (has_curvature) {
      Curvature curvature(problem, *placed.motion, *placed.surface, placed.constants,
                          placed.interface_fields);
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
