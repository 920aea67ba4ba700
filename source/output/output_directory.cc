#include "output/output_directory.h"

#include "base/parallel.h"
#include "base/text.h"

#include <steadyfront/error.h>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace steadyfront
{
std::string set_aside(const fs::path &file)
{
  fs::path kept = file.string() + ".kept";
  while (fs::exists(kept))
    kept += "~";
  fs::rename(file, kept);
  return in_quotes(file.string()) + " was not written by steadyfront; it is now " +
         in_quotes(kept.filename().string()) + ".";
}

OutputDirectory::OutputDirectory(fs::path directory, const std::string &command, MPI_Comm comm)
    : path(std::move(directory)), comm(comm), staging(path / ("." + command + ".partial")),
      manifest(path / ("." + command + ".files"))
{
  on_first_rank(comm, [&] { prepare(); });
}

void OutputDirectory::prepare()
{
  std::error_code error;
  is_new = fs::create_directories(path, error);
  if (!error)
    fs::create_directory(staging, error);
  if (error)
    throw Error("cannot write to the output directory " + in_quotes(path.string()) + ": " +
                error.message() + ". Choose another with --output.");
  // The ranks of a run that was just killed may take a moment to let go.
  lock = open(staging.c_str(), O_RDONLY | O_CLOEXEC);
  for (int attempt = 0; flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; ++attempt) {
    if (attempt == 50) {
      close(lock);
      throw Error("another run is writing to " + in_quotes(path.string()) +
                  ". Wait for it, or choose another directory with --output.");
    }
    usleep(100000);
  }
  fs::create_directories(staging);
  for (const fs::directory_entry &left_over : fs::directory_iterator(staging))
    fs::remove_all(left_over);
}

OutputDirectory::~OutputDirectory()
{
  if (rank_of(comm) != 0)
    return;
  std::error_code ignored;
  fs::remove_all(staging, ignored);
  if (is_new)
    fs::remove(path, ignored); // Only if it is still empty.
  close(lock);
}

void OutputDirectory::write(const std::string &name, const std::string &contents) const
{
  write_on_each_rank(rank_of(comm) == 0 ? name : "", contents);
}

void OutputDirectory::write_on_each_rank(const std::string &name, const std::string &contents) const
{
  fail_together(comm, [&] {
    if (!name.empty())
      write_file(staging / fs::path(name).filename(), contents);
  });
}

std::vector<std::string> OutputDirectory::commit() const
{
  std::vector<std::string> warnings;
  on_first_rank(comm, [&] {
    std::vector<std::string> old_names, new_names;
    std::ifstream listed(manifest);
    for (std::string name; std::getline(listed, name);)
      if (!name.empty())
        old_names.push_back(fs::path(name).filename());
    for (const fs::directory_entry &entry : fs::directory_iterator(staging))
      new_names.push_back(entry.path().filename());
    std::sort(new_names.begin(), new_names.end());
    std::stable_partition(new_names.begin(), new_names.end(),
                          [](const std::string &name) { return name != "summary.json"; });

    for (const std::string &name : new_names)
      if (fs::exists(fs::symlink_status(path / name)) &&
          std::count(old_names.begin(), old_names.end(), name) == 0)
        warnings.push_back(set_aside(path / name));
    // Listing both sets first lets the next run clean up after a crash in between.
    write_file_atomically(manifest,
                          joined(new_names, "\n") + "\n" + joined(old_names, "\n") + "\n");
    std::error_code ignored;
    for (auto name = old_names.rbegin(); name != old_names.rend(); ++name)
      fs::remove(path / *name, ignored);
    for (const std::string &name : new_names)
      fs::rename(staging / name, path / name);
    if (!old_names.empty())
      write_file_atomically(manifest, joined(new_names, "\n") + "\n");
  });
  return warnings;
}
} // namespace steadyfront
