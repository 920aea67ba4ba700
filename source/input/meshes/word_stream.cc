#include "input/meshes/word_stream.h"

#include <algorithm>

namespace steadyfront
{
WordStream::WordStream(const std::string &text, std::string subject)
    : text(text), subject(std::move(subject))
{
}

std::string WordStream::next()
{
  const auto within = [&](const std::size_t place) { return std::min(place, text.size()); };
  at = within(text.find_first_not_of(" \n", at));
  while (text[at] == '#')
    at = within(text.find_first_not_of(" \n", text.find('\n', at)));
  const std::size_t start = at;
  at = within(text.find_first_of(" \n#", text[at] == '"' ? text.find('"', at + 1) : at));
  return text.substr(start, at - start);
}

void WordStream::fail(const std::string &cause) const
{
  const auto line = std::count(text.data(), text.data() + at, '\n') + 1;
  throw InputError(subject + ", line " + std::to_string(line) + ", " + cause + ".");
}
} // namespace steadyfront
