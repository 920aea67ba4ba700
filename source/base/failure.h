#pragma once

#include <steadyfront/error.h>

#include <utility>

namespace steadyfront
{
/// The input is sound, but no steady interface was found. The program exits with status 3.
class Failure : public Error
{
public:
  Failure(std::string status, const std::string &message)
      : Error(message), status(std::move(status))
  {
  }

  /// The word that goes into summary.json, such as "tangled".
  std::string status;
};
} // namespace steadyfront
