#include "input/model_input.h"
#include "base/text.h"

#include <steadyfront/error.h>

namespace steadyfront
{
unsigned field_named(const Equations &equations, const std::string &name, const std::string &origin)
{
  const std::vector<std::string> names = equations.field_names();
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end())
    throw InputError(origin, "there is no field " + in_quotes(name) + "." +
                                 did_you_mean(name, names) + " The fields are: " + joined(names) +
                                 ".");
  return found - names.begin();
}

namespace
{
std::vector<Field> add_fields(Model &model, const Parameters &parameters)
{
  std::vector<Field> fields;
  Scope taken = Constants(parameters).scope;
  for (const char *key_of_summary : {"interface", "interface_everywhere"})
    taken.values[key_of_summary] = 0.;
  for (const Side side : {Side::plus, Side::minus})
    for (const Item &item :
         parameters.items(side == Side::plus ? "Model/Plus fields" : "Model/Minus fields", ";,")) {
      for (const std::string &name : {item.text, item.text + "_n"}) {
        check_new_name(name, taken, item.origin + ": the field " + in_quotes(item.text));
        taken.values[name] = 0.;
      }
      fields.push_back(model.add_field(item.text, side, item.origin));
    }
  return fields;
}

/// The entries of a formula, of `[a, b]` or of `[[a, b], [c, d]]`.
void add_tensor_entries(const std::string &text, const Scope &scope, const std::string &subject,
                        const unsigned depth, std::vector<Formula> &entries)
{
  const std::string inner = trimmed(text);
  if (depth < 2 && inner.size() > 1 && inner.front() == '[' && inner.back() == ']')
    for (const std::string &piece : split(inner.substr(1, inner.size() - 2), ','))
      add_tensor_entries(piece, scope, subject, depth + 1, entries);
  else
    entries.push_back(parse_formula(inner, scope, subject));
}

/// Calls `use` with the fields that label each entry, the entry's formula and the start of a
/// message.
template <typename Use>
void for_each_entry(const Parameters &parameters, const std::string &path, const std::string &what,
                    const Model &model, const std::size_t most_labels, const Use &use)
{
  std::set<std::pair<unsigned, unsigned>> seen;
  for (const Item &item : parameters.items(path, ";")) {
    const auto [label, formula] = labelled(item, "field: formula");
    const std::vector<std::string> names =
        most_labels > 1 ? split(label, ',') : std::vector<std::string>{label};
    const std::string subject = item.origin + ": the " + what + " of " + in_quotes(label);
    const unsigned first = field_named(model.equations(), trimmed(names.front()), item.origin);
    const unsigned last = field_named(model.equations(), trimmed(names.back()), item.origin);
    if (names.size() > most_labels || !seen.emplace(first, last).second)
      throw InputError(subject + (names.size() > most_labels
                                      ? " names too many fields. Name one, or two for a cross term."
                                      : " is given twice. Keep one."));
    use(first, last, formula, subject, item.origin);
  }
}

Model model_from_formulas(const PluginInput &input)
{
  const Parameters &parameters = input.parameters;
  Model model;
  const std::vector<Field> fields = add_fields(model, parameters);
  if (fields.empty())
    model.equations().check_complete(input.dimension, parameters.origin("Model/Plus fields"));
  const Scope scope = full_scope(parameters, input.dimension, model.equations().field_names());

  for (const Item &item : parameters.items("Model/Interface conditions", ";")) {
    const auto [name, equation] = labelled(item, "name: equation");
    model.add_interface_condition(
        name, parse_equation(equation, scope, item.origin + ": condition " + in_quotes(name)),
        item.origin);
  }
  for (const Item &item : parameters.items("Model/Boundary conditions", ";")) {
    const auto [boundary, equation] = labelled(item, "boundary: equation");
    model.add_boundary_condition(
        boundary,
        parse_equation(equation, scope,
                       item.origin + ": the condition on boundary " + in_quotes(boundary)),
        item.origin);
  }
  using Text = const std::string &;
  for_each_entry(parameters, "Model/Diffusivities", "diffusivity", model, 2,
                 [&](unsigned i, unsigned j, Text formula, Text subject, Text origin) {
                   std::vector<Formula> entries;
                   add_tensor_entries(formula, scope, subject, 0, entries);
                   model.set_diffusivity(fields[i], fields[j], entries, origin);
                 });
  for_each_entry(parameters, "Model/Sources", "source", model, 1,
                 [&](unsigned i, unsigned, Text formula, Text subject, Text origin) {
                   model.set_source(fields[i], parse_formula(formula, scope, subject), origin);
                 });
  for_each_entry(parameters, "Model/Initial fields", "initial value", model, 1,
                 [&](unsigned i, unsigned, Text formula, Text subject, Text origin) {
                   model.set_initial_value(fields[i], parse_formula(formula, scope, subject),
                                           origin);
                 });
  model.equations().check_complete(input.dimension,
                                   parameters.origin("Model/Interface conditions"));
  return model;
}
} // namespace

STEADYFRONT_REGISTER(Model, "formulas", model_from_formulas);

Term function_of_position(const std::string &text, const Scope &scope, const std::string &subject)
{
  const Formula formula =
      parse_formula(text, scope, subject, "a coordinate that it may depend on or a constant");
  if (depends_on_fields(formula) || depends_on_normal(formula))
    throw InputError(subject + " uses a field or the normal. Use position and constants only.");
  return {formula, subject};
}

ExactSolution read_exact_solution(const Parameters &parameters, const Model &model,
                                  const Scope &scope)
{
  ExactSolution exact;
  if (const std::string path = "Exact solution/Interface"; !parameters.text(path).empty()) {
    exact.interface = function_of_position(parameters.text(path), scope, parameters.subject(path));
    if (constant_value(exact.interface->formula))
      throw InputError(parameters.subject(path) + " does not depend on position. Give a formula "
                                                  "that is zero on the interface, such as y - 1.");
  }
  using Text = const std::string &;
  for_each_entry(parameters, "Exact solution/Fields", "exact solution", model, 1,
                 [&](unsigned i, unsigned, Text formula, Text subject, Text) {
                   exact.fields[i] = function_of_position(formula, scope, subject);
                 });
  return exact;
}

PerSide<std::vector<DerivedField>>
read_derived_fields(const Parameters &parameters, const Equations &equations, const Scope &scope)
{
  PerSide<std::vector<DerivedField>> derived;
  PerSide<Scope> taken;
  for (const FieldEquation &field : equations.fields)
    taken[field.side].values[field.name] = 0.;
  for (const Item &item : parameters.items("Output/Derived fields", ";")) {
    const auto [name, text] = labelled(item, "name: formula");
    const std::string subject = item.origin + ": the derived field " + in_quotes(name);
    const Formula formula = parse_formula(text, scope, subject);
    PerSide<bool> uses;
    bool uses_normal = depends_on_normal(formula);
    for (unsigned f = 0; f < equations.n_fields(); ++f) {
      uses[equations.fields[f].side] |= depends_on_field(formula, f);
      uses_normal |= depends_on(formula, slot::normal_derivative(f));
    }
    if ((uses.minus && uses.plus) || uses_normal)
      throw InputError(
          subject +
          " cannot be computed inside a side. Use position and the values of one side's fields.");
    for (const Side side : both_sides)
      if (uses[side] || !depends_on_fields(formula)) {
        check_new_name(name, taken[side], subject);
        taken[side].values[name] = 0.;
        derived[side].push_back({{formula, subject}, name});
      }
  }
  return derived;
}
} // namespace steadyfront
