#pragma once

#include "base/status.h"

#include <steadyfront/error.h>

namespace steadyfront
{
/// The input is sound, but no steady interface was found. The program exits with status 3.
class Failure : public Error
{
public:
  Failure(const Status status, const std::string &message) : Error(message), status(status) {}

  Status status;
};
} // namespace steadyfront
