#include "reports/analysis/importance.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <cmath>

#include "kernels/parallel.hpp"
#include "reports/analysis/statistics.hpp"

namespace eegsweep::reports {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

/// A number for each configuration's value of a parameter.
struct Levels {
  std::vector<Index> of;
  Index count = 0;
};

template <class Value>
Levels levels_by(Index configurations, Value value_of) {
  std::map<decltype(value_of(0)), Index> numbers;
  Levels levels;
  for (Index c = 0; c < configurations; ++c)
    levels.of.push_back(numbers.try_emplace(value_of(c), numbers.size()).first->second);
  levels.count = std::ssize(numbers);
  return levels;
}

/// Subjects × configurations: each score replaced by the mean of those at its level.
MatrixXd level_means(const MatrixXd& scores, const Levels& levels) {
  MatrixXd sums = MatrixXd::Zero(scores.rows(), levels.count), means(scores.rows(), scores.cols());
  std::vector<double> counts(levels.count);
  for (Index c = 0; c < scores.cols(); ++c) {
    sums.col(levels.of[c]) += scores.col(c);
    ++counts[levels.of[c]];
  }
  for (Index c = 0; c < scores.cols(); ++c) means.col(c) = sums.col(levels.of[c]) / counts[levels.of[c]];
  return means;
}

/// How often the squared length of the subjects' summed effects is as large with signs at random.
double agreement_p(const MatrixXd& effects, const std::vector<std::vector<double>>& flips) {
  const Index subjects = effects.rows();
  if (subjects < 2) return NAN;
  const MatrixXd by_subject = effects.transpose();
  MatrixXd products(subjects, subjects);
  kernels::parallel_for(subjects, effects.size(), [&](Index first, Index last) {
    for (Index a = first; a < last; ++a) {
      for (Index b = 0; b <= a; ++b)
        products(a, b) = products(b, a) = by_subject.col(a).dot(by_subject.col(b));
    }
  });

  const double observed = products.sum() - 1e-9;
  std::atomic<int> reached = 0;
  kernels::parallel_for(std::ssize(flips), products.size(), [&](Index first, Index last) {
    for (Index f = first; f < last; ++f) {
      const auto signs = Eigen::VectorXd::Map(flips[f].data(), subjects);
      double length = 0;
      for (Index s = 0; s < subjects; ++s) length += signs[s] * products.col(s).dot(signs);
      if (length >= observed) ++reached;
    }
  });
  return static_cast<double>(reached) / std::ssize(flips);
}

}  // namespace

std::vector<Effect> parameter_effects(const Standings& standings, std::span<const Standing* const> members) {
  const Index count = std::ssize(members);
  MatrixXd scores(standings.subjects.size(), count);
  for (Index c = 0; c < count; ++c)
    scores.col(c) = Eigen::VectorXd::Map(members[c]->scores.data(), scores.rows());
  scores.colwise() -= scores.rowwise().mean().eval();
  const double total = scores.colwise().mean().squaredNorm();
  if (!(total > 1e-18)) return {};

  const std::vector<std::vector<double>> flips = sign_flips(standings.subjects.size());
  std::vector<Effect> effects;
  const auto add = [&](std::string name, const MatrixXd& effect) {
    const Eigen::RowVectorXd mean = effect.colwise().mean();
    effects.push_back({std::move(name), mean.squaredNorm() / total, mean.maxCoeff() - mean.minCoeff(),
                       agreement_p(effect, flips)});
  };
  const std::vector<std::string>& keys = standings.swept(*members.front());
  std::vector<Levels> levels;
  std::vector<MatrixXd> alone;
  for (std::size_t a = 0; a < keys.size(); ++a) {
    levels.push_back(levels_by(count, [&](Index c) { return standings.setting(*members[c], keys[a]); }));
    alone.push_back(level_means(scores, levels[a]));
    if (levels[a].count < 2) continue;
    add(keys[a], alone[a]);
    for (std::size_t b = 0; b < a; ++b) {
      const Levels pairs =
          levels_by(count, [&](Index c) { return std::pair(levels[a].of[c], levels[b].of[c]); });
      if (levels[b].count > 1 && pairs.count == levels[a].count * levels[b].count)
        add(keys[b] + " × " + keys[a], level_means(scores, pairs) - alone[a] - alone[b]);
    }
  }
  std::ranges::stable_sort(effects, {}, [](const Effect& effect) { return -effect.share; });
  return effects;
}

}  // namespace eegsweep::reports
