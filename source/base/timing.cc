#include "base/timing.h"

namespace steadyfront
{
namespace
{
constexpr std::array<const char *, 9> phase_names = {
    "other",    "meshes",      "assembly", "preconditioner", "linear solve",
    "velocity", "mesh motion", "output",   "error estimate"};

struct Ledger
{
  std::array<double, phase_names.size()> seconds{};
  Phase current = Phase::other;
  Stopwatch since_switch;

  Phase switch_to(const Phase phase)
  {
    seconds[static_cast<std::size_t>(current)] += since_switch.seconds();
    since_switch = Stopwatch();
    return std::exchange(current, phase);
  }
};

thread_local Ledger ledger;
} // namespace

// The error estimate is charged as a whole, with its own solves.
PhaseTimer::PhaseTimer(const Phase phase)
    : outer(ledger.switch_to(ledger.current == Phase::estimate ? Phase::estimate : phase))
{
}

PhaseTimer::~PhaseTimer()
{
  ledger.switch_to(outer);
}

void PhaseTimer::reset()
{
  ledger = Ledger();
}

std::vector<std::pair<std::string, double>> PhaseTimer::totals()
{
  ledger.switch_to(ledger.current);
  std::vector<std::pair<std::string, double>> result;
  for (std::size_t i = 1; i <= phase_names.size(); ++i)
    result.emplace_back(phase_names[i % phase_names.size()],
                        ledger.seconds[i % phase_names.size()]);
  return result;
}
} // namespace steadyfront
