#pragma once

#include <stdexcept>
#include <string>

namespace steadyfront
{
/// A failure with a message for the user: where, what, and what to do.
class Error : public std::runtime_error
{
public:
  explicit Error(const std::string &message) : std::runtime_error(message) {}
};

/// The problem as stated is wrong. The program exits with status 2.
class InputError : public Error
{
public:
  explicit InputError(const std::string &message) : Error(message) {}

  /// `origin` is "file:line", or empty for input that comes from no file.
  InputError(const std::string &origin, const std::string &message)
      : Error(origin.empty() ? message : origin + ": " + message)
  {
  }
};
} // namespace steadyfront
