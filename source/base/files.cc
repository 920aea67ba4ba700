#include "base/files.h"

#include "base/text.h"

#include <steadyfront/error.h>

#include <zlib.h>

#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <optional>

namespace steadyfront
{
namespace
{
std::optional<std::string> converted(std::string bytes, const char *encoding)
{
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char *in = bytes.data(), *out = text.data();
  std::size_t in_left = bytes.size(), out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return in_left == 0 ? std::optional(text) : std::nullopt;
}

/// Wide encodings show by their mark, or by where the zero bytes of plain letters stand.
const char *wide_encoding(const std::string &bytes)
{
  const auto starts = [&](const std::string &mark) { return bytes.rfind(mark, 0) == 0; };
  const std::string zeros(2, '\0');
  if (starts("\xFF\xFE" + zeros) || starts(zeros + "\xFE\xFF"))
    return bytes[0] == 0 ? "UTF-32BE" : "UTF-32LE";
  if (starts("\xFF\xFE") || (bytes.size() > 3 && bytes[1] == 0 && bytes[3] == 0))
    return "UTF-16LE";
  if (starts("\xFE\xFF") || (bytes.size() > 3 && bytes[0] == 0 && bytes[2] == 0))
    return "UTF-16BE";
  return nullptr;
}

void replace_all(std::string &text, const std::string &from, const std::string &to)
{
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = result.append(text, done);
}
} // namespace

std::string read_bytes(const fs::path &path, const std::string &kind, const std::size_t max_bytes,
                       const std::string &origin)
{
  const std::string subject = "the " + kind + " " + in_quotes(path.string());
  std::error_code ignored;
  if (fs::is_directory(path, ignored))
    throw InputError(origin, subject + " is a directory. Name a file in it.");
  std::ifstream file(path, std::ios::binary);
  if (!file)
    throw InputError(origin,
                     subject + " cannot be opened: " + std::strerror(errno) + ". Check the path.");
  std::string bytes;
  std::array<char, 65536> chunk{};
  // A pipe or a device has no size, and shows it only by reading.
  const bool is_too_large =
      fs::is_regular_file(path, ignored) && fs::file_size(path, ignored) > max_bytes;
  while (!is_too_large && bytes.size() <= max_bytes &&
         file.read(chunk.data(), chunk.size()).gcount() > 0)
    bytes.append(chunk.data(), file.gcount());
  if (is_too_large || bytes.size() > max_bytes)
    throw InputError(origin, subject + " is too large: the limit is " +
                                 std::to_string(max_bytes >> 20U) +
                                 " MiB. Check that it is the right file.");
  if (bytes.empty())
    throw InputError(origin, subject + " is empty. Save it again.");
  return bytes;
}

std::string decoded_text(const std::string &bytes, const std::string &file_name)
{
  const char *wide = wide_encoding(bytes);
  const bool is_ascii =
      std::all_of(bytes.begin(), bytes.end(), [](const unsigned char c) { return c < 0x80; });
  std::optional<std::string> text =
      wide == nullptr && is_ascii ? bytes : converted(bytes, wide != nullptr ? wide : "UTF-8");
  for (const char *legacy : {"WINDOWS-1252", "ISO-8859-1"})
    if (!text && wide == nullptr)
      text = converted(bytes, legacy);
  if (text && !text->empty() && text->back() == '\x1A') // The end mark of DOS editors.
    text->pop_back();
  const auto is_control = [](const unsigned char c) { return c < ' ' && std::isspace(c) == 0; };
  if (!text || std::any_of(text->begin(), text->end(), is_control))
    throw InputError(file_name, "this is not a text file. Save it as plain text, best in UTF-8.");
  replace_all(*text, "\uFEFF", "");
  replace_all(*text, "\r\r\n", "\n");
  replace_all(*text, "\r\n", "\n");
  replace_all(*text, "\r", "\n");
  return *text;
}

std::string with_plain_spaces(std::string text)
{
  for (const char *space :
       {"\u00A0", "\u202F", "\u2002", "\u2003", "\u2007", "\u2009", "\u3000", "\t", "\f", "\v"})
    replace_all(text, space, " ");
  for (const char *invisible : {"\u200B", "\u2060", "\u00AD"})
    replace_all(text, invisible, "");
  return text;
}

std::string with_plain_symbols(std::string text)
{
  for (const char *minus : {"\u2212", "\u2013", "\u2010", "\u2011"})
    replace_all(text, minus, "-");
  for (const char *times : {"\u00D7", "\u00B7", "\u22C5"})
    replace_all(text, times, "*");
  replace_all(text, "\u03C0", "pi");
  return text;
}

void write_file(const fs::path &path, const std::string &contents)
{
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0666);
  bool is_good = file >= 0;
  for (std::size_t done = 0; is_good && done < contents.size();) {
    const ssize_t written = write(file, contents.data() + done, contents.size() - done);
    is_good = written > 0 || errno == EINTR;
    done += std::max<ssize_t>(written, 0);
  }

  int reason = errno;
  if (file >= 0 && close(file) != 0 && is_good) {
    is_good = false;
    reason = errno;
  }
  if (!is_good)
    throw Error("cannot write " + in_quotes(path.string()) + ": " + std::strerror(reason) +
                ". Free some space, or choose another directory with --output.");
}

void write_file_atomically(const fs::path &path, const std::string &contents)
{
  const fs::path partial = path.parent_path() / ("." + path.filename().string() + ".partial");
  try {
    write_file(partial, contents);
    flush_to_disk(partial);
    fs::rename(partial, path);
    flush_to_disk(path.parent_path());
  } catch (...) {
    std::error_code ignored;
    fs::remove(partial, ignored);
    throw;
  }
}

void flush_to_disk(const fs::path &path)
{
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  // Some file systems cannot flush a folder, and say so with EINVAL.
  const int reason = file >= 0 && fsync(file) != 0 && errno != EINVAL ? errno : 0;
  if (file >= 0)
    close(file);
  if (reason != 0)
    throw Error("cannot write " + in_quotes(path.string()) + ": " + std::strerror(reason) +
                ". Free some space, or choose another directory with --output.");
}

TemporaryFolder::TemporaryFolder()
{
  std::string name = (fs::temp_directory_path() / "steadyfront-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr)
    throw Error("cannot make the temporary directory " + in_quotes(name) +
                ". Set TMPDIR to one that can be written.");
  path = name;
}

TemporaryFolder::~TemporaryFolder()
{
  std::error_code ignored;
  fs::remove_all(path, ignored);
}

std::string checksum(const std::string &bytes)
{
  const auto crc = static_cast<unsigned>(
      crc32_z(0, reinterpret_cast<const Bytef *>(bytes.data()), bytes.size()));
  std::array<char, 9> digits{};
  std::snprintf(digits.data(), digits.size(), "%08x", crc);
  return digits.data();
}
} // namespace steadyfront
