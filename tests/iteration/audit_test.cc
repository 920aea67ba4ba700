// Checks that no input can fail while the solvers work. tests/program/test_audit.py has the others.

#include "support/parts.h"

#include "iteration/find_interface.h"

namespace steadyfront
{
namespace
{
/// A film on a slope, which enters with the profile of depth 1.
constexpr const char *fed_film = R"(
    subsection Model
      set Minus flow = u, v, p
      set Sources = u: 2
      set Interface conditions = u*n_x + v*n_y = 0; traction(u) = -curvature*n_x; \
                                 traction(v) = -curvature*n_y
      set Boundary conditions = bottom: u = 0; bottom, left, right: v = 0; left: u = y*(2 - y)
      set Contact conditions = left: pinned
    end
    subsection Geometry
      set Extent = 4, 2
      set Cells = 8, 2
      set Initial interface = 1
    end)";

/// Solves on a first guess that is steady, does `harm`, and ends as a run does.
Outcome audited(const std::function<void(Front &)> &harm, const std::string &problem = fed_film)
{
  const Input input = support::input_of(support::written(support::scratch("film.prm"), problem));
  Outcome outcome;
  Progress progress;
  conclude(outcome, progress, [&] {
    outcome.front = support::front_of(input);
    outcome.front->solve_first({});
    progress.record(*outcome.front, 0);
    harm(*outcome.front);
  });
  return outcome;
}

void expect_report(const Outcome &outcome, const std::string &name, const std::string &words)
{
  const auto check = std::find_if(outcome.checks.begin(), outcome.checks.end(),
                                  [&](const Check &other) { return other.name == name; });
  ASSERT_NE(check, outcome.checks.end()) << outcome.result.message;
  EXPECT_GT(check->value, check->limit);
  EXPECT_THAT(outcome.result.warnings, testing::Contains(support::HasSubstr(words)));
}

/// Raises the far end.
Increment tilt(const Front &front)
{
  const Surface &surface = *front.traces().surface;
  Values rise(surface.mesh.n_nodes());
  for (Index node = 0; node < rise.size(); ++node)
    rise[node] = 0.05 * surface.position(node)[0];
  return {{}, rise, {}};
}

TEST(Audit, ARightAnswerPassesWithRoomToSpare)
{
  const Outcome outcome = audited([](Front &) {});
  EXPECT_EQ(outcome.status, Status::converged) << outcome.result.message;
  EXPECT_THAT(outcome.result.warnings, testing::IsEmpty());
  EXPECT_GE(outcome.checks.size(), 4U);
  for (const Check &check : outcome.checks)
    EXPECT_LT(check.value, 1e-3 * check.limit) << check.name;
}

TEST(Audit, FieldsThatMissTheirEquationsAreReported)
{
  expect_report(audited([](Front &front) {
                  Front::Snapshot harmed = front.snapshot();
                  harmed.state.fields *= 1.001;
                  front.return_to(harmed);
                }),
                "solver_error", "miss their equations");
}

TEST(Audit, AFlowThatIsLostInsideIsReported)
{
  expect_report(audited([](Front &front) {
                  Front::Snapshot harmed = front.snapshot();
                  harmed.traces.outflows =
                      harmed.traces.outflows.cwiseMin(0.99 * harmed.traces.outflows);
                  front.return_to(harmed);
                }),
                "balance", "does not balance: 1% of it");
}

TEST(Audit, ASurfaceThatLiquidCrossesIsReported)
{
  expect_report(audited([](Front &front) {
                  front.move(tilt(front));
                  front.solve({});
                }),
                "leak", "crosses the interface");
}

TEST(Audit, ASealedBodyThatHasGrownIsReported)
{
  const std::string tank = support::replaced(
      support::replaced(fed_film, "left: u = y*(2 - y)", "left, right: u = 0"), "u: 2", "v: -1");
  const Outcome outcome = audited(
      [](Front &front) {
        front.move(tilt(front));
        front.solve({});
      },
      tank);
  EXPECT_EQ(outcome.status, Status::failed_audit);
  EXPECT_THAT(outcome.result.message, support::HasSubstr("changed its volume by 10%"));
}

TEST(Audit, CellsThatDoNotFillTheOutlineAreReported)
{
  expect_report(audited([](Front &front) {
                  const Traces stale = front.traces();
                  front.move(tilt(front));
                  front.solve({});
                  Front::Snapshot harmed = front.snapshot();
                  harmed.traces.volumes = stale.volumes;
                  front.return_to(harmed);
                }),
                "cell_volume", "miss the volume within its outline by 9.1%");
}
} // namespace
} // namespace steadyfront
