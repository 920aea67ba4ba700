#pragma once

#include <steadyfront/side.h>

#include <array>

namespace steadyfront
{
constexpr std::array<Side, 2> both_sides = {Side::minus, Side::plus};

template <typename T>
struct PerSide
{
  T minus{}, plus{};

  T &operator[](const Side side) { return side == Side::minus ? minus : plus; }
  const T &operator[](const Side side) const { return side == Side::minus ? minus : plus; }
};

inline const char *name_of(const Side side)
{
  return side == Side::minus ? "minus" : "plus";
}

/// The side's outward normal is this sign times the interface's normal.
inline double outward_sign(const Side side)
{
  return side == Side::minus ? 1. : -1.;
}
} // namespace steadyfront
