#include "output/output_directory.h"

#include "base/parallel.h"
#include "base/text.h"

#include <steadyfront/error.h>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <set>

namespace steadyfront
{
namespace
{
std::vector<std::string> names_in(const fs::path &manifest)
{
  std::vector<std::string> names;
  std::ifstream listed(manifest);
  for (std::string name; std::getline(listed, name);)
    if (!name.empty())
      names.push_back(fs::path(name).filename());
  return names;
}

bool is_same_file(const int descriptor, const fs::path &path)
{
  struct stat open_one = {}, named = {};
  return fstat(descriptor, &open_one) == 0 && stat(path.c_str(), &named) == 0 &&
         open_one.st_ino == named.st_ino && open_one.st_dev == named.st_dev;
}
} // namespace

std::string set_aside(const fs::path &file)
{
  fs::path kept = file.string() + ".kept";
  while (fs::exists(kept))
    kept += "~";
  fs::rename(file, kept);
  return in_quotes(file.string()) + " was not written by steadyfront; it is now " +
         in_quotes(kept.filename().string()) + ".";
}

OutputDirectory::OutputDirectory(fs::path directory, const std::string &command, MPI_Comm comm,
                                 const std::vector<std::string> &inherited)
    : path(std::move(directory)), comm(comm), staging(path / ("." + command + ".partial")),
      lock_file(path / ("." + command + ".lock")), manifest_name("." + command + ".files")
{
  on_first_rank(comm, [&] { prepare(inherited); });
}

void OutputDirectory::take_lock()
{
  // The ranks of a run that was just killed may take a moment to let go. A run that ends deletes
  // the file, so each attempt opens it anew.
  for (int attempt = 0; attempt < 50; ++attempt) {
    std::error_code error;
    is_new |= fs::create_directories(path, error);
    lock = error ? -1 : open(lock_file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (lock < 0 && !error && errno != ENOENT)
      error.assign(errno, std::generic_category());
    if (error)
      throw Error("cannot write to the output directory " + in_quotes(path.string()) + ": " +
                  error.message() + ". Choose another with --output.");
    const int reason = flock(lock, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
    if (reason != EWOULDBLOCK && is_same_file(lock, lock_file)) {
      lock_error = reason != 0 ? std::generic_category().message(reason) : "";
      return;
    }
    close(lock);
    usleep(100000);
  }
  throw Error("another run is writing to " + in_quotes(path.string()) +
              ". Wait for it, or choose another directory with --output.");
}

void OutputDirectory::prepare(const std::vector<std::string> &inherited)
{
  take_lock();
  fs::create_directory(staging);
  std::set<fs::path> wanted;
  for (const std::string &name : inherited)
    wanted.insert(fs::path(name).filename());
  for (const fs::directory_entry &left_over : fs::directory_iterator(staging))
    if (wanted.count(left_over.path().filename()) == 0)
      fs::remove_all(left_over);
  std::error_code missing;
  for (const fs::path &name : wanted)
    fs::copy_file(path / name, staging / name, fs::copy_options::skip_existing, missing);
}

bool OutputDirectory::has(const std::string &name) const
{
  std::error_code ignored;
  return reduced(rank_of(comm) == 0 && fs::exists(staging / fs::path(name).filename(), ignored) ? 1
                                                                                                : 0,
                 MPI_MAX, comm) > 0;
}

void OutputDirectory::publish(const std::string &name, const std::string &contents)
{
  on_first_rank(comm, [&] { publish_alone(name, contents); });
}

void OutputDirectory::publish_alone(const std::string &name, const std::string &contents)
{
  if (published.count(name) == 0) {
    std::vector<std::string> listed = names_in(path / manifest_name);
    std::string free = name;
    while (fs::exists(path / free) &&
           (free == name || std::count(listed.begin(), listed.end(), free) == 0))
      free.insert(0, "partial-");
    listed.push_back(published[name] = free);
    write_file_atomically(path / manifest_name, joined(listed, "\n") + "\n");
  }
  write_file_atomically(path / published[name], contents);
}

OutputDirectory::~OutputDirectory()
{
  if (rank_of(comm) != 0)
    return;
  std::error_code ignored;
  if (is_left)
    fs::remove(staging, ignored);
  else
    fs::remove_all(staging, ignored);
  fs::remove(lock_file, ignored);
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
    if (!lock_error.empty())
      warnings.push_back("the output directory cannot be locked (" + lock_error +
                         "), so two runs in it would mix their files. Give each its own.");
    fs::create_directory(path);
    const fs::path manifest = path / manifest_name;
    const std::vector<std::string> old_names = names_in(manifest);
    std::vector<std::string> new_names;
    for (const fs::directory_entry &entry : fs::directory_iterator(staging)) {
      flush_to_disk(entry);
      new_names.push_back(entry.path().filename());
    }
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
    flush_to_disk(path);
    if (!old_names.empty())
      write_file_atomically(manifest, joined(new_names, "\n") + "\n");

    // A failure that was kept apart is now out of date.
    if (const fs::path failed = path / failed_folder; fs::exists(failed / manifest_name, ignored)) {
      for (const std::string &name : names_in(failed / manifest_name))
        fs::remove(failed / name, ignored);
      fs::remove(failed / manifest_name, ignored);
      fs::remove(failed, ignored);
    }
  });
  return warnings;
}
} // namespace steadyfront
