#pragma once

#include "base/timing.h"
#include "output/checkpoint.h"

namespace steadyfront
{
/// The output directory's checkpoint. Unless keep() is called, the earlier one is put back.
class CheckpointFile
{
public:
  CheckpointFile(const fs::path &directory, Identity identity, MPI_Comm comm,
                 std::function<void(const std::string &)> warn);
  ~CheckpointFile();
  CheckpointFile(const CheckpointFile &) = delete;
  CheckpointFile &operator=(const CheckpointFile &) = delete;

  void write(const Checkpoint &checkpoint);
  /// For rank 0 alone.
  void write_alone(const Checkpoint &checkpoint);
  /// Whether enough work has been done since the last to be worth a write.
  bool is_due(const Front &front);
  void keep() { must_restore = false; }

  const Identity identity;

private:
  const fs::path path;
  const MPI_Comm comm;
  const std::function<void(const std::string &)> warn;
  std::string earlier;
  Stopwatch since_written;
  /// The seconds that the last write took.
  double cost = 0;
  bool must_restore = false;
};
} // namespace steadyfront
