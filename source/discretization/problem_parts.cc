// The members of Problem that check the interface's parts and fields against the geometry.
#include "discretization/problem.h"

#include "base/text.h"
#include "discretization/junctions.h"

namespace steadyfront
{
namespace
{
/// All that is evaluated on a part, as the model states it.
std::vector<Term> terms_on(const Equations &part)
{
  std::vector<Term> terms(part.interface_conditions.begin(), part.interface_conditions.end());
  for (const unsigned f : part.fields_on_interface()) {
    const InterfaceField &field = part.interface_fields[f - max_fields];
    if (!field.lives_on(part.part))
      continue;
    terms.push_back(field.source);
    for (const Formula &component : field.typed_flux)
      terms.push_back({component, field.flux_subject});
    for (const auto &[pair, diffusivity] : part.diffusivities)
      for (std::size_t k = 0; k < diffusivity.entries.size() && pair.first == f; ++k)
        terms.push_back(
            {diffusivity.entries[k] * field_at(pair.second).value, diffusivity.subject});
  }
  return terms;
}

template <typename Terms>
bool any_uses_tension(const Terms &terms)
{
  return std::any_of(terms.begin(), terms.end(),
                     [](const Term &term) { return depends_on_tension(term.formula); });
}

void check_terms_on(const Equations &part)
{
  const std::string where = part.part.empty() ? "what the parts leave of the interface"
                                              : "the part " + in_quotes(part.part);
  std::vector<Term> terms = terms_on(part);
  for (const Term &term : terms)
    if (depends_on_tension(term.formula) && !part.surface_tension)
      throw InputError(term.subject + " uses the surface tension, but " + where +
                       " has none. Set its Surface tension.");
  if (any_uses_tension(terms))
    terms.push_back(part.surface_tension.value());
  for (const Term &term : terms)
    if (const std::optional<unsigned> absent = part.absent_field_in(term.formula))
      throw InputError(term.subject + " uses " + in_quotes(part.field(*absent).name) +
                       ", which is absent from " + where + ". Use the fields beside it, or on it.");
}
} // namespace

void Problem::check_parts() const
{
  if (given.parts.empty())
    return;
  if (geometry->is_layered || (geometry->n_remeshings == 0 && layout().parts[0].name.empty()))
    throw InputError(given.parts[0].origin,
                     "the part " + in_quotes(given.parts[0].name) +
                         " is not in the geometry, which has no groups of faces. Use a mesh file.");
  for (const PatchGroup &group : layout().parts) {
    const Equations part = given.on_part(group.name, group.has_side);
    if (group.name.empty() && part.interface_conditions.empty())
      throw InputError(given.parts[0].origin,
                       "the interface has faces in no part, such as that at " +
                           point_text(layout().vertices[layout().patches.back().vertices[0]].data(),
                                      layout().dim) +
                           ". Put them in one, or give them Model/Interface conditions.");
    check_terms_on(part);
    part.check_interface_conditions(group.name.empty() ? part.interface_conditions[0].origin
                                                       : given.find_part(group.name)->origin);
  }
  for (const InterfaceCondition &condition : given.interface_conditions)
    if (condition.part.empty() && !layout().parts.back().name.empty() &&
        geometry->n_remeshings == 0)
      throw InputError(condition.subject + " holds on what the parts leave of the interface, and "
                                           "they leave nothing. Move it to a part, or remove it.");
}

void Problem::check_end_conditions()
{
  if (given.end_conditions.empty() && (given.parts.empty() || given.contact_conditions.empty()))
    return;
  const InterfaceMesh mesh(layout(), {});
  const std::vector<InterfaceMesh::ContactEdge> edges = mesh.contact_edges();
  const auto ends_there = [&](const unsigned boundary, const auto &qualifies) {
    return geometry->n_remeshings > 0 ||
           std::any_of(edges.begin(), edges.end(), [&](const InterfaceMesh::ContactEdge &edge) {
             return mesh.touches(edge, boundary) &&
                    qualifies(edge, parts[mesh.patch_of(edge.face).part]);
           });
  };
  for (const ContactCondition &contact : given.contact_conditions)
    if (!contact.is_pinned &&
        !ends_there(*layout().find_boundary(contact.boundary),
                    [](const auto &, const Equations &part) { return part.uses_curvature(); }))
      throw InputError(contact.subject +
                       " gives an angle, but no part that ends there uses the "
                       "curvature. Its conditions set the angle: remove this one.");
  std::set<std::pair<unsigned, unsigned>> seen;
  for (const WallCondition &condition : given.end_conditions) {
    const unsigned boundary = contact_boundary(condition.boundary, condition.subject);
    const InterfaceField &field = given.interface_fields[condition.field - max_fields];
    if (!seen.emplace(boundary, condition.field).second)
      throw InputError(condition.subject + " is the second for " + in_quotes(field.name) +
                       " there. Keep one of them.");
    if (!ends_there(boundary, [&](const InterfaceMesh::ContactEdge &edge, const Equations &part) {
          return field.lives_on(part.part) &&
                 layout().walls[edge.any_wall()].kind != Wall::Kind::axis;
        }))
      throw InputError(condition.subject + " is for " + in_quotes(field.name) +
                       ", which has no end there off the axis. Remove it.");
  }
}

void Problem::warn_of_idle_tensions()
{
  std::set<unsigned> in_balance;
  if (parts.size() > 1) {
    const InterfaceMesh mesh(layout(), {});
    const std::vector<JunctionRule> rules = junction_rules(*this, mesh);
    for (std::size_t k = 0; k < rules.size(); ++k)
      for (const Index node : mesh.junctions[k].nodes)
        if (rules[k].kind != JunctionRule::Kind::pinned)
          in_balance.insert(mesh.part_of_node(node));
  }
  std::set<const Term *> used;
  for (unsigned k = 0; k < parts.size(); ++k)
    if (const std::optional<Term> &tension = given.tension_on(parts[k].part);
        tension &&
        ((in_balance.count(k) > 0 && parts[k].uses_curvature()) ||
         any_uses_tension(given.contact_conditions) || any_uses_tension(given.functionals) ||
         any_uses_tension(terms_on(given.on_part(parts[k].part, parts[k].is_beside)))))
      used.insert(&*tension);
  const auto warn_unless_used = [&](const std::optional<Term> &tension) {
    if (tension && used.count(&*tension) == 0)
      warnings.push_back(
          tension->subject +
          " has no effect. Use tension or capillary() in a condition, or remove it.");
  };
  warn_unless_used(given.surface_tension);
  for (const InterfacePart &part : given.parts)
    warn_unless_used(part.surface_tension);
}
} // namespace steadyfront
