#pragma once

#include "base/files.h"

#include <mpi.h>

#include <map>
#include <vector>

namespace steadyfront
{
/// Renames someone else's file that is in the way, and returns a warning that says so.
std::string set_aside(const fs::path &file);

/// The results of one command. They gather in a hidden folder and replace that command's earlier
/// results only on commit(), so a run that dies or is refused changes nothing.
/// All functions but one are collective, and fail on all ranks together.
class OutputDirectory
{
public:
  /// Takes over the files `inherited` from the run that it resumes, as far as they are there.
  OutputDirectory(fs::path path, const std::string &command, MPI_Comm comm,
                  const std::vector<std::string> &inherited = {});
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

  /// Shows a file at once, in case the command is killed. If an earlier result has that name, it
  /// appears as partial-`name`. The commit removes it.
  void publish(const std::string &name, const std::string &contents);

  /// The same, for rank 0 alone.
  void publish_alone(const std::string &name, const std::string &contents);

  /// Lets the commit go to the subfolder for failed runs, so that the earlier results stay.
  void divert() { path /= failed_folder; }

  /// Leaves the hidden folder for a run that resumes this one.
  void leave_for_resuming() { is_left = true; }

  /// Whether the file is among the command's results.
  bool has(const std::string &name) const;

  static constexpr const char *failed_folder = "failed";
  fs::path path;
  const MPI_Comm comm;

private:
  void take_lock();
  void prepare(const std::vector<std::string> &inherited);

  /// A file, since a lock on a folder does not hold between the clients of NFS.
  const fs::path staging, lock_file;
  /// The name of the list of the committed files.
  const std::string manifest_name;
  std::map<std::string, std::string> published;
  int lock = -1;
  /// Why the file system has not locked it, if it has not.
  std::string lock_error;
  bool is_new = false, is_left = false;
};
} // namespace steadyfront
