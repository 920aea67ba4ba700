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
} // namespace
