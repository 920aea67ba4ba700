#include "base/threads.h"

#include "base/control_groups.h"
#include "base/fallbacks.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>

namespace steadyfront
{
unsigned n_threads()
{
  return dealii::MultithreadInfo::n_threads();
}

void use_allowed_cores()
{
  double cores = std::min<double>(dealii::MultithreadInfo::n_cores(), control_group_cores());
#ifdef CPU_COUNT
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
    cores = std::min<double>(cores, CPU_COUNT(&allowed));
#endif
  if (const char *text = std::getenv("OMP_NUM_THREADS"); text != nullptr && std::atoi(text) > 0)
    cores = std::min<double>(cores, std::atoi(text));
  dealii::MultithreadInfo::set_thread_limit(static_cast<unsigned>(std::max(cores, 1.)));
}

void for_ranges(const std::ptrdiff_t n, const std::ptrdiff_t grain,
                const std::function<void(std::ptrdiff_t, std::ptrdiff_t)> &body)
{
  const auto n_ranges = static_cast<unsigned>(std::min<std::ptrdiff_t>(n_threads(), n / grain));
  if (n_ranges <= 1)
    return body(0, n);
  FallbackLog *const log = FallbackScope::current();
  dealii::parallel::apply_to_subranges(
      0U, n_ranges,
      [&](const unsigned first, const unsigned end) {
        const FallbackScope scope(log);
        body(n * first / n_ranges, n * end / n_ranges - n * first / n_ranges);
      },
      1);
}

ScatterSchedule::ScatterSchedule(const std::vector<const std::vector<unsigned> *> &lists,
                                 const std::size_t length)
{
  constexpr std::size_t entries_worth_a_thread = 4000;
  const std::size_t size = lists.empty() ? 0 : lists[0]->size();
  Share waiting((size + length - 1) / length);
  std::iota(waiting.begin(), waiting.end(), 0);

  // Each entry goes to the first share that wants it. A job that comes too late waits a round.
  std::vector<unsigned> holders;
  for (unsigned holder = 1; !waiting.empty();) {
    const std::size_t n_shares =
        std::min<std::size_t>(n_threads(), waiting.size() * length / entries_worth_a_thread);
    if (n_shares <= 1) {
      rounds.push_back({waiting});
      return;
    }
    for (std::size_t k = 0; k < lists.size() && rounds.empty(); ++k)
      holders.resize(std::max<std::size_t>(
          holders.size(), *std::max_element(lists[k]->begin(), lists[k]->end()) + 1));
    const unsigned first_holder = holder;
    Share late;
    rounds.emplace_back(n_shares);
    for (std::size_t s = 0; s < n_shares; ++s, ++holder)
      for (std::size_t k = waiting.size() * s / n_shares; k < waiting.size() * (s + 1) / n_shares;
           ++k) {
        const std::size_t first = waiting[k] * length, end = std::min(first + length, size);
        const bool is_late = std::any_of(lists.begin(), lists.end(), [&](const auto *list) {
          return std::any_of(list->data() + first, list->data() + end, [&](const unsigned entry) {
            return holders[entry] >= first_holder && holders[entry] != holder;
          });
        });
        (is_late ? late : rounds.back()[s]).push_back(waiting[k]);
        for (const std::vector<unsigned> *list : lists)
          for (std::size_t i = first; i < end && !is_late; ++i)
            holders[(*list)[i]] = holder;
      }
    waiting = late;
  }
}

void ScatterSchedule::run(const std::function<void(std::size_t)> &job) const
{
  run_with_workers([&](const std::size_t k, std::size_t) { job(k); });
}

void ScatterSchedule::run_with_workers(
    const std::function<void(std::size_t, std::size_t)> &job) const
{
  for (const std::vector<Share> &round : rounds)
    for_ranges(static_cast<std::ptrdiff_t>(round.size()), 1,
               [&](const std::ptrdiff_t first, const std::ptrdiff_t count) {
                 for (std::ptrdiff_t s = first; s < first + count; ++s)
                   for (const unsigned k : round[s])
                     job(k, s);
               });
}
} // namespace steadyfront
