#pragma once

#include "base/timing.h"
#include "output/checkpoint.h"

namespace steadyfront
{
/// A checkpoint in the output directory. Unless keep() is called, the earlier one is put back.
class CheckpointFile
{
public:
  CheckpointFile(fs::path path, Identity identity, MPI_Comm comm,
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
  /// Removes it, and the earlier one too.
  void discard();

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
