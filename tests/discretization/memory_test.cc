#include "support/support.h"

#include "base/control_groups.h"

namespace
{
using namespace support;

TEST(Memory, TheLimitOfABatchJobsControlGroupCounts)
{
  const fs::path root = scratch("cgroup");
  written(root / "memory.max", "max\n");
  written(root / "jobs/memory.max", "3000000\n");
  written(root / "jobs/7/memory.max", "max\n");
  written(root / "other/memory.max", "1000\n");
  EXPECT_EQ(steadyfront::control_group_bytes(written(scratch("own"), "0::/jobs/7\n"), root), 3e6);
  EXPECT_EQ(steadyfront::control_group_bytes(written(scratch("own"), "0::/\n"), root), INFINITY);

  written(root / "memory/jobs/7/memory.limit_in_bytes", "2000000\n");
  EXPECT_EQ(steadyfront::control_group_bytes(
                written(scratch("own"), "5:cpu:/other\n4:memory:/jobs/7\n"), root),
            2e6);
}

TEST(Threads, TheQuotaOfAControlGroupCounts)
{
  const fs::path root = scratch("cgroup");
  written(root / "cpu.max", "max 100000\n");
  written(root / "jobs/cpu.max", "250000 100000\n");
  written(root / "cpu/old/cpu.cfs_quota_us", "300000\n");
  written(root / "cpu/old/cpu.cfs_period_us", "100000\n");
  for (const auto &[group, cores] : std::map<std::string, double>{{"0::/jobs/7\n", 2.5},
                                                                  {"0::/\n", INFINITY},
                                                                  {"3:cpuset:/old\n", INFINITY},
                                                                  {"2:cpu,cpuacct:/old\n", 3}})
    EXPECT_EQ(steadyfront::control_group_cores(written(scratch("own"), group), root), cores)
        << group;
}
} // namespace
