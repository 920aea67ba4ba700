#pragma once

namespace steadyfront
{
/// Says when a preconditioner is to be made anew: when the state has drifted from where it was
/// made, when it has become slow, or when a solve with it does not end.
class Ageing
{
public:
  bool is_due() const { return due; }
  /// Whether no solve has used it yet.
  bool is_fresh() const { return fresh; }

  void note_renewal();
  void expire() { due = true; }

  /// `change` is relative to what the matrix depends on.
  void note_drift(double change);

  /// The iterations that a solve for so many digits may take. A fresh preconditioner gets `most`.
  unsigned patience(double digits, unsigned most) const;

  /// Of a solve that has converged.
  void note_solve(unsigned iterations, double digits);

private:
  bool due = true, fresh = true;
  /// Digits gained per iteration when it was new, or zero while that is not known.
  double rate = 0;
};
} // namespace steadyfront
