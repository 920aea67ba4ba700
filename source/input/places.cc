#include "input/places.h"

#include "base/text.h"
#include "input/names.h"
#include "model/point_values.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
using PlaceTest = decltype(NamedPlace::holds);

/// Where one of these marks first stands outside all brackets, and which.
std::pair<std::size_t, std::string> outermost(const std::string &text,
                                              const std::vector<std::string> &marks)
{
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    depth += text[at] == '(' ? 1 : text[at] == ')' ? -1 : 0;
    for (const std::string &mark : marks)
      if (depth == 0 && text.compare(at, mark.size(), mark) == 0)
        return {at, mark};
  }
  return {std::string::npos, ""};
}

/// Reads the comparisons of a condition itself, since nodes meet an equation only roughly.
struct ConditionReader
{
  PlaceTest read(const std::string &given, const unsigned depth = 0) const
  {
    constexpr unsigned most_depth = 100;
    if (depth > most_depth)
      throw InputError(subject + " has more than 100 parts, which is the limit. Split it.");
    const std::string text = trimmed(given);
    if (text[0] == '(' && outermost(text, {")"}).first == text.size() - 1)
      return read(text.substr(1, text.size() - 2), depth + 1);
    const auto sides = [&](const std::size_t at, const std::string &mark) {
      return std::pair(text.substr(0, at), text.substr(at + mark.size()));
    };
    if (outermost(text, {"?"}).second.empty()) {
      for (const char *joint : {"||", "&&"})
        if (const auto [at, mark] = outermost(text, {joint}); !mark.empty()) {
          const auto [left, right] = sides(at, mark);
          return [one = read(left, depth + 1), other = read(right, depth + 1),
                  needs_both = mark == "&&"](const Vec3 &point, const double margin) {
            return one(point, margin) == needs_both ? other(point, margin) : !needs_both;
          };
        }
      if (const auto [at, mark] = outermost(text, {"<=", ">=", "==", "!=", "=", "<", ">"});
          !mark.empty()) {
        const auto [left, right] = sides(at, mark);
        if (!outermost(right, {"=", "<", ">"}).second.empty())
          throw InputError(subject + " compares three things at once. Join two comparisons by &&.");
        return comparison(formula(left) - formula(right), mark);
      }
    }
    return [value = FormulaProgram({formula(text)})](const Vec3 &point, double) {
      return std::abs(value(variables_at(point, {}))) > 0;
    };
  }

  Formula formula(const std::string &text) const
  {
    Formula result = parse_formula(text, scope, subject);
    check(result, subject);
    return result;
  }

  static PlaceTest comparison(const Formula &difference, const std::string &mark)
  {
    return [value = FormulaProgram({difference}), mark](const Vec3 &point, const double margin) {
      const double here = value(variables_at(point, {}));
      // The smaller change in each direction, since a formula may jump or end on one side.
      double slack = 0;
      for (unsigned d = 0; d < 3; ++d) {
        const auto change = [&](const double shift) {
          return std::abs(value(variables_at(point + shift * Vec3::Unit(d), {})) - here);
        };
        slack += std::fmax(std::fmin(change(margin), change(-margin)), 0.);
      }
      const char relation = std::abs(here) <= slack ? '=' : here < 0 ? '<' : '>';
      return !std::isnan(here) &&
             (mark == "!=" ? relation != '=' : mark.find(relation) != std::string::npos);
    };
  }

  const Scope &scope;
  std::string subject;
  const std::function<void(const Formula &, const std::string &)> &check;
};
} // namespace

std::vector<NamedPlace>
read_places(const Parameters &parameters, const Scope &scope,
            const std::function<void(const Formula &, const std::string &)> &check)
{
  std::vector<NamedPlace> places;
  for (const Item &item : parameters.items("Geometry/Boundaries", ";")) {
    const auto [name, condition] = labelled(item, "name: condition");
    const ConditionReader reader{scope, item.origin + ": the boundary " + in_quotes(name), check};
    places.push_back({{name, item.origin}, reader.read(condition)});
  }
  return places;
}
} // namespace steadyfront
