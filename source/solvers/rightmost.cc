#include "solvers/rightmost.h"

#include "solvers/eigenvalues.h"

#include <map>
#include <random>

namespace steadyfront
{
namespace
{
/// For the residuals of a search, of a pair that is handed out, and of a look for what has been
/// missed.
constexpr double search_tolerance = 1e-10, most_residual = 1e-6, scout_tolerance = 1e-3;

/// A resolvent's eigenvalue below this share of the largest belongs to an infinite σ.
constexpr double least_inverse = 1e-7;

/// An invariant subspace that grows with each search, which it is left out of. Its vectors have
/// only the unknowns that B reads.
class FoundSpace
{
public:
  FoundSpace(const Pencil &pencil, const std::complex<double> shift) : pencil(pencil)
  {
    for (Index j = 0; j < pencil.mass.cols(); ++j)
      if (pencil.mass.col(j).cwiseAbs().sum() > 0)
        stored.push_back(j);
    scales.setOnes(static_cast<Index>(stored.size()));
    basis.resize(scales.size(), 0);
    start_at(shift);
  }

  /// Only before the first search. The first shift also gives the eigenvalues in the end.
  void start_at(const std::complex<double> shift)
  {
    first = latest = std::make_shared<const Resolvent>(pencil, shift);
    // After two products, each kind of unknown has the size that it has in slow modes.
    const Values sample = product(*first, product(*first, noise()));
    std::map<unsigned, double> sums;
    for (Index k = 0; k < sample.size(); ++k)
      sums[pencil.kinds[stored[k]]] += sample[k] * sample[k];
    for (Index k = 0; k < sample.size(); ++k)
      if (const double sum = sums[pencil.kinds[stored[k]]]; sum > 0)
        scales[k] *= std::sqrt(sum / sample.squaredNorm());
  }

  std::complex<double> shift() const { return first->shift; }
  Index n_left() const { return basis.rows() - basis.cols(); }

  /// The largest eigenvalues of a search's operator, to this tolerance.
  EigenPairs look(const Spectrum::Search &search, const double tolerance)
  {
    if (std::abs(search.shift - latest->shift) > 1e-12 * std::abs(search.shift))
      latest = std::make_shared<const Resolvent>(pencil, search.shift);
    const double factor =
        search.edge ? 2 * (latest->shift.real() - *search.edge) : std::abs(latest->shift);
    const auto transform = [&](const Values &given) {
      const Values vector = without_found(given);
      return without_found(factor * product(*latest, vector) + (search.edge ? 1. : 0.) * vector);
    };
    const Index n_vectors = search.edge ? 2 * search.n_wanted + 40 : 2 * search.n_wanted + 12;
    return largest_eigenpairs(transform, without_found(product(*latest, noise())),
                              {search.n_wanted, n_vectors, tolerance});
  }

  /// Returns whether all that it wants have converged.
  bool search(Spectrum::Search wanted)
  {
    const EigenPairs found = look(wanted, search_tolerance);
    wanted.shift = latest->shift;
    searches.push_back(wanted);
    for (Index k = 0; k < found.values.size(); ++k)
      if (std::abs(found.values[k] - (wanted.edge ? 1. : 0.)) >
          least_inverse * std::abs(found.values[0])) {
        add(found.vectors.col(k).real());
        add(found.vectors.col(k).imag());
      }
    return found.is_complete;
  }

  /// Those whose residuals are too large are left out, and leave it incomplete.
  Spectrum spectrum() const
  {
    Spectrum result{{}, true, 0, searches};
    if (basis.cols() == 0)
      return result;
    const Matrix reduced = scales.cwiseInverse().asDiagonal() * images(stored, Eigen::all);
    const EigenPairs small = all_eigenpairs(basis.transpose() * reduced);
    for (Index k = 0; k < small.values.size(); ++k) {
      const std::complex<double> inverse = small.values[k];
      const Eigen::VectorXcd weights = small.vectors.col(k);
      if (inverse.imag() > 0)
        continue;
      if (!((combined(reduced, weights) - inverse * combined(basis, weights)).norm() <=
            most_residual * std::abs(inverse))) {
        result.is_complete = false;
        continue;
      }
      Index last = weights.size() - 1;
      while (std::abs(weights[last]) < most_residual)
        --last;
      result.pairs.push_back(
          {first->shift + 1. / inverse, combined(images, weights), finders[last]});
    }
    std::sort(result.pairs.begin(), result.pairs.end(),
              [](const auto &a, const auto &b) { return a.value.real() > b.value.real(); });
    return result;
  }

private:
  static Eigen::VectorXcd combined(const Matrix &columns, const Eigen::VectorXcd &weights)
  {
    return Values(columns * weights.real()) +
           std::complex(0., 1.) * Values(columns * weights.imag());
  }

  Values noise()
  {
    Values vector(scales.size());
    for (double &entry : vector)
      entry = static_cast<double>(random() % 2001) / 1000 - 1;
    return vector;
  }

  Values whole_product(const Resolvent &resolvent, const Values &vector) const
  {
    Values whole = Values::Zero(pencil.mass.cols());
    whole(stored) = scales.cwiseProduct(vector);
    return resolvent(whole);
  }

  Values product(const Resolvent &resolvent, const Values &vector) const
  {
    return Values(whole_product(resolvent, vector)(stored)).cwiseQuotient(scales);
  }

  Values without_found(const Values &vector) const
  {
    return vector - basis * (basis.transpose() * vector);
  }

  /// A part of a unit vector.
  void add(const Values &part)
  {
    constexpr double least_new_share = 1e-6;
    const Values rest = without_found(without_found(part));
    if (rest.norm() < least_new_share)
      return;
    basis.conservativeResize(Eigen::NoChange, basis.cols() + 1);
    basis.rightCols<1>() = rest.normalized();
    images.conservativeResize(pencil.mass.rows(), basis.cols());
    images.rightCols<1>() = whole_product(*first, basis.rightCols<1>());
    finders.push_back(searches.size() - 1);
  }

  const Pencil &pencil;
  std::vector<Index> stored;
  Values scales;
  std::shared_ptr<const Resolvent> first, latest;
  /// Orthonormal columns, the first resolvent's products with them, and the search that has added
  /// each.
  Matrix basis, images;
  std::vector<std::size_t> finders;
  std::vector<Spectrum::Search> searches;
  std::minstd_rand random; // NOLINT(cert-msc32-c,cert-msc51-cpp): all ranks must agree.
};

/// Moves the shift until it is about as large as the first `n` eigenvalues, and returns their size.
double settle_shift(FoundSpace &space, const Index n)
{
  constexpr double any_residual = 1e10;
  double size = 0;
  for (int attempt = 0; attempt < 12; ++attempt) {
    const double shift = space.shift().real();
    const Eigen::VectorXcd rough = space.look({shift, std::nullopt, n}, any_residual).values;
    size = 0;
    for (const std::complex<double> &value : rough)
      if (std::abs(value) > least_inverse * std::abs(rough[0]))
        size = std::max(size, std::abs(shift + shift / value));
    if (size == 0 || (shift < 2 * size && size < 300 * shift))
      break;
    space.start_at(size / 7);
  }
  return size;
}

/// Adds what lies to the right of the n-th eigenvalue, as far as a shift at this distance from that
/// can see.
bool add_missed(FoundSpace &space, const std::size_t n, const double distance)
{
  constexpr int most_rounds = 8;
  constexpr Index n_scouted = 4;
  std::optional<double> shift;
  for (int round = 0; round < most_rounds && space.n_left() > 0; ++round) {
    const Spectrum known = space.spectrum();
    const double edge = known.pairs[std::min(n, known.pairs.size()) - 1].value.real() -
                        (known.pairs.size() < n ? distance / 2 : 0);
    if (!shift || *shift < edge + distance / 2)
      shift = std::max(edge + distance, distance / 2);
    const EigenPairs scouted = space.look({*shift, edge, n_scouted}, scout_tolerance);
    const Index n_outside = (scouted.values.array().abs() > 1 + scout_tolerance).count();
    if (n_outside == 0)
      return scouted.is_complete;
    if (!space.search({*shift, edge, n_outside}))
      return false;
  }
  return space.n_left() == 0;
}
} // namespace

Spectrum rightmost_eigenvalues(const Pencil &pencil, const unsigned n, const double scale)
{
  // Fewer would put the edge so near to the first that little could be seen beyond it.
  constexpr unsigned least_wanted = 4;
  constexpr double first_distance = 3, distance_ratio = 10;
  const unsigned n_wanted = std::max(n, least_wanted);
  FoundSpace space(pencil, scale);
  const double size = settle_shift(space, Index{n_wanted} + 2);
  space.search({space.shift(), std::nullopt, Index{n_wanted} + 2});
  Spectrum result = space.spectrum();
  if (result.pairs.empty())
    return {};

  bool is_complete = true;
  double reach = 0;
  for (const double distance : {first_distance * size, first_distance * distance_ratio * size}) {
    is_complete &= add_missed(space, n_wanted, distance);
    result = space.spectrum();
    // Where the transform's modulus exceeds one by more than the tolerance.
    const double gap =
        result.pairs[0].value.real() -
        result.pairs[std::min<std::size_t>(n_wanted, result.pairs.size()) - 1].value.real();
    reach = std::max(
        {reach, size, std::sqrt(std::max(2 * gap / scout_tolerance - distance, 0.) * distance)});
    if (distance_ratio * distance > gap / scout_tolerance)
      break;
  }
  result.is_complete &= is_complete;
  result.reach = reach;
  return result;
}

Spectrum nearest_eigenvalues(const Pencil &pencil, const unsigned n,
                             const std::complex<double> target)
{
  // A shift on an eigenvalue would hide all others, and users do aim at those that they know.
  constexpr double offset = 1e-3;
  FoundSpace space(pencil, 1);
  if (std::abs(target) > 0)
    space.start_at(0.73 * std::abs(target));
  else
    settle_shift(space, Index{n} + 2);
  space.search({target + offset * space.shift(), std::nullopt, 2 * Index{n} + 2});
  Spectrum result = space.spectrum();
  std::sort(result.pairs.begin(), result.pairs.end(), [&](const auto &a, const auto &b) {
    return std::abs(a.value - target) < std::abs(b.value - target);
  });
  result.is_complete = false;
  return result;
}

Spectrum repeated_searches(const Pencil &pencil, const std::vector<Spectrum::Search> &searches)
{
  const std::complex<double> shift = searches.at(0).shift;
  FoundSpace space(pencil, shift.imag() == 0 ? shift : 0.73 * std::abs(shift));
  for (const Spectrum::Search &search : searches)
    space.search(search);
  return space.spectrum();
}
} // namespace steadyfront
