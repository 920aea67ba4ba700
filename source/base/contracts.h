#pragma once

// deal.II's Assert, AssertDimension and AssertIndexRange state the contracts between our parts.
// A Debug build checks them.
#include <deal.II/base/exceptions.h>

namespace steadyfront
{
using dealii::ExcMessage;
} // namespace steadyfront
