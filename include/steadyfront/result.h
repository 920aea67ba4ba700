#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace steadyfront
{
/// One row of history.csv.
struct Step
{
  unsigned number = 0;
  std::size_t unknowns = 0;
  /// The largest residual velocity.
  double residual = 0;
  /// The estimated remaining movement, relative to the domain's size.
  double movement = 0;
  unsigned linear_iterations = 0;
  double seconds = 0;
  /// The step made things worse and was taken back.
  bool undone = false;
};

/// What a run found. Every rank has all of it.
struct Result
{
  /// "converged", or the reason why not, which `message` explains.
  std::string status, message;
  std::vector<std::string> warnings;
  std::vector<Step> history;
  /// Solves on the final mesh, with the fixed problem or the linearised one.
  unsigned solves = 0;
  std::size_t unknowns = 0;

  unsigned dimension = 2;
  /// The interface's nodes. In 2D they are in order along each curve.
  std::vector<std::array<double, 3>> points;
  /// Where each curve starts in `points`, and whether it is closed.
  std::vector<std::pair<std::size_t, bool>> curves;
  /// Each field, and the `_n` of each of the sides', at `points`. Empty if no solve succeeded.
  std::map<std::string, std::vector<double>> traces;

  double minus_volume = 0, plus_volume = 0, interface_size = 0;
  /// By field, then by boundary, part or "interface": the flux -D grad u out of the field's side.
  std::map<std::string, std::map<std::string, double>> fluxes;
  /// By velocity component, then as the fluxes: the force of the flow on that boundary.
  std::map<std::string, std::map<std::string, double>> forces;
  /// By "minus" or "plus", then as the fluxes: the volume that flows out of that side.
  std::map<std::string, std::map<std::string, double>> flow_rates;

  /// The unknown constants' values.
  std::map<std::string, double> constants;
  unsigned remeshings = 0;
  /// The estimated largest distance between the interface and the true one.
  std::optional<double> error_estimate;

  /// For postprocessors in 2D: lines that show the walls, and the initial interface.
  std::vector<std::vector<std::array<double, 2>>> walls, first_guess;

  /// If the model has parts, that of each point; "interface" for what they leave. A junction has a
  /// point in each. The traces of a field that is absent there are NaN.
  std::vector<std::string> parts = {};

  /// The model's quantities, and the estimated errors of those and of the unknown constants.
  std::map<std::string, double> quantities = {}, quantity_errors = {};
};
} // namespace steadyfront
