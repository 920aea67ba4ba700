#include "output/checkpoint_file.h"

#include "base/parallel.h"

#include <fstream>
#include <sstream>

namespace steadyfront
{
CheckpointFile::CheckpointFile(fs::path file_path, Identity identity, MPI_Comm comm,
                               std::function<void(const std::string &)> warn)
    : identity(std::move(identity)), path(std::move(file_path)), comm(comm), warn(std::move(warn))
{
  std::ostringstream contents;
  if (std::ifstream file(path, std::ios::binary); file && rank_of(comm) == 0)
    contents << file.rdbuf();
  earlier = contents.str();
}

CheckpointFile::~CheckpointFile()
{
  std::error_code ignored;
  try {
    if (must_restore && earlier.empty())
      fs::remove(path, ignored);
    else if (must_restore)
      write_file_atomically(path, earlier);
  } catch (const std::exception &) {
    // The error that ended the run is the one to report.
  }
}

void CheckpointFile::write(const Checkpoint &checkpoint)
{
  const PhaseTimer timer(Phase::output);
  const Stopwatch writing;
  on_first_rank(comm, [&] { write_alone(checkpoint); });
  cost = writing.seconds();
  since_written = Stopwatch();
}

void CheckpointFile::write_alone(const Checkpoint &checkpoint)
{
  if (!earlier.empty() && earlier.rfind(checkpoint_heading, 0) != 0) {
    warn(set_aside(path));
    earlier.clear();
  }
  write_file_atomically(path, checkpoint_contents(identity, checkpoint));
  must_restore = true;
}

void CheckpointFile::discard()
{
  if (earlier.rfind(checkpoint_heading, 0) != 0)
    return;
  earlier.clear();
  must_restore = true;
}

bool CheckpointFile::is_due(const Front &front)
{
  constexpr double least_interval = 0.25, most_share = 0.03, guessed_seconds_per_number = 2e-7;
  if (cost == 0)
    cost = guessed_seconds_per_number * static_cast<double>(front.shape().state.size());
  return reduced(since_written.seconds() - cost / most_share, MPI_MIN, comm) > least_interval;
}
} // namespace steadyfront
