#include "base/text.h"
#include "input/model_input.h"

#include <steadyfront/error.h>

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

Formula functional(Model &model, const std::string &name, const std::string &inside,
                   const Scope &scope, const Item &item)
{
  const std::vector<std::string> arguments = split(inside, ',');
  const std::string where = without_quotes(trimmed(arguments.back())), word = folded(where);
  const bool is_side = word == "minus" || word == "plus";
  if (name == "volume" ? arguments.size() != 1 || word.empty() || word == "interface"
                       : arguments.size() != 2)
    throw InputError(item.origin,
                     in_quotes(name + "(" + inside + ")") + " has the wrong arguments. Write " +
                         (name == "volume" ? "volume(minus), volume(plus) or volume(group)."
                          : name == "at"   ? "at(formula, boundary)."
                                           : "integral(formula, where)."));
  if (name == "volume")
    return is_side ? model.volume(word == "minus" ? Side::minus : Side::plus)
                   : model.integral(1., where, item.origin);
  const Formula formula = parse_formula(arguments[0], scope, item.origin + ": the constraint");
  return name == "at"
             ? model.at(formula, where, item.origin)
             : model.integral(formula, is_side || word == "interface" ? word : where, item.origin);
}
} // namespace

void add_constraints(Model &model, const Parameters &parameters, const Scope &scope)
{
  for (const Item &item : parameters.items("Model/Constraints", ";")) {
    // A boundary's name is no formula, so each functional is taken out before the rest is parsed.
    const std::string given = has_label(item) ? labelled(item, "").second : item.text;
    std::string text;
    Scope inner = scope;
    for (std::size_t at = 0; at < given.size();) {
      const std::size_t end =
          std::find_if_not(given.begin() + static_cast<long>(at), given.end(), is_name_character) -
          given.begin();
      const std::string name = given.substr(at, end - at);
      const std::size_t open = given.find_first_not_of(' ', end),
                        close = open != std::string::npos && given[open] == '('
                                    ? end_of_brackets(given, open)
                                    : std::string::npos;
      if ((name == "volume" || name == "integral" || name == "at") &&
          scope.functions.count(name) == 0 && close != std::string::npos) {
        std::string stand_in = "_" + name + "_";
        while (inner.values.count(stand_in) > 0)
          stand_in += "_";
        inner.values[stand_in] =
            functional(model, name, given.substr(open + 1, close - open - 2), scope, item);
        text += stand_in;
        at = close;
      } else {
        text += given.substr(at, std::max<std::size_t>(name.size(), 1));
        at = std::max(end, at + 1);
      }
    }
    model.add_constraint(parse_equation(text, inner, item.origin + ": the constraint"),
                         item.origin);
  }
}
} // namespace steadyfront
