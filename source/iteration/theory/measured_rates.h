#pragma once

#include "iteration/theory/wave_bands.h"

namespace steadyfront
{
/// λ from at most three calls of `response`. That gives the residual's change with a ripple
/// along the normals. Ripples are zero where `is_free` is.
BandRates measured_rates(const Surface &surface, const WaveBands &bands, const Values &is_free,
                         const std::function<Values(const Values &)> &response);

/// Whether the rates are more than the rounding errors of this residual.
bool is_felt(const BandRates &rates, const Values &residual, const Surface &surface);
} // namespace steadyfront
