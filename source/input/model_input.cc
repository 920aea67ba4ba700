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
  return equations.all_fields()[found - names.begin()];
}

namespace
{
std::string path_for(const Side side, const std::string &key)
{
  return (side == Side::plus ? "Model/Plus " : "Model/Minus ") + key;
}

std::string path_in(const Part &part, const std::string &key)
{
  return "Interface " + part.name + "/" + key;
}

void add_fields(Model &model, const Parameters &parameters)
{
  Scope taken = Constants(parameters).scope;
  for (const char *key_of_summary : {"interface", "interface_everywhere"})
    taken.values[key_of_summary] = 0.;
  const auto claimed = [&](const Item &item) {
    for (const std::string &name : {item.text, item.text + "_n"}) {
      check_new_name(name, taken, item.origin + ": the field " + in_quotes(item.text));
      taken.values[name] = 0.;
    }
    return item.text;
  };
  for (const Side side : {Side::plus, Side::minus}) {
    for (const Item &item : parameters.items(path_for(side, "fields"), ";,"))
      model.add_field(claimed(item), side, item.origin);
    std::vector<std::string> names;
    for (const Item &item : parameters.items(path_for(side, "flow"), ";,"))
      names.push_back(claimed(item));
    if (!names.empty())
      model.add_flow(names, side, parameters.origin(path_for(side, "flow")));
  }

  for (const Item &item : parameters.items("Model/Interface fields", ";,"))
    model.add_interface_field(claimed(item), item.origin);
  std::set<std::string> on_parts;
  for (const Item &name : parameters.parts()) {
    const Part part = model.add_part(name.text, name.origin);
    for (const Item &item : parameters.items(path_in(part, "Fields"), ";,"))
      model.add_interface_field(part, on_parts.insert(item.text).second ? claimed(item) : item.text,
                                item.origin);
  }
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

/// `field, other in group: formula`.
struct Entry
{
  unsigned field, other;
  std::string group, formula, subject, origin;
};

/// Those without a group come first.
std::vector<Entry> entries_of(const Parameters &parameters, const std::string &path,
                              const std::string &what, const Equations &equations)
{
  const bool takes_pairs = what == "diffusivity",
             takes_groups = takes_pairs || what == "capacity" || what == "flux" || what == "source";
  std::set<std::tuple<unsigned, unsigned, std::string>> seen;
  std::vector<Entry> entries;
  for (const Item &item : parameters.items(path, ";")) {
    const auto [label, formula] = labelled(item, "field: formula");
    const std::size_t in = takes_groups ? lower_case(label).find(" in ") : std::string::npos;
    const std::vector<std::string> names =
        takes_pairs ? split(label.substr(0, in), ',') : std::vector{label.substr(0, in)};
    const Entry entry{field_named(equations, trimmed(names.front()), item.origin),
                      field_named(equations, trimmed(names.back()), item.origin),
                      in == std::string::npos ? "" : without_quotes(trimmed(label.substr(in + 4))),
                      formula,
                      item.origin + ": the " + what + " of " + in_quotes(label),
                      item.origin};
    if (names.size() > 2)
      throw InputError(entry.subject +
                       " names too many fields. Name one, or two for a cross term.");
    if (!seen.emplace(entry.field, entry.other, entry.group).second)
      throw InputError(entry.subject + " is given twice. Keep one.");
    entries.push_back(entry);
  }
  std::stable_partition(entries.begin(), entries.end(),
                        [](const Entry &entry) { return entry.group.empty(); });
  return entries;
}

/// One in the cells for which the entry holds, and zero in the others.
Formula reach_of(const Entry &entry, Model &model)
{
  if (entry.group.empty())
    return 1.;
  if (entry.field >= max_fields)
    throw InputError(entry.subject + " names a group, but the field lives on the interface. Use a "
                                     "formula in position, or a field for each part.");
  return model.in_group(entry.group, model.equations().fields[entry.field].side, entry.origin);
}

void add_fluxes(Model &model, const Parameters &parameters, const unsigned dim, const Scope &scope)
{
  for (const Entry &entry : entries_of(parameters, "Model/Fluxes", "flux", model.equations())) {
    std::vector<Formula> flux;
    add_tensor_entries(entry.formula, scope, entry.subject, 1, flux);
    Equations::check_size(flux, entry.subject, dim);
    const Formula here = reach_of(entry, model);
    const std::vector<Formula> elsewhere = model.equations().field(entry.field).typed_flux;
    for (unsigned d = 0; d < dim; ++d)
      flux[d] = selected(here, flux[d],
                         elsewhere.empty() ? -field_at(entry.field).gradient[d] : elsewhere[d]);
    model.set_flux(field_at(entry.field), flux, entry.origin);
  }
}

void add_coefficients(Model &model, const Parameters &parameters, const unsigned dim,
                      const Scope &scope)
{
  for (const Entry &entry :
       entries_of(parameters, "Model/Diffusivities", "diffusivity", model.equations())) {
    Diffusivity given;
    add_tensor_entries(entry.formula, scope, entry.subject, 0, given.entries);
    const std::size_t n = given.entries.size();
    if (!entry.group.empty() && (n == 1 || n == dim || n == std::size_t{dim} * dim)) {
      const auto found = model.equations().diffusivities.find({entry.field, entry.other});
      const Diffusivity elsewhere =
          found != model.equations().diffusivities.end() ? found->second : Diffusivity{{0.}, ""};
      model.equations().check_size(elsewhere, dim);
      std::vector<Formula> merged;
      for (unsigned k = 0; k < (n == 1 && elsewhere.entries.size() == 1 ? 1 : dim * dim); ++k)
        merged.push_back(selected(reach_of(entry, model), given.component(k / dim, k % dim, dim),
                                  elsewhere.component(k / dim, k % dim, dim)));
      given.entries = merged;
    }
    model.set_diffusivity(field_at(entry.field), field_at(entry.other), given.entries,
                          entry.origin);
    model.equations().check_size(model.equations().diffusivities.at({entry.field, entry.other}),
                                 dim);
  }
  for (const Entry &entry : entries_of(parameters, "Model/Sources", "source", model.equations())) {
    const Formula here = reach_of(entry, model);
    model.set_source(field_at(entry.field),
                     selected(here, parse_formula(entry.formula, scope, entry.subject),
                              model.equations().field(entry.field).source.formula),
                     entry.origin);
  }
  for (const Entry &entry :
       entries_of(parameters, "Model/Capacities", "capacity", model.equations())) {
    const Formula here = reach_of(entry, model);
    model.set_capacity(field_at(entry.field),
                       selected(here, parse_formula(entry.formula, scope, entry.subject),
                                model.equations().capacity_of(entry.field).formula),
                       entry.origin);
  }
  for (const Entry &entry :
       entries_of(parameters, "Model/Initial fields", "initial value", model.equations()))
    model.set_initial_value(field_at(entry.field),
                            parse_formula(entry.formula, scope, entry.subject), entry.origin);
  for (const Side side : both_sides)
    if (model.equations().flows[side]) {
      const std::string viscosity = path_for(side, "viscosity"),
                        density = path_for(side, "density");
      model.set_viscosity(
          side, parse_formula(parameters.text(viscosity), scope, parameters.subject(viscosity)),
          parameters.origin(viscosity));
      model.set_density(side,
                        parse_formula(parameters.text(density), scope, parameters.subject(density)),
                        parameters.origin(density));
    }
}

/// Without a part, for what the parts leave.
void add_interface_conditions(Model &model, const std::optional<Part> &part,
                              const Parameters &parameters, const Scope &scope)
{
  unsigned count = 0;
  for (const Item &item :
       parameters.items(part ? path_in(*part, "Conditions") : "Model/Interface conditions", ";")) {
    ++count;
    const auto [name, equation] = has_label(item)
                                      ? labelled(item, "name: equation")
                                      : std::pair("condition_" + std::to_string(count), item.text);
    const Formula residual =
        parse_equation(equation, scope, item.origin + ": condition " + in_quotes(name));
    if (part)
      model.add_interface_condition(*part, name, residual, item.origin);
    else
      model.add_interface_condition(name, residual, item.origin);
  }
}

void add_parts(Model &model, const Parameters &parameters, const Scope &scope)
{
  for (const Item &name : parameters.parts()) {
    const Part part{name.text};
    add_interface_conditions(model, part, parameters, scope);
    if (const std::string path = path_in(part, "Surface tension"); !parameters.text(path).empty())
      model.set_surface_tension(
          part, parse_formula(parameters.text(path), scope, parameters.subject(path)),
          parameters.origin(path));
    if (const std::string path = path_in(part, "Velocity"); !parameters.text(path).empty())
      model.set_velocity(part, parameters.text(path), parameters.origin(path));
  }
}

void add_conditions(Model &model, const Parameters &parameters, const Scope &scope)
{
  add_interface_conditions(model, std::nullopt, parameters, scope);
  add_parts(model, parameters, scope);
  for (const Item &item : parameters.items("Model/Boundary conditions", ";")) {
    const auto [boundary, equation] = labelled(item, "boundary: equation");
    model.add_boundary_condition(
        boundary,
        parse_equation(equation, scope,
                       item.origin + ": the condition on boundary " + in_quotes(boundary)),
        item.origin);
  }
  for (const Item &item : parameters.items("Model/Contact conditions", ";")) {
    const auto [boundary, rest] = labelled(item, "boundary: pinned");
    const std::string subject = item.origin + ": the contact condition on " + in_quotes(boundary);
    const std::size_t equals = rest.find('=');
    if (folded(rest) == "pinned")
      model.pin(boundary, item.origin);
    else if (equals != std::string::npos && folded(rest.substr(0, equals)) == "angle")
      model.set_contact_angle(boundary, parse_formula(rest.substr(equals + 1), scope, subject),
                              item.origin);
    else
      throw InputError(subject + " is " + in_quotes(trimmed(rest)) +
                       ". Write pinned, or angle = formula.");
  }
}

Model model_from_formulas(const PluginInput &input)
{
  const Parameters &parameters = input.parameters;
  Model model;
  add_fields(model, parameters);
  if (model.equations().fields.empty() && parameters.parts().empty() &&
      parameters.items("Model/Interface conditions", ";").size() != 1)
    model.equations().check_complete(input.dimension, parameters.origin("Model/Plus fields"));
  for (const Item &item : parameters.items("Model/Unknown constants", ";,"))
    model.add_unknown(item.text, Constants(parameters).value(item.text, item.origin), item.origin);
  const Scope scope = full_scope(parameters, input.dimension, model.equations());
  add_conditions(model, parameters, scope);
  add_coefficients(model, parameters, input.dimension, scope);
  add_fluxes(model, parameters, input.dimension, scope);
  if (const std::string path = "Model/Surface tension"; !parameters.text(path).empty())
    model.set_surface_tension(parse_formula(parameters.text(path), scope, parameters.subject(path)),
                              parameters.origin(path));
  add_constraints(model, parameters, input.dimension, scope);
  model.equations().check_complete(input.dimension,
                                   parameters.origin("Model/Interface conditions"));
  return model;
}
} // namespace

STEADYFRONT_REGISTER(Model, "formulas", model_from_formulas);

void check_is_of_position(const Formula &formula, const std::string &subject)
{
  if (depends_on_fields(formula) || depends_on_interface_fields(formula) ||
      depends_on_normal(formula) || depends_on(formula, slot::speed) ||
      depends_on(formula, slot::curvature) || depends_on_tension(formula))
    throw InputError(subject + " uses a field or the normal. Use position and constants only.");
}

Term function_of_position(const std::string &text, const Scope &scope, const std::string &subject)
{
  const Formula formula =
      parse_formula(text, scope, subject, "a coordinate that it may depend on or a constant");
  check_is_of_position(formula, subject);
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
  for (const Entry &entry :
       entries_of(parameters, "Exact solution/Fields", "exact solution", model.equations()))
    exact.fields[entry.field] = function_of_position(entry.formula, scope, entry.subject);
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
    for (unsigned f = 0; f < equations.n_fields(); ++f)
      uses[equations.fields[f].side] |= depends_on_field(formula, f);
    if ((uses.minus && uses.plus) || equations.uses_boundary_quantities(formula))
      throw InputError(subject +
                       " cannot be computed inside a side. Use position and one side's fields.");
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
