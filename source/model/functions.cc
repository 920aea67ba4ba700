#include "model/functions.h"

#include <cmath>

namespace steadyfront
{
namespace
{
using Arguments = const std::vector<Formula> &;
using Table = std::map<std::string, NamedFunction>;

NamedFunction from_primitive(const unsigned n_arguments, Primitive primitive)
{
  const auto shared = std::make_shared<const Primitive>(std::move(primitive));
  return {n_arguments, [shared](Arguments arguments) { return applied(shared, arguments); }};
}

NamedFunction unary(double (*function)(double), Formula (*slope)(const Formula &))
{
  return from_primitive(1, {[function](const double *a) { return function(a[0]); },
                            [slope](Arguments a, unsigned) { return slope(a[0]); }});
}

template <typename Relation>
NamedFunction comparison(const Relation relation)
{
  return from_primitive(2, {[relation](const double *a) { return relation(a[0], a[1]) ? 1. : 0.; },
                            [](Arguments, unsigned) { return Formula(0.); }});
}

NamedFunction repeated(const std::function<Formula(const Formula &, const Formula &)> &pair)
{
  return {0, [pair](Arguments a) {
            Formula result = a[0];
            for (std::size_t k = 1; k < a.size(); ++k)
              result = pair(result, a[k]);
            return result;
          }};
}

/// The smaller or larger of two. Unlike a comparison, it lets NaN through to be reported.
NamedFunction extremum(const std::string &first_wins)
{
  const double sign = first_wins == ">" ? 1 : -1;
  const NamedFunction pair =
      from_primitive(2, {[sign](const double *a) {
                           return sign * a[0] > sign * a[1] || std::isnan(a[0]) ? a[0] : a[1];
                         },
                         [first_wins](Arguments a, const unsigned k) {
                           const Formula first = named_call(first_wins, a);
                           return k == 0 ? first : 1. - first;
                         }});
  return repeated([pair](const Formula &a, const Formula &b) { return pair.build({a, b}); });
}

Formula f(const char *name, const Formula &x)
{
  return named_call(name, {x});
}

void add_elementary_functions(Table &table)
{
  using X = const Formula &;
  table["sin"] = unary(std::sin, [](X x) { return f("cos", x); });
  table["cos"] = unary(std::cos, [](X x) { return -f("sin", x); });
  table["tan"] = unary(std::tan, [](X x) { return 1. / (f("cos", x) * f("cos", x)); });
  table["asin"] = unary(std::asin, [](X x) { return 1. / f("sqrt", 1. - x * x); });
  table["acos"] = unary(std::acos, [](X x) { return -1. / f("sqrt", 1. - x * x); });
  table["atan"] = unary(std::atan, [](X x) { return 1. / (1. + x * x); });
  table["sinh"] = unary(std::sinh, [](X x) { return f("cosh", x); });
  table["cosh"] = unary(std::cosh, [](X x) { return f("sinh", x); });
  table["tanh"] = unary(std::tanh, [](X x) { return 1. - f("tanh", x) * f("tanh", x); });
  table["asinh"] = unary(std::asinh, [](X x) { return 1. / f("sqrt", x * x + 1.); });
  table["acosh"] = unary(std::acosh, [](X x) { return 1. / f("sqrt", x * x - 1.); });
  table["atanh"] = unary(std::atanh, [](X x) { return 1. / (1. - x * x); });
  table["exp"] = unary(std::exp, [](X x) { return f("exp", x); });
  table["log"] = table["ln"] = unary(std::log, [](X x) { return 1. / x; });
  table["log2"] = unary(std::log2, [](X x) { return M_LOG2E / x; });
  table["log10"] = unary(std::log10, [](X x) { return M_LOG10E / x; });
  table["sqrt"] = unary(std::sqrt, [](X x) { return 0.5 / f("sqrt", x); });
  table["erf"] = unary(std::erf, [](X x) { return M_2_SQRTPI * f("exp", -x * x); });
  table["erfc"] = unary(std::erfc, [](X x) { return -M_2_SQRTPI * f("exp", -x * x); });
  table["abs"] = unary(std::fabs, [](X x) { return f("sign", x); });
  table["cot"] = {1, [](Arguments a) { return 1. / f("tan", a[0]); }};
  table["csc"] = {1, [](Arguments a) { return 1. / f("sin", a[0]); }};
  table["sec"] = {1, [](Arguments a) { return 1. / f("cos", a[0]); }};
  table["pow"] = from_primitive(
      2, {[](const double *a) { return a[1] == 2 ? a[0] * a[0] : std::pow(a[0], a[1]); },
          [](Arguments a, const unsigned k) {
            return k == 0 ? a[1] * named_call("pow", {a[0], a[1] - 1.})
                          : named_call("pow", a) * f("log", a[0]);
          }});
  table["atan2"] =
      from_primitive(2, {[](const double *a) { return std::atan2(a[0], a[1]); },
                         [](Arguments a, const unsigned k) {
                           return (k == 0 ? a[1] : -a[0]) / (a[0] * a[0] + a[1] * a[1]);
                         }});
}

void add_piecewise_functions(Table &table)
{
  const auto flat = [](const Formula &) { return Formula(0.); };
  table["sign"] = unary([](const double x) { return x > 0 ? 1. : x < 0 ? -1. : x; }, flat);
  table["rint"] = unary([](const double x) { return std::floor(x + 0.5); }, flat);
  table["int"] = unary(std::round, flat);
  table["floor"] = unary(std::floor, flat);
  table["ceil"] = unary(std::ceil, flat);
  table["if"] = {3, [](Arguments a) { return selected(a[0], a[1], a[2]); }};
  table["min"] = extremum("<");
  table["max"] = extremum(">");
  table["sum"] = repeated(std::plus<>());
  table["avg"] = {0,
                  [](Arguments a) { return named_call("sum", a) / static_cast<double>(a.size()); }};
  table["<"] = comparison(std::less<>());
  table[">"] = comparison(std::greater<>());
  table["<="] = comparison(std::less_equal<>());
  table[">="] = comparison(std::greater_equal<>());
  table["=="] = comparison(std::equal_to<>());
  table["!="] = comparison(std::not_equal_to<>());
  table["&&"] = comparison([](const double a, const double b) { return a != 0 && b != 0; });
  table["||"] = comparison([](const double a, const double b) { return a != 0 || b != 0; });
}
} // namespace

const std::map<std::string, NamedFunction> &named_functions()
{
  static const Table table = [] {
    Table functions;
    add_elementary_functions(functions);
    add_piecewise_functions(functions);
    return functions;
  }();
  return table;
}

Formula named_call(const std::string &name, const std::vector<Formula> &arguments)
{
  return named_functions().at(name).build(arguments);
}
} // namespace steadyfront
