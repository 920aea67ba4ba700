#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <string>

namespace steadyfront
{
/// The places at which a run leaves its usual way. doc/results.md says what each means.
enum class Fallback {
  slope_not_finite,
  point_step_halved,
  newton_step_halved,
  picard_steps,
  blind_picard_step,
  fields_at_rounding,
  preconditioner_replaced,
  algebraic_multigrid_to_direct,
  multigrid_to_direct,
  theory_to_factors,
  step_solve_unconverged,
  step_without_theory,
  step_cut_short,
  step_undone,
  reference_undone,
  remeshing_retried,
  remeshing_failed,
  next_velocity,
  coarse_mesh_failed
};
constexpr std::size_t n_fallbacks = static_cast<std::size_t>(Fallback::coarse_mesh_failed) + 1;

/// The key in summary.json.
const char *name_of(Fallback fallback);

/// How often a run has taken each fall-back, and the last cause that was given.
class FallbackLog
{
public:
  void add(Fallback fallback, const std::string &cause);
  std::size_t count(Fallback fallback) const;
  std::string cause(Fallback fallback) const;

private:
  std::array<std::atomic<std::size_t>, n_fallbacks> counts{};
  std::array<std::string, n_fallbacks> causes;
  mutable std::mutex lock;
};

/// While it lives, this thread's fall-backs go to `log`, which may be null. for_ranges() hands the
/// log on to its threads, so runs side by side each have their own.
class FallbackScope
{
public:
  explicit FallbackScope(FallbackLog *log);
  ~FallbackScope();
  FallbackScope(const FallbackScope &) = delete;
  FallbackScope &operator=(const FallbackScope &) = delete;

  static FallbackLog *current();

private:
  FallbackLog *outer;
};

void note_fallback(Fallback fallback, const std::string &cause = "");
} // namespace steadyfront
