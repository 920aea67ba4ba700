#include "base/text.h"
#include "input/model_input.h"

#include <steadyfront/error.h>

#include <algorithm>

namespace steadyfront
{
namespace
{
bool is_name_character(const char c)
{
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// Just past the bracket that closes the one at `open`, or npos.
std::size_t end_of_brackets(const std::string &text, std::size_t open)
{
  for (int depth = 0; open < text.size(); ++open) {
    depth += text[open] == '(' ? 1 : text[open] == ')' ? -1 : 0;
    if (depth == 0)
      return open + 1;
  }
  return std::string::npos;
}

/// A boundary's name is no formula, so each functional is taken out of a text before the rest is
/// parsed.
class FunctionalReader
{
public:
  FunctionalReader(Model &model, const Scope &scope, const unsigned dim, std::string origin,
                   const std::string &what)
      : scope(scope), subject(origin + ": " + what), model(model), outer(scope), dim(dim),
        origin(std::move(origin))
  {
  }

  /// With a name of `scope` in place of each.
  std::string without_functionals(const std::string &given)
  {
    std::string text;
    for (std::size_t at = 0; at < given.size();) {
      const std::size_t end =
          std::find_if_not(given.begin() + static_cast<long>(at), given.end(), is_name_character) -
          given.begin();
      const std::string name = given.substr(at, end - at);
      const std::size_t open = given.find_first_not_of(' ', end),
                        close = open != std::string::npos && given[open] == '('
                                    ? end_of_brackets(given, open)
                                    : std::string::npos;
      if (forms.count(name) > 0 && outer.functions.count(name) == 0 && close != std::string::npos) {
        std::string stand_in = "_" + name + "_";
        while (scope.values.count(stand_in) > 0)
          stand_in += "_";
        scope.values[stand_in] = functional(name, given.substr(open + 1, close - open - 2));
        text += stand_in;
        at = close;
      } else {
        text += given.substr(at, std::max<std::size_t>(name.size(), 1));
        at = std::max(end, at + 1);
      }
    }
    return text;
  }

  Scope scope;
  const std::string subject;

private:
  Formula functional(const std::string &name, const std::string &inside)
  {
    const std::vector<std::string> arguments = split(inside, ',');
    const std::string place = without_quotes(trimmed(arguments.back())), word = folded(place);
    const std::size_t n_wanted = name == "volume" ? 1 : name == "value" ? 1 + dim : 2;
    if (arguments.size() != n_wanted || word.empty() || (name == "volume" && word == "interface"))
      throw InputError(origin, in_quotes(name + "(" + inside + ")") +
                                   " has the wrong arguments. Write " + forms.at(name) + ".");
    const std::string where =
        word == "minus" || word == "plus" || word == "interface" ? word : place;
    if (name == "volume")
      return model.integral(1., where, origin);

    const Formula formula = parse_formula(arguments[0], outer, subject);
    if (name == "value")
      return model.value(formula, point_of(arguments), origin);
    if (name == "at")
      return model.at(formula, place, origin);
    if (name == "integral")
      return model.integral(formula, where, origin);
    return name == "highest" ? model.highest(formula, where, origin)
                             : model.lowest(formula, where, origin);
  }

  std::array<double, 3> point_of(const std::vector<std::string> &arguments) const
  {
    std::array<double, 3> point{};
    for (unsigned d = 0; d < dim; ++d) {
      const std::optional<double> coordinate =
          constant_value(parse_formula(arguments[1 + d], outer, subject));
      if (!coordinate)
        throw InputError(subject + " has " + in_quotes(trimmed(arguments[1 + d])) +
                         " as a coordinate of value(). Use numbers and known constants.");
      point[d] = *coordinate;
    }
    return point;
  }

  Model &model;
  const Scope &outer;
  const unsigned dim;
  const std::string origin;
  const std::map<std::string, std::string> forms = {
      {"volume", "volume(minus), volume(plus) or volume(group)"},
      {"integral", "integral(formula, where)"},
      {"at", "at(formula, boundary)"},
      {"value", dim == 2 ? "value(formula, x, y)" : "value(formula, x, y, z)"},
      {"highest", "highest(formula, where)"},
      {"lowest", "lowest(formula, where)"}};
};
} // namespace

void add_constraints(Model &model, const Parameters &parameters, const unsigned dim,
                     const Scope &scope)
{
  for (const Item &item : parameters.items("Model/Constraints", ";")) {
    FunctionalReader reader(model, scope, dim, item.origin, "the constraint");
    const std::string text =
        reader.without_functionals(has_label(item) ? labelled(item, "").second : item.text);
    model.add_constraint(parse_equation(text, reader.scope, reader.subject), item.origin);
  }
}

void add_quantities(Model &model, const Parameters &parameters, const unsigned dim)
{
  const std::vector<Item> items = parameters.items("Output/Quantities", ";");
  if (items.empty())
    return;
  Scope scope = full_scope(parameters, dim, model.equations());
  for (const Item &item : items) {
    const auto [name, given] = labelled(item, "name: formula");
    FunctionalReader reader(model, scope, dim, item.origin, "the quantity " + in_quotes(name));
    if (!is_valid_name(name))
      check_new_name(name, scope, reader.subject);
    const std::string text = reader.without_functionals(given);
    const Formula formula = parse_formula(text, reader.scope, reader.subject);
    model.add_quantity(name, formula, item.origin);
    // Later ones may use it, unless its name means something else.
    scope.values.try_emplace(name, formula);
  }
}
} // namespace steadyfront
