#include "output/binary_array.h"

#include "base/threads.h"

#include <steadyfront/error.h>

#include <zlib.h>

#include <cstdint>
#include <limits>
#include <new>

namespace steadyfront
{
namespace
{
/// Raw streams that end on a byte can be strung together into one.
std::string deflated(const std::string_view bytes, const bool is_last)
{
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef *>(const_cast<char *>(bytes.data()));
  stream.avail_in = bytes.size();
  std::string result, buffer(std::size_t{1} << 16U, '\0');
  do {
    stream.next_out = reinterpret_cast<Bytef *>(buffer.data());
    stream.avail_out = buffer.size();
    deflate(&stream, is_last ? Z_FINISH : Z_SYNC_FLUSH);
    result.append(buffer, 0, buffer.size() - stream.avail_out);
  } while (stream.avail_out == 0);
  deflateEnd(&stream);
  return result;
}

void append_base64(std::string &text, const std::string_view bytes)
{
  constexpr const char *digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::size_t start = text.size();
  text.resize(start + (bytes.size() + 2) / 3 * 4);
  char *out = &text[start];
  for (std::size_t k = 0; k < bytes.size(); k += 3) {
    unsigned bits = 0;
    for (std::size_t i = k; i < k + 3; ++i)
      bits = bits << 8U | (i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0U);
    for (unsigned i = 0; i < 4; ++i)
      *out++ = k + i <= bytes.size() ? digits[(bits >> (18 - 6 * i)) & 63U] : '=';
  }
}
} // namespace

void append_binary_array(std::string &text, const std::vector<std::string_view> &parts)
{
  std::size_t size = 0;
  for (const std::string_view part : parts)
    size += part.size();
  if (size > std::numeric_limits<std::uint32_t>::max() / 16 * 15)
    throw Error(
        "an array is too large for one VTU file. Run on more ranks, or set Output/Fields = none.");

  std::vector<std::string> streams(parts.size());
  std::vector<uLong> sums(parts.size());
  for_ranges(static_cast<std::ptrdiff_t>(parts.size()), 1, [&](const auto first, const auto n) {
    for (std::size_t k = first; k < static_cast<std::size_t>(first + n); ++k) {
      streams[k] = deflated(parts[k], k + 1 == parts.size());
      sums[k] = adler32_z(1, reinterpret_cast<const Bytef *>(parts[k].data()), parts[k].size());
    }
  });
  std::string block = "\x78\x01";
  uLong sum = 1;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    block += streams[k];
    sum = adler32_combine(sum, sums[k], static_cast<z_off_t>(parts[k].size()));
  }
  for (const unsigned shift : {24U, 16U, 8U, 0U})
    block += static_cast<char>(sum >> shift);

  const auto length = static_cast<std::uint32_t>(size);
  const std::vector<std::uint32_t> header = {1, length, length,
                                             static_cast<std::uint32_t>(block.size())};
  append_base64(text, bytes_of(header));
  append_base64(text, block);
}
} // namespace steadyfront
