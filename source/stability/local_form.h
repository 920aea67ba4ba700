#pragma once

#include "base/sparse.h"
#include "geometry/basis.h"

namespace steadyfront
{
/// A function has four channels at a point: its three derivatives, then its value.
constexpr Index n_mode_channels = 4, value_channel = 3;

/// The channels of some shape functions (columns) at the points (rows) of a cell or a face. An
/// empty one is zero. With waves, the third stands for the derivative across the plane, and lacks
/// the factor i k.
using Shapes = std::array<Matrix, n_mode_channels>;

/// A cell's, from its nodes. Along a face they have no derivative across it.
Shapes shapes_on(const Points &nodes, const ShapeTable &table, unsigned dim);

/// Adds the derivative across the plane, or around the axis, at these places.
void add_waves(Shapes &shapes, const Points &places, bool is_axisymmetric);

/// The channels at one point of the function with these nodal values, which has no waves.
Eigen::Vector4d channels_at(const Shapes &shapes, Index point, const Values &nodal, unsigned dim);

/// A linear operator A₀ + i k A₁ + k² A₂ for the wave number k.
using WaveEntries = std::array<Triplets, 3>;

/// The entries of A and B in (A + σ B) z = 0.
struct ModeEntries
{
  WaveEntries stiffness, mass;
};

/// Bilinear forms on one cell or face, between several test and trial functions.
class LocalForm
{
public:
  /// The shapes must outlive the form. Each returns the function's first channel among those of its
  /// kind.
  Index add_test(const Shapes &shapes, std::vector<Index> rows);
  Index add_trial(const Shapes &shapes, std::vector<Index> columns);

  /// For the next point: the weights of all tests' channels (rows) on all trials', for A and for B.
  struct Weights
  {
    Matrix stiffness, mass;
  };
  Weights &next_point();

  /// The trials' channels.
  Index width() const { return n_mode_channels * static_cast<Index>(trials.size()); }

  void add_to(ModeEntries &entries, bool has_waves) const;

private:
  struct Function
  {
    const Shapes *shapes;
    std::vector<Index> entries;
  };

  void add_block(std::size_t test, std::size_t trial, Matrix Weights::*which, bool has_waves,
                 WaveEntries &entries) const;

  std::vector<Function> tests, trials;
  std::vector<Weights> points;
};
} // namespace steadyfront
