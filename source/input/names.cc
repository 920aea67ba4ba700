#include "input/names.h"

#include "base/text.h"
#include "input/tables.h"
#include "model/flow.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <cmath>

namespace steadyfront
{
namespace
{
constexpr std::size_t max_definitions = 500;

std::pair<std::string, std::string> assignment_of(const Item &item, const std::string &form)
{
  const std::size_t equals = item.text.find('=');
  if (equals == std::string::npos) {
    const bool is_fraction = std::isdigit(static_cast<unsigned char>(item.text[0])) != 0;
    throw InputError(item.origin,
                     in_quotes(item.text) + " is not of the form " + form + "." +
                         (is_fraction ? " A decimal comma is not read: write 0.5, not 0,5." : ""));
  }
  return {trimmed(item.text.substr(0, equals)), item.text.substr(equals + 1)};
}

/// A function whose body is read again for each call, with the arguments put in.
NamedFunction user_function(const std::vector<std::string> &arguments, const std::string &body,
                            const Scope &scope, const std::string &subject,
                            const std::shared_ptr<unsigned> &calls_left)
{
  const auto shared = std::make_shared<const Scope>(scope);
  return {
      static_cast<unsigned>(arguments.size()), [=](const std::vector<Formula> &given) {
        if ((*calls_left)-- == 0)
          throw InputError(
              subject +
              " is expanded too often: the limit is 5000 calls in all. Simplify the definitions.");
        Scope inner = *shared;
        for (std::size_t k = 0; k < arguments.size(); ++k)
          inner.values[arguments[k]] = given[k];
        return parse_formula(body, inner, subject);
      }};
}

void give_way(Scope &scope, const std::string &name)
{
  if (scope.yielding.erase(name) > 0) {
    scope.values.erase(name);
    scope.functions.erase(name);
  }
}

bool is_free(const Scope &scope, const std::string &name)
{
  return scope.values.count(name) == 0 && scope.functions.count(name) == 0;
}

/// A function that takes the name of a field. The parser says where it is misused.
NamedFunction field_function(const std::string &name,
                             const std::shared_ptr<const Equations> &equations,
                             Formula (*build)(const Equations &, unsigned))
{
  return {1, [=](const std::vector<Formula> &arguments) {
            const internal::FormulaNode &node = internal::FormulaNode::of(arguments[0]);
            for (const unsigned f : equations->all_fields())
              if (node.operation == Operation::variable && node.variable == slot::value(f))
                return build(*equations, f);
            throw InputError(name + "() takes a field, and no other formula. Name one.");
          }};
}

/// Names of later releases, which must not take a name from an earlier file.
void add_yielding_names(Scope &scope, const unsigned dim, const Equations &equations)
{
  const auto offer = [&](const std::string &name, const Formula &formula) {
    if (is_free(scope, name)) {
      scope.values[name] = formula;
      scope.yielding.insert(name);
    }
  };
  offer("curvature", Formula::curvature());
  offer("tension", Formula::tension());
  offer("speed", Formula::speed());
  for (const unsigned f : equations.all_fields())
    for (unsigned d = 0; d < dim; ++d)
      offer(equations.field(f).name + "_" + "xyz"[d], field_at(f).gradient[d]);

  const auto shared = std::make_shared<const Equations>(equations);
  for (const auto &[name, build] : {std::pair("flux", &flux_of),
                                    {"traction", &traction_of},
                                    {"shear_rate", &shear_rate_of},
                                    {"capillary", &capillary_force_of}})
    if (is_free(scope, name)) {
      scope.functions[name] = field_function(name, shared, build);
      scope.yielding.insert(name);
    }
}

/// Constants that are defined by unknown ones follow them.
void make_unknown(Scope &scope, const Parameters &parameters, const Equations &equations)
{
  for (const Item &item : parameters.items("Model/Constants", ";,")) {
    const auto [name, formula] = assignment_of(item, "");
    scope.values[name] = parse_formula(formula, scope, item.origin);
    for (unsigned k = 0; k < equations.unknowns.size(); ++k)
      if (equations.unknowns[k].name == name)
        scope.values[name] = unknown_constant(k);
  }
}

void add_definitions(Scope &scope, const Parameters &parameters)
{
  const auto calls_left = std::make_shared<unsigned>(5000);
  const std::vector<Item> items = parameters.items("Model/Definitions", ";");
  if (items.size() > max_definitions)
    throw InputError(parameters.subject("Model/Definitions") + " has more than " +
                     std::to_string(max_definitions) + " entries, which is the limit.");
  for (const Item &item : items) {
    const auto [head, body] = assignment_of(item, "name = formula");
    const std::size_t bracket = head.find('(');
    const std::string name = trimmed(head.substr(0, bracket)),
                      subject = item.origin + ": the definition " + in_quotes(name);
    give_way(scope, name);
    check_new_name(name, scope, subject);
    if (bracket == std::string::npos) {
      const Formula formula = parse_formula(body, scope, subject);
      scope.values[name] = formula;
      continue;
    }
    std::vector<std::string> arguments;
    for (const std::string &argument :
         split(head.substr(bracket + 1, head.size() - bracket - 2), ','))
      arguments.push_back(trimmed(argument));
    if (head.back() != ')' || !std::all_of(arguments.begin(), arguments.end(), is_valid_name))
      throw InputError(subject +
                       " has arguments that are not names. Write it as f(a, b) = formula.");
    const NamedFunction function = user_function(arguments, body, scope, subject, calls_left);
    // This finds its mistakes now. Only a call shows whether its arguments are fields.
    Scope trial = scope;
    for (const std::string &builtin : scope.yielding)
      if (trial.functions.count(builtin) > 0)
        trial.functions[builtin].build = [](const std::vector<Formula> &given) { return given[0]; };
    user_function(arguments, body, trial, subject, calls_left)
        .build(std::vector<Formula>(arguments.size(), Formula::coordinate(0)));
    scope.functions[name] = function;
  }
}
} // namespace

void check_new_name(const std::string &name, const Scope &scope, const std::string &subject)
{
  if (!is_valid_name(name) || name.size() > 64)
    throw InputError(subject + " is not a valid name. Use up to 64 letters (a to z), digits and _, "
                               "start with a letter, and separate names with commas.");
  const bool is_reserved =
      name == "x" || name == "y" || name == "z" || name == "n_x" || name == "n_y" || name == "n_z";
  if (is_reserved || scope.values.count(name) > 0 || scope.functions.count(name) > 0)
    throw InputError(subject + " has a name that is already in use. Choose another.");
}

Constants::Constants(const Parameters &parameters) : scope(basic_scope()), parameters(parameters)
{
  for (const Item &item : parameters.items("Model/Constants", ";,")) {
    const auto [name, formula] = assignment_of(item, "name = value");
    const std::string subject = item.origin + ": the constant " + in_quotes(name);
    check_new_name(name, scope, subject);
    values[name] = *constant_value(parse_formula(formula, scope, subject, "an earlier constant"));
    scope.values[name] = values[name];
  }
}

double Constants::value(const std::string &name, const std::string &subject) const
{
  if (values.count(name) > 0)
    return values.at(name);
  std::vector<std::string> names;
  for (const auto &entry : values)
    names.push_back(entry.first);
  throw InputError(subject + ": Model/Constants has no constant " + in_quotes(name) + "." +
                   did_you_mean(name, names) +
                   " It has: " + (names.empty() ? "none" : joined(names)) + ".");
}

std::vector<double> Constants::numbers(const std::string &path) const
{
  std::vector<double> result;
  for (const Item &item : parameters.items(path, ";,"))
    result.push_back(
        *constant_value(parse_formula(item.text, scope, item.origin + ": " + path, "a constant")));
  return result;
}

double Constants::number(const std::string &path) const
{
  return *constant_value(parse_formula(parameters.text(path), scope, parameters.subject(path),
                                       "a number or a constant"));
}

double Constants::positive_number(const std::string &path) const
{
  const double result = number(path);
  if (!(result > 0))
    throw InputError(parameters.subject(path) + " is " + in_quotes(parameters.text(path)) +
                     ". Give a positive number.");
  return result;
}

unsigned Constants::whole_number(const std::string &path, const unsigned least,
                                 const unsigned most) const
{
  const double result = number(path);
  if (result != std::floor(result) || result < least || result > most)
    throw InputError(parameters.subject(path) + " is " + in_quotes(parameters.text(path)) +
                     ". Give a whole number from " + std::to_string(least) + " to " +
                     std::to_string(most) + ".");
  return static_cast<unsigned>(result);
}

void override_constant(Parameters &parameters, const std::string &assignment)
{
  const std::string origin = "--constant " + in_quotes(assignment);
  const Constants known(parameters);
  const auto [name, formula] = assignment_of(
      {with_plain_symbols(with_plain_spaces(assignment)) + " ", origin}, "name=value");
  known.value(name, origin);
  parse_formula(formula, known.scope, origin, "a constant");
  std::vector<std::string> entries;
  for (const Item &item : parameters.items("Model/Constants", ";,"))
    entries.push_back(assignment_of(item, "").first == name ? name + " = " + trimmed(formula)
                                                            : item.text);
  parameters.set(Parameters::declared("Model", "Constants", origin),
                 {joined(entries), origin, {}, {}});
}

Scope full_scope(const Parameters &parameters, const unsigned dim, const Equations &equations)
{
  Scope scope = Constants(parameters).scope;
  if (!equations.unknowns.empty())
    make_unknown(scope, parameters, equations);
  for (const unsigned f : equations.all_fields()) {
    scope.values[equations.field(f).name] = field_at(f).value;
    scope.values[equations.field(f).name + "_n"] = field_at(f).n;
  }
  add_position(scope, dim);
  add_normal(scope, dim);
  for (const TableFile &table : tables_of(parameters)) {
    check_new_name(table.name, scope, table.origin + ": the table " + in_quotes(table.name));
    scope.functions[table.name] = table.function;
  }
  add_yielding_names(scope, dim, equations);
  add_definitions(scope, parameters);
  return scope;
}

bool mentions(const std::string &text, const std::set<std::string> &names)
{
  std::string word;
  for (const char c : text + " ")
    if (std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_')
      word += c;
    else if (names.count(std::exchange(word, "")) > 0)
      return true;
  return false;
}

std::set<std::string> names_that_follow(const std::string &name, const Parameters &parameters)
{
  std::set<std::string> names = {name};
  for (const auto &[path, separators] :
       {std::pair("Model/Constants", ";,"), {"Model/Definitions", ";"}})
    for (const Item &item : parameters.items(path, separators)) {
      const auto [head, body] = assignment_of(item, "name = formula");
      const std::size_t bracket = std::min(head.find('('), head.size());
      // A function's argument hides a name.
      if (std::any_of(names.begin(), names.end(),
                      [&, &head = head, &body = body](const std::string &used) {
                        return mentions(body, {used}) && !mentions(head.substr(bracket), {used});
                      }))
        names.insert(trimmed(head.substr(0, bracket)));
    }
  return names;
}

bool has_label(const Item &item)
{
  return item.text.find(':') < item.text.find_first_of("=?");
}

std::pair<std::string, std::string> labelled(const Item &item, const std::string &form)
{
  const std::size_t colon = item.text.find(':');
  const std::string label = trimmed(item.text.substr(0, colon));
  // The label may be a group's name, which may hold any sign.
  if (colon >= item.text.find('?') || label.empty())
    throw InputError(item.origin,
                     in_quotes(item.text) + " is not of the form " + in_quotes(form) +
                         ". Put the label and a colon first, and separate the entries with \";\".");
  return {label, item.text.substr(colon + 1)};
}
} // namespace steadyfront
