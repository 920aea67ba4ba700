#pragma once

namespace steadyfront
{
/// The two sides of the interface. The normal points from minus to plus.
enum class Side { minus, plus };
} // namespace steadyfront
