#pragma once

#include "base/files.h"

#include <mpi.h>

#include <vector>

namespace steadyfront
{
/// Renames someone else's file that is in the way, and returns a warning that says so.
std::string set_aside(const fs::path &file);

/// The results of one command. They gather in a hidden folder and replace that command's earlier
/// results only on commit(), so a run that dies or is refused changes nothing.
/// All functions are collective, and fail on all ranks together.
class OutputDirectory
{
public:
  OutputDirectory(fs::path path, const std::string &command, MPI_Comm comm);
  ~OutputDirectory();
  OutputDirectory(const OutputDirectory &) = delete;
  OutputDirectory &operator=(const OutputDirectory &) = delete;

  /// Rank 0's contents count.
  void write(const std::string &name, const std::string &contents) const;

  /// Each rank writes its own file, or none if the name is empty.
  void write_on_each_rank(const std::string &name, const std::string &contents) const;

  /// Removes the files that the last commit listed, then moves in the new ones, with summary.json
  /// last. Someone else's file that is in the way is renamed; the warnings say so.
  std::vector<std::string> commit() const;

  const fs::path path;
  const MPI_Comm comm;

private:
  void prepare();

  const fs::path staging, manifest;
  int lock = -1;
  bool is_new = false;
};
} // namespace steadyfront
