#include "iteration/anderson.h"

#include <Eigen/QR>

namespace steadyfront
{
void Anderson::record(const Values &position, const Values &residual, const Values &plain_step)
{
  constexpr std::size_t depth = 24;
  if (history.size() == depth)
    history.pop_front();
  history.push_back({position, residual, plain_step});
}

void Anderson::rescale(const std::function<Values(const Values &)> &plain_step_for)
{
  for (Entry &entry : history)
    entry.plain_step = plain_step_for(entry.residual);
}

Values Anderson::step(const Values &position, const Values &plain_step)
{
  const Index n = position.size(), m = static_cast<Index>(history.size());
  Matrix moves = Matrix::Zero(n, m), changes = Matrix::Zero(n + m, m);
  for (Index k = 0; k < m; ++k) {
    const Values move = history[k].position - position;
    // Each secant is charged for its likely error, which grows with its length. Old points then
    // fade out by themselves, and no restart is needed.
    changes(n + k, k) = 1;
    if (const double size = move.norm(); size > 0) {
      moves.col(k) = move / size;
      changes.col(k).head(n) = (history[k].plain_step - plain_step) / size;
      changes(n + k, k) =
          1e-5 + 0.3 * move.cwiseAbs().maxCoeff() / length * changes.col(k).head(n).norm();
    }
  }
  Values target = Values::Zero(n + m);
  target.head(n) = -plain_step;
  const Values weights = changes.householderQr().solve(target);
  const Values rest = plain_step + changes.topRows(n) * weights;
  promised = rest.norm();
  started_from = plain_step.norm();
  return rest + moves * weights;
}

void Anderson::review(const Values &new_plain_step)
{
  if (new_plain_step.norm() > std::max(10 * promised, 0.7 * started_from) && history.size() > 1)
    history.erase(history.begin(), history.end() - 1);
}
} // namespace steadyfront
