#include "geometry/remeshing/gap_sizes.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// An edge of length h and curvature κ leaves its chord at the angle h κ/2, and a triangle across
/// the gap g has the angle g/h there. So h stays below this share of sqrt(g/κ), and below this
/// multiple of g.
constexpr double share_of_critical = 0.6, most_slenderness = 10;

/// No edge becomes shorter than the first share of the local size, or at an end than the second.
/// Edges grow by the third share of the distance from a gap.
constexpr double least_share_in_gaps = 0.01, share_at_ends = 0.35, grading = 0.4;

/// Banks face each other if the cosine between them is above this.
constexpr double facing_cosine = 0.9;

struct Bank
{
  const Outline::Chain *chain;
  Vec3 middle, tangent;
  double length, curvature;
};

std::vector<Bank> banks_of(const Outline &outline, const Outline::Chain &chain)
{
  std::vector<Bank> banks;
  for (std::size_t k = 1; k < chain.points.size(); ++k) {
    const Vec3 &from = outline.points[chain.points[k - 1]].place,
               &to = outline.points[chain.points[k]].place;
    banks.push_back({&chain, (from + to) / 2, (to - from).normalized(), (to - from).norm(), 0});
  }
  // Over a block's face, so that the kinks between faces count as little as they turn.
  constexpr std::size_t half = Outline::n_segments / 2;
  for (std::size_t k = 0; k < banks.size(); ++k) {
    const Bank &first = banks[k - std::min(k, half)],
               &last = banks[std::min(k + half, banks.size() - 1)];
    if (&first != &last)
      banks[k].curvature =
          (last.tangent - first.tangent).norm() / (last.middle - first.middle).norm();
  }
  return banks;
}

/// Infinite unless there are cells between the two, and one of them is the interface.
double size_between(const Bank &a, const Bank &b)
{
  const Vec3 offset = b.middle - a.middle;
  const double across = a.tangent.cross(offset)[2], cosine = a.tangent.dot(b.tangent);
  const bool is_facing = (a.chain == b.chain ? -cosine : std::abs(cosine)) > facing_cosine &&
                         std::abs(offset.dot(a.tangent)) <= (a.length + b.length) / 2;
  if (!is_facing || std::min(a.chain->wall, b.chain->wall) >= 0 ||
      !(across > 0 ? a.chain->left : a.chain->right))
    return INFINITY;
  const double gap = (std::abs(across) + std::abs(b.tangent.cross(offset)[2])) / 2;
  return std::min(most_slenderness * gap,
                  share_of_critical * std::sqrt(gap / std::max(a.curvature, b.curvature)));
}

void grade(const std::vector<Bank> &banks, const bool is_closed, std::vector<double> &sizes)
{
  const std::size_t n = sizes.size(), n_steps = is_closed ? 2 * n : n;
  for (std::size_t k = 1; k < n_steps; ++k)
    sizes[k % n] = std::min(sizes[k % n], sizes[(k - 1) % n] + grading * banks[k % n].length);
  for (std::size_t k = n_steps - 1; k-- > 0;)
    sizes[k % n] = std::min(sizes[k % n], sizes[(k + 1) % n] + grading * banks[k % n].length);
}
} // namespace

std::vector<std::vector<double>> sizes_in_gaps(const Outline &outline,
                                               const std::vector<Outline::Chain> &chains,
                                               const LocalSizes &sizes)
{
  std::vector<std::vector<Bank>> of_chain;
  std::vector<Bank> all;
  std::vector<Vec3> middles, ends;
  double longest = 0;
  for (const Outline::Chain &chain : chains) {
    for (const Bank &bank : of_chain.emplace_back(banks_of(outline, chain))) {
      all.push_back(bank);
      middles.push_back(bank.middle);
      longest = std::max(longest, bank.length);
    }
    if (chain.wall == interface_face && chain.points.front() != chain.points.back())
      for (const unsigned end : {chain.points.front(), chain.points.back()})
        ends.push_back(outline.points[end].place);
  }

  const NearestPoints tree(middles);
  std::vector<std::vector<double>> result;
  for (std::size_t c = 0; c < chains.size(); ++c) {
    std::vector<double> &own = result.emplace_back();
    for (const Bank &bank : of_chain[c]) {
      const double local = sizes(bank.middle);
      double size = INFINITY, least = least_share_in_gaps * local;
      tree.search(bank.middle, local + longest, [&](const std::size_t other, double) {
        size = std::min(size, size_between(bank, all[other]));
        return local + longest;
      });
      // At an end the gap closes by right, and small cells there would only slow its way.
      for (const Vec3 &end : ends)
        least = std::max(least, share_at_ends * local - (end - bank.middle).norm());
      own.push_back(size < local ? std::max(size, least) : INFINITY);
    }
    grade(of_chain[c], chains[c].points.front() == chains[c].points.back(), own);
  }
  return result;
}
} // namespace steadyfront
