#include "analysis/echelon.h"
#include "app/diagnosis.h"
#include "app/invocation.h"
#include "base/text.h"
#include "output/markup.h"
#include "output/result_files.h"

#include <ostream>

namespace steadyfront
{
namespace
{
Json rows_of(const Matrix &matrix)
{
  Json rows = Json::array();
  for (Index i = 0; i < matrix.rows(); ++i) {
    const Values row = matrix.row(i).array() + 0.; // No negative zeros.
    rows.push_back(std::vector<double>(row.begin(), row.end()));
  }
  return rows;
}

std::string power_of_alpha(const std::size_t k)
{
  return k == 0 ? "" : k == 1 ? "a" : "a^" + std::to_string(k);
}

/// Says each finding and adds it to the JSON.
class AnalysisReport
{
public:
  AnalysisReport(Invocation &invocation, const Diagnosis &diagnosis)
      : invocation(invocation), diagnosis(diagnosis), conditions(diagnosis.conditions)
  {
    for (const char *suffix : {"_n", ""})
      for (const std::string &field : diagnosis.field_names)
        trace_names.push_back(field + suffix);
    if (diagnosis.is_classical) {
      report_class();
      report_normal_form();
      report_criterion();
    } else
      report_extensions();
    report_verdict();
    report_velocities();
  }

  Json json = {{"format", 1}};

private:
  void report_extensions()
  {
    for (const char *key : {"class", "normal_form", "criterion"})
      json[key] = nullptr;
    json["linearized"] = true;
    const Equations &equations = diagnosis.equations;
    invocation.say(std::string("The problem lies beyond the paper's classes: it has ") +
                   (equations.has_flow()         ? "a flow"
                    : equations.uses_curvature() ? "curvature in its conditions"
                                                 : "tangential derivatives or coupled equations") +
                   ". The analysis is of the symbol of the locally frozen, linearised problem.");
  }

  void report_class()
  {
    const analysis::Classification kind = analysis::classify(conditions);
    const std::size_t n_plus =
                          std::count(conditions.sides.begin(), conditions.sides.end(), Side::plus),
                      n = conditions.sides.size();
    json["class"] = kind.letter.empty() ? Json() : Json(kind.letter);
    json["separated"] = kind.separated;
    json["neumann_rank"] = kind.neumann_rank;
    json["linearized"] = !diagnosis.is_exact;
    invocation.say(
        "A " + std::to_string(std::max(n_plus, n - n_plus)) + "+" +
        std::to_string(std::min(n_plus, n - n_plus)) + " problem" +
        (kind.letter.empty() ? "" : " of class " + kind.letter + (kind.separated ? "~" : "")) +
        ": rank G_N = " + std::to_string(kind.neumann_rank) + ", so " +
        std::to_string(kind.rank - kind.neumann_rank) +
        " of its conditions can be made pure Dirichlet" +
        (kind.separated ? " and the rest pure Neumann." : "."));
    if (!diagnosis.is_exact)
      invocation.say("The analysis is of the locally frozen, linearised problem; matrices are "
                     "those at one typical point.");
  }

  void report_normal_form()
  {
    const std::optional<analysis::NormalForm> form = analysis::normal_form(conditions);
    json["normal_form"] = nullptr;
    if (!form) {
      invocation.say(json["class"].is_null() ? "\nReduced conditions:"
                                             : "\nNo allowed operations bring this G to the normal "
                                               "form of its class. Reduced, it is:");
      const Matrix reduced = analysis::canonical_form(conditions).matrix;
      for (Index i = 0; i < reduced.rows(); ++i)
        invocation.say("  " + analysis::linear_combination(reduced.row(i), trace_names));
      return;
    }
    json["normal_form"] = {{"matrix", rows_of(form->matrix)},
                           {"sides_swapped", form->sides_swapped},
                           {"field_operations", rows_of(form->field_operations)},
                           {"row_operations", rows_of(form->row_operations)}};
    std::vector<std::string> substitutions;
    for (Index f = 0; f < 4; ++f)
      substitutions.push_back(
          trace_names[4 + f] + " = " +
          analysis::linear_combination(form->field_operations.row(f), {"u+", "u-", "p+", "p-"}));
    invocation.say(std::string("\nNormal form, with ") +
                   (form->sides_swapped ? "the sides swapped and " : "") + joined(substitutions) +
                   ":");
    std::string heading;
    for (const char *column : {"u+_n", "u-_n", "p+_n", "p-_n", "u+", "u-", "p+", "p-"})
      heading += padded(column, 8);
    invocation.say(heading + "   rows");
    for (Index i = 0; i < 5; ++i) {
      std::string line;
      for (Index j = 0; j < 8; ++j)
        line += " " + padded(number(form->matrix(i, j), 3), 7);
      invocation.say(line + "   " +
                     analysis::linear_combination(form->row_operations.row(i),
                                                  diagnosis.equations.condition_names()));
    }
  }

  /// The term for each base solution, and for the particular solution in which every q is zero.
  void report_criterion()
  {
    const auto n = static_cast<Index>(conditions.sides.size());
    const analysis::BaseSolutions base = analysis::base_solutions(conditions);
    const std::vector<analysis::Polynomial> w = analysis::left_null_vector(conditions);
    Matrix solutions = Matrix::Zero(2 * n, base.basis.cols() + 1);
    solutions.leftCols(base.basis.cols()) = base.basis;
    const analysis::Echelon form = analysis::canonical_form(conditions, diagnosis.data);
    for (Index row = 0; row < static_cast<Index>(form.pivots.size()) &&
                        diagnosis.equations.has_linear_conditions();
         ++row)
      solutions(form.pivots[row], base.basis.cols()) = form.matrix(row, 2 * n);

    std::vector<std::string> names, meanings;
    Matrix coefficients = Matrix::Zero(n + 1, solutions.cols());
    for (Index q = 0; q < solutions.cols(); ++q) {
      Values response = analysis::clean_product(conditions.dirichlet, solutions.col(q).head(n));
      if (q == base.basis.cols() && diagnosis.position_response.size() > 0)
        response = analysis::clean_product(
            (Matrix(n + 1, 2) << response, diagnosis.position_response).finished(),
            Values::Ones(2));
      const analysis::Polynomial term = analysis::contracted(w, response);
      std::copy(term.begin(), term.end(), coefficients.col(q).begin());
      names.push_back(q < base.basis.cols() ? "q" + std::to_string(q + 1) : "");
      if (q < base.basis.cols()) {
        meanings.push_back(names.back() + " = " + trace_names[base.global_fluxes[q]]);
        json["global_fluxes"].push_back(trace_names[base.global_fluxes[q]]);
      }
    }
    if (!coefficients.isZero(0))
      coefficients /= coefficients.maxCoeff() >= -coefficients.minCoeff() ? coefficients.maxCoeff()
                                                                          : coefficients.minCoeff();
    std::vector<std::string> terms;
    for (Index k = n; k >= 0; --k)
      if (!coefficients.row(k).isZero(0))
        terms.push_back(trimmed("(" + analysis::linear_combination(coefficients.row(k), names) +
                                ") " + power_of_alpha(k)));
    json["base_solutions"] = rows_of(base.basis.transpose());
    json["w"] = w;
    json["criterion"] = {{"text", terms.empty() ? "0" : joined(terms, " + ")},
                         {"coefficients", rows_of(coefficients)}};
    invocation.say("\nGlobal fluxes: " + (meanings.empty() ? "none" : joined(meanings)) + ".");
    invocation.say("Well posed at wave number a if  " +
                   json["criterion"]["text"].get<std::string>() + "  is not zero.");
    if (terms.empty() && diagnosis.verdict.is_well_posed)
      invocation.say("That is so only on a level base solution; where fields vary along the "
                     "interface, they add to it.");
    if (diagnosis.automatic) {
      const analysis::Polynomial term = analysis::contracted(w, diagnosis.typical_shift_response);
      json["well_posedness_term"] = term;
      json["positive_roots"] = analysis::positive_roots(term);
    }
  }

  void report_verdict()
  {
    if (diagnosis.automatic) {
      std::vector<std::string> ranges;
      const double noise = 1e-9 * diagnosis.flux_ranges.lpNorm<Eigen::Infinity>();
      for (Index f = 0; f < diagnosis.flux_ranges.rows(); ++f) {
        const Eigen::Array2d range = (diagnosis.flux_ranges.row(f).array().abs() > noise)
                                         .select(diagnosis.flux_ranges.row(f), 0.);
        ranges.push_back(trace_names[f] + " = " + range_text(range[0], range[1]));
        json["fluxes"][trace_names[f]] = {diagnosis.flux_ranges(f, 0), diagnosis.flux_ranges(f, 1)};
      }
      std::string listed;
      for (const std::string &range : ranges) {
        const bool fits = listed.size() - listed.rfind('\n') + range.size() + 5 < terminal_width;
        listed += (listed.empty() ? "" : fits ? ", " : ",\n  ") + range;
      }
      json["relative_term"] = diagnosis.term_range;
      invocation.say(
          "With " + diagnosis.flux_source + (ranges.empty() ? "" : ",\n  ") + listed +
          ",\nthe term is " + range_text(diagnosis.term_range[0], diagnosis.term_range[1]) +
          " of the size of its parts" + (diagnosis.verdict.is_well_posed ? ": well posed." : "."));
    }
    json["well_posed"] = diagnosis.verdict.is_well_posed;
    if (!diagnosis.verdict.is_well_posed) {
      json["explanation"] = diagnosis.verdict.explanation;
      invocation.say("Not well posed: " +
                     diagnosis.verdict.explanation.substr(
                         0, diagnosis.verdict.explanation.find("; \"steadyfront")));
    }
    json["fragile_ratio"] =
        diagnosis.verdict.fragile_ratio ? Json(*diagnosis.verdict.fragile_ratio) : Json();
    std::vector<std::string> warnings = diagnosis.verdict.weak_points;
    warnings.insert(warnings.end(), diagnosis.verdict.warnings.begin(),
                    diagnosis.verdict.warnings.end());
    json["warnings"] = warnings;
    for (const std::string &warning : warnings)
      invocation.warn(warning);
  }

  static std::string range_text(const double low, const double high)
  {
    return number(low, 3) + (number(low, 3) == number(high, 3) ? "" : " to " + number(high, 3));
  }

  static std::string columns_of(const VelocityRating &rating, const bool has_step)
  {
    if (!rating.obstacle.empty())
      return "no: " + rating.obstacle;
    const std::array<const char *, 3> signs = {"-     ", "mixed ", "+     "};
    const std::string start = std::string("yes     ") + signs[rating.sign + 1] +
                              (rating.is_stiff ? "yes    " : "no     ");
    if (has_step)
      return start + number(rating.largest_stable_step.value_or(NAN), 3);
    return start + (rating.is_step_unknown ? "not converged" : "none");
  }

  void report_velocities()
  {
    int width = 8;
    for (const VelocityRating &rating : diagnosis.velocities)
      width = std::max(width, static_cast<int>(rating.name.size()));
    invocation.say("\n  " + padded("velocity", -width) +
                   "  usable  sign  stiff  largest stable step");
    for (const VelocityRating &rating : diagnosis.velocities) {
      const bool is_usable = rating.obstacle.empty(),
                 has_step = is_usable && std::isfinite(rating.largest_stable_step.value_or(NAN));
      Json entry = {{"name", rating.name}, {"usable", is_usable}, {"stiff", rating.is_stiff}};
      if (!is_usable)
        entry["reason"] = rating.obstacle;
      entry["sign"] = is_usable ? Json(rating.sign) : Json();
      entry["largest_stable_step"] = has_step ? Json(*rating.largest_stable_step) : Json();
      for (const GrowthMeter::Wave &wave : rating.waves)
        entry["growth_rates"].push_back({{"wave_number", wave.wave_number},
                                         {"predicted", wave.predicted},
                                         {"measured", wave.measured}});
      json["velocities"].push_back(entry);
      invocation.say("  " + padded(rating.name, -width) + "  " + columns_of(rating, has_step));
    }
    if (diagnosis.automatic) {
      json["automatic"] = {{"description", diagnosis.automatic->description},
                           {"vector", rows_of(diagnosis.automatic->vector.transpose())[0]}};
      invocation.say("auto takes " + diagnosis.automatic->description + ".");
    }
  }

  Invocation &invocation;
  const Diagnosis &diagnosis;
  const analysis::Conditions &conditions;
  std::vector<std::string> trace_names;
};

/// With parts, each has the whole report under its name.
Json report_on(const std::vector<Diagnosis> &diagnoses, Invocation &invocation)
{
  if (diagnoses[0].part.empty())
    return AnalysisReport(invocation, diagnoses[0]).json;
  Json json = {{"format", 1}, {"well_posed", true}};
  for (const Diagnosis &diagnosis : diagnoses) {
    invocation.say((&diagnosis == diagnoses.data() ? "Part " : "\nPart ") +
                   in_quotes(diagnosis.part) + ", with the others held still:");
    json["parts"][diagnosis.part] = AnalysisReport(invocation, diagnosis).json;
    json["parts"][diagnosis.part].erase("format");
    if (!diagnosis.verdict.is_well_posed)
      json["well_posed"] = false;
  }
  // A model without parts of its own always has these at the top.
  if (const Json first = json["parts"].front(); invocation.input.problem.given.parts.empty())
    for (const auto &[key, value] : first.items())
      json.emplace(key, Json(value));
  return json;
}

void write_growth_rates(const std::vector<Diagnosis> &diagnoses, const OutputDirectory &directory)
{
  std::vector<VelocityRating> ratings;
  for (const Diagnosis &diagnosis : diagnoses)
    for (const VelocityRating &rating : diagnosis.velocities)
      ratings.emplace_back(rating).name.insert(0,
                                               diagnosis.part.empty() ? "" : diagnosis.part + ": ");
  std::string csv = "velocity,wave_number,predicted,measured\n";
  Plot plot{"Growth rates: predicted (lines) and measured (dots)",
            "wave number",
            "|Re lambda|",
            {},
            true,
            true};
  for (const VelocityRating &rating : ratings) {
    const auto colour = static_cast<unsigned>(plot.series.size() / 2);
    Series predicted{rating.name, {}, {}, Series::Style::line, colour},
        measured{"", {}, {}, Series::Style::markers, colour};
    for (const GrowthMeter::Wave &wave : rating.waves) {
      csv += joined({csv_text(rating.name), csv_row({wave.wave_number, wave.predicted}),
                     std::isnan(wave.measured) ? "" : exact_number(wave.measured)},
                    ",") +
             "\n";
      predicted.x.push_back(wave.wave_number);
      predicted.y.push_back(std::abs(wave.predicted));
      measured.y.push_back(std::abs(wave.measured));
    }
    measured.x = predicted.x;
    if (!rating.waves.empty())
      plot.series.insert(plot.series.end(), {predicted, measured});
  }
  directory.write("growth_rates.csv", csv);
  directory.write("growth_rates.svg", plot.svg());
}
} // namespace

void analyze_command(Invocation &invocation)
{
  if (invocation.only_validates(invocation.input.settings))
    return;
  const OutputDirectory directory(invocation.input.output_directory, "analyze", invocation.comm);
  const std::vector<Diagnosis> diagnoses = diagnose(invocation);
  const std::string json = json_text(report_on(diagnoses, invocation));
  write_growth_rates(diagnoses, directory);
  directory.write("analysis.json", json);
  invocation.say("\nGrowth rates are in " + (directory.path / "growth_rates.csv").string() +
                 ", and their plot in growth_rates.svg.");
  invocation.commit(directory, "analysis.prm", "analysis.log");
  if (invocation.line.format == "json")
    invocation.out << json << std::flush;
}
} // namespace steadyfront
