// Variants that remove the least stationary directions first.

#include <algorithm>

#include <map>
#include <random>
#include "host/learning/filter_objectives.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

Parameter removed_parameter() {
  return {"removed_directions",
          Parameter::Kind::integer,
          2.0,
          "non-stationary directions to remove; two directions always stay",
          0,
          1e6};
}

class SubspaceCsp : public CspVariant {
 public:
  explicit SubspaceCsp(const Settings& settings)
      : CspVariant(settings), removed_(settings.integer("removed_directions")) {}

 private:
  /// Rows that span the stationary filters. `whitener` whitens the sum of the means.
  virtual Matrix stationary_basis(Contrast& contrast, const Matrix& whitener, Index removed) const = 0;

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const final {
    const Index removed = std::min(removed_, plain.rows() - 2);
    if (removed == 0) return {{plain}};
    return {
        {solve_pencil_within(stationary_basis(contrast, plain, removed), contrast.means[0], contrast.means[1])
             .filters}};
  }

  Index removed_;
};

/// The orthonormal rows along which the sum of the squares of some symmetric changes is least. All of them if
/// nothing changes.
Matrix steadiest_rows(const Matrix& squared_changes, Index removed) {
  const Index n = squared_changes.rows();
  if (squared_changes.trace() == 0) return Matrix::Identity(n, n);
  return all_eigenpairs(squared_changes).vectors.leftCols(n - removed).transpose();
}

/// Compares chunks of trials with the mean of their group.
class GroupwiseAnalysis : public SubspaceCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(), removed_parameter(), chunk_parameter()};
  }

  explicit GroupwiseAnalysis(const Settings& settings)
      : SubspaceCsp(settings), chunk_(settings.integer("chunk_trials")) {}

 protected:
  int chunk() const { return chunk_; }

  /// The closed form, in the coordinates of `whitener`.
  Matrix approximate_rows(const Contrast& contrast, std::span<const std::vector<int>> groups,
                          const Matrix& whitener, Index removed) const {
    Matrix changes = Matrix::Zero(whitener.rows(), whitener.rows());
    for (const std::vector<int>& group : groups) {
      const std::vector<Matrix> chunks = contrast.chunk_means(group, chunk_);
      if (chunks.size() == 1) continue;
      const Matrix mean = contrast.mean_of(group);
      for (const Matrix& chunk : chunks)
        changes += gram_of_rows(transformed_by(whitener, chunk - mean)) / std::ssize(chunks);
    }
    return steadiest_rows(changes, removed);
  }

 private:
  Matrix stationary_basis(Contrast& contrast, const Matrix& whitener, Index removed) const override {
    return product(approximate_rows(contrast, contrast.trials, whitener, removed), whitener);
  }

  int chunk_;
};

/// Samek et al. (2011), and with a weight on the divergence between the sides Samek et al. (2012a).
class GroupwiseKl final : public GroupwiseAnalysis {
 public:
  explicit GroupwiseKl(const Settings& settings)
      : GroupwiseAnalysis(settings),
        weight_(settings.is("spatial", "dssa-csp") ? settings.number("within_weight") : 1) {}

 private:
  /// Each class of each subject.
  static std::vector<std::vector<int>> groups_of(const Contrast& contrast) {
    const Split& split = *contrast.problem->split;
    const TrialSignals& signals = contrast.signals();
    std::map<std::pair<int, int>, std::vector<int>> members;
    for (std::size_t k = 0; k < split.train.size(); ++k)
      members[{signals.subjects[signals.sessions[split.train[k]]], split.train_labels[k]}].push_back(
          split.train[k]);
    std::vector<std::vector<int>> groups;
    groups.reserve(members.size());
    for (auto& [key, trials] : members) groups.push_back(std::move(trials));
    return groups;
  }

  Matrix stationary_basis(Contrast& contrast, const Matrix& whitener, Index removed) const override {
    const std::vector<std::vector<int>> groups = groups_of(contrast);
    const Matrix start = approximate_rows(contrast, groups, whitener, removed);
    if (start.rows() == whitener.rows()) return whitener;
    std::vector<Matrix> matrices;
    const auto add = [&](const Matrix& matrix) {
      matrices.push_back(transformed_by(whitener, matrix));
      return std::ssize(matrices) - 1;
    };
    std::vector<DivergenceTerm> terms;
    for (const std::vector<int>& group : groups) {
      const Index mean = add(contrast.mean_of(group));
      for (const Matrix& own : contrast.chunk_means(group, chunk()))
        terms.push_back({add(own), mean, -weight_});
    }
    for (DivergenceTerm& term : terms) term.weight /= std::ssize(terms);
    if (weight_ < 1) {
      const Index first = add(contrast.means[0]), second = add(contrast.means[1]);
      terms.insert(terms.end(), {{first, second, 1 - weight_}, {second, first, 1 - weight_}});
    }
    const Objective objective = [&](const Matrix& v) { return divergence_sum({}, matrices, terms, v); };
    return product(contrast.end_of(ascend(objective, start, max_steps())), whitener);
  }

  double weight_;
};

/// Von Bünau et al. (2010). Nothing here depends on a label, not even the coordinates of the random starts.
class UnlabelledAnalysis final : public GroupwiseAnalysis {
 public:
  using GroupwiseAnalysis::GroupwiseAnalysis;

 private:
  Matrix stationary_basis(Contrast& contrast, const Matrix& all_filters, Index removed) const override {
    constexpr int kStarts = 5;
    std::vector<int> in_time_order = contrast.problem->split->train;
    std::ranges::sort(in_time_order);
    std::vector<Matrix> epochs = contrast.chunk_means(in_time_order, 2 * chunk());
    Matrix mean = 0 * epochs.front();
    for (const Matrix& epoch : epochs) mean += epoch / std::ssize(epochs);
    const Matrix whitener = whitener_of(mean);
    const Index n = whitener.rows();
    if (epochs.size() == 1 || n < removed + 2) return all_filters;

    // The epochs' mean is now the identity, so their divergences from it sum to -Σ log det / 2.
    Matrix changes = Matrix::Zero(n, n);
    std::vector<DivergenceTerm> terms;
    for (Matrix& epoch : epochs) {
      epoch = transformed_by(whitener, epoch);
      changes += gram_of_rows(epoch - Matrix::Identity(n, n));
      terms.push_back({std::ssize(terms), std::ssize(epochs), -1});
    }
    epochs.emplace_back(Matrix::Identity(n, n));
    const Objective objective = [&](const Matrix& v) { return divergence_sum({}, epochs, terms, v); };

    std::mt19937 generator(0);
    std::normal_distribution<double> normal;
    Matrix best = contrast.end_of(ascend(objective, steadiest_rows(changes, removed), max_steps()));
    for (int start = 1; start < kStarts; ++start) {
      Matrix drawn(n - removed, n);
      for (Index k = 0; k < drawn.size(); ++k) drawn(k) = normal(generator);
      const Matrix found = contrast.end_of(ascend(objective, drawn, max_steps()));
      // Two climbs of one hill must not be told apart by rounding.
      if (objective(found).value > (1 - kFlatGradient) * objective(best).value) best = found;
    }
    return product(best, whitener);
  }
};

class SharedChanges final : public SubspaceCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), removed_parameter()}; }
  using SubspaceCsp::SubspaceCsp;

  ExtraData extra_data() const override { return ExtraData::other_subjects; }

 private:
  bool reads_matrices() const override { return false; }

  Matrix stationary_basis(Contrast& contrast, const Matrix& whitener, Index removed) const override {
    Matrix scatter = 0 * contrast.means[0];
    for (const std::span<const SourceSession> sessions : contrast.signals().sources_by_subject()) {
      const auto &first = sessions.front().halves, &last = sessions.back().halves;
      const Eigenpairs change =
          all_eigenpairs(sessions.size() == 1 ? Matrix(first[1] - first[0])
                                              : Matrix(last[0] + last[1] - first[0] - first[1]));
      std::vector<int> largest = ranked_by(change.values.cwiseAbs());
      largest.resize(removed);
      scatter += gram_of_rows(change.vectors(Eigen::all, largest));
    }
    // The filters that give nothing for the commonest changes.
    const Matrix seen = product(whitener, all_eigenpairs(scatter).vectors.rightCols(removed));
    return inner_products_of_columns(
        all_eigenpairs(gram_of_rows(seen)).vectors.leftCols(whitener.rows() - removed), whitener);
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> subspace_csp_stages() {
  const Parameter steps = max_steps_parameter();
  return {variant_entry<GroupwiseAnalysis>(
              "ssa-csp", "CSP within the subspace in which each class changes least, by a closed form"),
          variant_entry<UnlabelledAnalysis>(
              "ssa-csp-kl", "CSP within the subspace that stationary subspace analysis keeps", {steps}),
          variant_entry<GroupwiseKl>(
              "gssa-csp", "CSP within the subspace in which each class is most stationary", {steps}),
          variant_entry<GroupwiseKl>("dssa-csp",
                                     "CSP within a subspace that is both stationary and discriminative",
                                     {within_weight_parameter(), steps}),
          variant_entry<SharedChanges>("sscsp",
                                       "CSP that is blind to the directions in which other subjects change")};
}

}  // namespace eegsweep::host
