#include "model/table.h"

namespace steadyfront
{
namespace
{
/// The interval that holds x, or the nearest, and x's share of it.
struct Place
{
  Place(const Values &places, const double x)
      : k(std::clamp<Index>(std::upper_bound(places.begin(), places.end(), x) - places.begin() - 1,
                            0, places.size() - 2)),
        width(places[k + 1] - places[k]), t(std::clamp((x - places[k]) / width, 0., 1.)),
        is_inside(x >= places[0] && x <= places[places.size() - 1])
  {
  }

  /// The weights of the interval's ends in the linear function's derivative of this order.
  Eigen::Vector2d weights(const unsigned order) const
  {
    return order == 0 ? Eigen::Vector2d(1 - t, t)
                      : Eigen::Vector2d(-1, 1) * (order == 1 && is_inside ? 1 / width : 0);
  }

  Index k;
  double width, t;
  bool is_inside;
};

Values monotone_slopes(const Values &places, const Values &values)
{
  const Index n = places.size() - 1;
  const Values widths = places.tail(n) - places.head(n),
               secants = (values.tail(n) - values.head(n)).cwiseQuotient(widths);
  Values slopes = Values::Constant(n + 1, secants[0]);
  for (Index k = 1; k < n; ++k) {
    const double a = 2 * widths[k] + widths[k - 1], b = widths[k] + 2 * widths[k - 1];
    slopes[k] =
        secants[k - 1] * secants[k] > 0 ? (a + b) / (a / secants[k - 1] + b / secants[k]) : 0;
  }
  const auto at_end = [&](const Index k, const Index next) {
    const double parabola =
        ((2 * widths[k] + widths[next]) * secants[k] - widths[k] * secants[next]) /
        (widths[k] + widths[next]);
    return std::clamp(parabola, std::min(0., 3 * secants[k]), std::max(0., 3 * secants[k]));
  };
  if (n > 1) {
    slopes[0] = at_end(0, 1);
    slopes[n] = at_end(n - 1, n - 2);
  }
  return slopes;
}

/// Takes the arguments and the order of the derivative by each.
using Derivatives = std::function<double(const double *, std::array<unsigned, 2>)>;

std::shared_ptr<const Primitive> primitive_of(const std::shared_ptr<const Derivatives> &function,
                                              const std::array<unsigned, 2> orders)
{
  return std::make_shared<const Primitive>(
      Primitive{[=](const double *a) { return (*function)(a, orders); },
                [=](const std::vector<Formula> &arguments, const unsigned k) {
                  std::array<unsigned, 2> higher = orders;
                  ++higher[k];
                  return applied(primitive_of(function, higher), arguments);
                }});
}

NamedFunction named(const std::vector<const Values *> &places, const TableName &name,
                    Derivatives function)
{
  Primitive table = *primitive_of(std::make_shared<const Derivatives>(std::move(function)), {0, 0});
  for (const Values *own : places)
    table.ranges.emplace_back(own->minCoeff(), own->maxCoeff());
  table.name = name.name;
  table.origin = name.origin;
  const auto primitive = std::make_shared<const Primitive>(std::move(table));
  return {static_cast<unsigned>(places.size()), [primitive](const std::vector<Formula> &arguments) {
            return applied(primitive, arguments);
          }};
}
} // namespace

NamedFunction table_function(const Values &places, const Values &values, const bool is_cubic,
                             const TableName &name)
{
  const Values slopes = is_cubic ? monotone_slopes(places, values) : Values();
  return named({&places}, name, [=](const double *x, const std::array<unsigned, 2> orders) {
    const Place at(places, x[0]);
    const double linear = at.weights(orders[0]).dot(values.segment<2>(at.k));
    if (!is_cubic || !at.is_inside)
      return linear;
    const double rise = values[at.k + 1] - values[at.k], a = at.width * slopes[at.k] - rise,
                 b = at.width * slopes[at.k + 1] - rise;
    // What the cubic adds to the line, by rising power of t.
    std::array<double, 4> c = {0, a, -2 * a - b, a + b};
    for (unsigned order = 0; order < orders[0]; ++order)
      c = {c[1] / at.width, 2 * c[2] / at.width, 3 * c[3] / at.width, 0};
    return linear + c[0] + at.t * (c[1] + at.t * (c[2] + at.t * c[3]));
  });
}

NamedFunction table_function(const Values &first, const Values &second, const Matrix &values,
                             const TableName &name)
{
  return named({&first, &second}, name, [=](const double *x, const std::array<unsigned, 2> orders) {
    const Place row(first, x[0]), column(second, x[1]);
    return row.weights(orders[0]).dot(values.block<2, 2>(row.k, column.k) *
                                      column.weights(orders[1]));
  });
}
} // namespace steadyfront
