#include "solvers/ageing.h"

#include <algorithm>
#include <cmath>

namespace steadyfront
{
namespace
{
constexpr double most_drift = 0.03;

/// No more digits per iteration than this are expected of an old preconditioner. Fresh factors gain
/// all at once, but cost many iterations to renew.
constexpr double good_rate = 4. / 3;

/// Below the first share of its first rate it is renewed after the solve, and below the second
/// during it.
constexpr double slow_share = 0.6, hopeless_share = 0.5;

/// Solves this short say little about a rate.
constexpr unsigned few_iterations = 4;

/// Without a rate, an old preconditioner gets this share of a fresh one's iterations.
constexpr double unknown_share = 0.2;
} // namespace

void Ageing::note_renewal()
{
  due = false;
  fresh = true;
  rate = 0;
}

void Ageing::note_drift(const double change)
{
  due |= !(change <= most_drift);
}

unsigned Ageing::patience(const double digits, const unsigned most) const
{
  if (fresh)
    return most;
  const double needed = rate > 0 ? digits / (hopeless_share * rate) : unknown_share * most;
  return std::min(few_iterations + static_cast<unsigned>(std::clamp<double>(needed, 0, most)),
                  most);
}

void Ageing::note_solve(const unsigned iterations, const double digits)
{
  fresh = false;
  const double found = digits / (iterations + 1);
  if (rate == 0 && (iterations > 1 || found > good_rate))
    rate = std::min(found, good_rate);
  due |= iterations > few_iterations && found < slow_share * rate;
}
} // namespace steadyfront
