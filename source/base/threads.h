#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace steadyfront
{
/// As many as deal.II's MultithreadInfo allows.
unsigned n_threads();

/// Lets deal.II, and so us, use the cores that this process may run on.
void use_allowed_cores();

/// Cuts [0, n) into ranges of at least `grain`, and calls `body(first, count)` on a thread each.
void for_ranges(std::ptrdiff_t n, std::ptrdiff_t grain,
                const std::function<void(std::ptrdiff_t, std::ptrdiff_t)> &body);

/// The same with one call for each index.
inline void for_each_index(const std::ptrdiff_t n, const std::ptrdiff_t grain,
                           const std::function<void(std::ptrdiff_t)> &job)
{
  for_ranges(n, grain, [&](const std::ptrdiff_t first, const std::ptrdiff_t count) {
    for (std::ptrdiff_t k = first; k < first + count; ++k)
      job(k);
  });
}

/// for_ranges() on the entries of vectors.
inline void for_segments(const std::ptrdiff_t n,
                         const std::function<void(std::ptrdiff_t, std::ptrdiff_t)> &body)
{
  constexpr std::ptrdiff_t worth_a_thread = 20000;
  for_ranges(n, worth_a_thread, body);
}

/// `vector = expression`, for an Eigen expression that may be long.
template <typename Vector, typename Expression>
void assign(Vector &&vector, const Expression &expression)
{
  for_segments(expression.size(), [&](const std::ptrdiff_t first, const std::ptrdiff_t n) {
    vector.segment(first, n) = expression.segment(first, n);
  });
}

template <typename Vector>
Vector zeros(const std::ptrdiff_t n)
{
  Vector vector(n);
  assign(vector, Vector::Zero(n));
  return vector;
}

/// Runs jobs that add to shared entries, on threads that never touch the same entry at once.
/// Jobs that are near in number should be near in space.
class ScatterSchedule
{
public:
  /// Job k adds to the entries that each list has from place k `length` on.
  ScatterSchedule(const std::vector<const std::vector<unsigned> *> &lists, std::size_t length);

  void run(const std::function<void(std::size_t)> &job) const;

  /// The second argument is below n_workers(), and no two jobs have the same at once.
  void run_with_workers(const std::function<void(std::size_t, std::size_t)> &job) const;
  std::size_t n_workers() const { return rounds.empty() ? 1 : rounds[0].size(); }

private:
  using Share = std::vector<unsigned>;

  /// One after the other. The shares of a round run side by side.
  std::vector<std::vector<Share>> rounds;
};
} // namespace steadyfront
