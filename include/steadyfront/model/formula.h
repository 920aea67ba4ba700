#pragma once

#include <array>
#include <functional>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

namespace steadyfront
{
namespace internal
{
struct FormulaNode;
}

/// A function of position, the interface's shape, and the fields' values and derivatives.
///
/// Formulas are built from numbers, arithmetic and C++ functions. They keep their structure, so
/// the solver knows which are linear and how to differentiate them.
class Formula
{
public:
  Formula(double constant = 0.);

  /// x, y or z.
  static Formula coordinate(unsigned direction);

  /// n_x, n_y or n_z.
  static Formula normal(unsigned direction);

  /// div n on the interface.
  static Formula curvature();

  /// The model's surface tension.
  static Formula tension();
  /// The interface's velocity along n, for its conditions. It is zero in a steady state.
  static Formula speed();

  /// `function(arguments...)`, for any function of doubles. Central differences give its slope.
  template <typename Function, typename... Arguments>
  static Formula call(Function function, const Arguments &...arguments)
  {
    return call_with_array(
        [function = std::move(function)](const double *values) {
          std::array<double, sizeof...(Arguments)> unpacked{};
          for (std::size_t i = 0; i < unpacked.size(); ++i)
            unpacked[i] = values[i];
          return std::apply(function, unpacked);
        },
        {Formula(arguments)...});
  }

private:
  friend struct internal::FormulaNode;
  static Formula call_with_array(const std::function<double(const double *)> &function,
                                 const std::vector<Formula> &arguments);
  explicit Formula(std::shared_ptr<const internal::FormulaNode> node) : node(std::move(node)) {}

  std::shared_ptr<const internal::FormulaNode> node;
};

Formula operator+(const Formula &a, const Formula &b);
Formula operator-(const Formula &a, const Formula &b);
Formula operator*(const Formula &a, const Formula &b);
Formula operator/(const Formula &a, const Formula &b);
Formula operator-(const Formula &a);
} // namespace steadyfront
