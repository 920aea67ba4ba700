#pragma once

#include <filesystem>
#include <string>

namespace steadyfront
{
namespace fs = std::filesystem;

/// Throws InputError, starting with `origin`, for a file that is missing, empty, too large or a
/// directory. `kind` says what it should be, such as "mesh file".
std::string read_bytes(const fs::path &path, const std::string &kind, std::size_t max_bytes,
                       const std::string &origin = "");

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or UTF-32 with or without a mark, or Windows-1252.
std::string decoded_text(const std::string &bytes, const std::string &file_name);

/// Replaces no-break and invisible spaces.
std::string with_plain_spaces(std::string text);

/// Replaces the minus signs and other symbols that come with text pasted from a document.
std::string with_plain_symbols(std::string text);

/// Throws Error with the system's reason.
void write_file(const fs::path &path, const std::string &contents);

/// Readers see the old file or the new one, even after a crash.
void write_file_atomically(const fs::path &path, const std::string &contents);

/// Waits until a file, or a folder's list of names, is on the disk.
void flush_to_disk(const fs::path &path);

/// A private folder that is removed with all that is in it.
struct TemporaryFolder
{
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder &) = delete;
  TemporaryFolder &operator=(const TemporaryFolder &) = delete;

  fs::path path;
};

std::string checksum(const std::string &bytes);
} // namespace steadyfront
