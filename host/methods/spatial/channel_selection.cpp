// Variants that keep a few channels, chosen on the training fold, and then fit CSP on those.

#include <algorithm>
#include <mutex>

#include "datasets/digest.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/sparse_csp.hpp"

namespace eegsweep::host {
namespace {

/// The channels that each round of an elimination has named so far, which follow from the class means alone.
/// They are noted with the trials, so that all counts of channels share one elimination. Folds may use theirs
/// side by side.
class SharedRounds {
 public:
  /// The `method` is any address that stands for it.
  SharedRounds(const void* method, const TrialSignals& signals, std::span<const Matrix> means)
      : method_(method), signals_(signals) {
    datasets::Digest digest;
    for (const Matrix& mean : means) digest.add_bytes(std::as_bytes(std::span(mean.data(), mean.size())));
    key_ = digest.hex();
  }

  /// Calls `play` unless the round is known. The rounds must be asked for in their order.
  std::vector<int> outcome(std::size_t round, const std::function<std::vector<int>()>& play) const {
    static std::mutex mutex;
    std::unique_lock lock(mutex);
    std::any& notes = signals_.progress[{method_, 0}];
    if (!notes.has_value()) notes = Notes();
    std::vector<std::vector<int>>& rounds = std::any_cast<Notes&>(notes)[key_];
    if (round < rounds.size()) return rounds[round];

    lock.unlock();
    std::vector<int> found = play();
    lock.lock();
    if (round == rounds.size()) rounds.push_back(found);
    return found;
  }

 private:
  using Notes = std::map<std::string, std::vector<std::vector<int>>>;

  const void* method_;
  const TrialSignals& signals_;
  std::string key_;
};

class ChannelSelection : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {choice("after_selection", "what follows the selection of channels",
                   {{"csp", "CSP of them", {fitted_pairs_parameter()}}, {"none", "they stay as they are"}})};
  }

  explicit ChannelSelection(const Settings& settings)
      : CspVariant(with_pairs(settings)),
        kept_(settings.is("spatial", "sparse-select") ? 0 : settings.integer("kept_channels")),
        fits_csp_(settings.is("after_selection", "csp")) {}

  bool needs_channels() const override { return true; }
  FilterChoice choose(int rank, int classes) const override {
    return fits_csp_ ? CspVariant::choose(rank, classes) : FilterChoice{kernels::sequence(rank), rank};
  }
  Index most_kept(Index channels) const override {
    return fits_csp_ ? CspVariant::most_kept(channels) : (kept_ > 0 ? std::min(kept_, channels) : channels);
  }

 protected:
  Index kept() const { return kept_; }
  virtual bool uses_backend() const { return false; }
  /// For the contrasts of one problem, of which there are more channels than are to stay.
  virtual std::vector<int> select(const Problems& problem, std::span<Contrast> contrasts) const = 0;

 private:
  static Settings with_pairs(Settings settings) {
    if (settings.is("after_selection", "none")) settings.set("pairs", pairs_parameter().fallback);
    return settings;
  }

  bool reads_matrices() const override { return false; }

  void prepare(const Problems& problems, std::span<Contrast> contrasts) const override {
    const Index n = problems.matrices.rows(), count = std::ssize(problems.list),
                each = std::ssize(contrasts) / count;
    const auto select_for = [&](Index p) {
      const std::span<Contrast> own = contrasts.subspan(p * each, each);
      if (std::ranges::any_of(own, [](const Contrast& one) { return one.fault != nullptr; })) return;
      std::vector<int> channels =
          n <= kept_ ? kernels::sequence(n)
                     : select({problems.backend, problems.matrices, problems.list.subspan(p, 1)}, own);
      std::ranges::sort(channels);
      for (Contrast& contrast : own) {
        for (const int channel : channels) contrast.choices.emplace_back("channel", channel);
      }
    };
    if (!uses_backend()) return for_each_costly(count, select_for);
    for (Index p = 0; p < count; ++p) select_for(p);
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    Matrix basis = Matrix::Zero(std::ssize(contrast.choices), plain.cols());
    for (Index k = 0; k < basis.rows(); ++k) basis(k, static_cast<Index>(contrast.choices[k].second)) = 1;
    if (contrast.label > 0) contrast.choices.clear();
    if (contrast.label > 0 && !fits_csp_) return {};
    if (basis.rows() == 0) return {};
    return {{fits_csp_ ? solve_pencil_within(basis, contrast.means[0], contrast.means[1]).filters : basis}};
  }

  /// Zero where the count is not given.
  Index kept_;
  bool fits_csp_;
};

/// The outer CSP filters of each contrast on some channels, as magnitudes in units of each channel's
/// deviation.
std::vector<Matrix> filter_weights(std::span<const Contrast> contrasts, const std::vector<int>& channels,
                                   Index pairs) {
  std::vector<Matrix> weights;
  for (const Contrast& contrast : contrasts) {
    const Matrix own = contrast.means[0](channels, channels), rest = contrast.means[1](channels, channels);
    weights.emplace_back(outer_rows(solve_pencil(own, rest).filters, pairs).cwiseAbs() *
                         (own + rest).diagonal().cwiseAbs().cwiseSqrt().asDiagonal());
  }
  return weights;
}

class ByCspRank final : public ChannelSelection {
 public:
  using ChannelSelection::ChannelSelection;

 private:
  /// The outermost filters take turns to name their strongest channel that is left.
  std::vector<int> select(const Problems& problem, std::span<Contrast> contrasts) const override {
    std::vector<std::vector<int>> rankings;
    for (const Matrix& weights : filter_weights(contrasts, kernels::sequence(problem.matrices.rows()), 1)) {
      for (Index row = 0; row < weights.rows(); ++row)
        rankings.push_back(ranked_by(weights.row(row).transpose()));
    }
    std::vector<int> channels;
    while (!rankings.empty() && std::ssize(channels) < kept()) {
      const int next = rankings[channels.size() % rankings.size()].front();
      for (std::vector<int>& ranking : rankings) std::erase(ranking, next);
      channels.push_back(next);
    }
    return channels;
  }
};

class ByRecursiveElimination final : public ChannelSelection {
 public:
  using ChannelSelection::ChannelSelection;

 private:
  std::vector<int> select(const Problems& problem, std::span<Contrast> contrasts) const override {
    std::vector<Matrix> means;
    for (const Contrast& contrast : contrasts)
      means.insert(means.end(), contrast.means.begin(), contrast.means.end());
    const SharedRounds rounds(&typeid(*this), *problem.list.front().signals, means);

    std::vector<int> channels = kernels::sequence(problem.matrices.rows());
    for (std::size_t round = 0; std::ssize(channels) > kept(); ++round) {
      const Index count = std::ssize(channels);
      channels = rounds.outcome(round, [&] { return by_weight(contrasts, channels); });
      channels.resize(std::max(kept(), count - std::max<Index>(1, count / 10)));
    }
    return channels;
  }

  /// The heaviest first.
  static std::vector<int> by_weight(std::span<const Contrast> contrasts, const std::vector<int>& channels) {
    Vector merit = Vector::Zero(std::ssize(channels));
    for (const Matrix& weights : filter_weights(contrasts, channels, 1))
      merit += weights.rowwise().normalized().colwise().squaredNorm();
    std::vector<int> best = ranked_by(merit);
    for (int& place : best) place = channels[place];
    return best;
  }
};

class ByRiemannianDistance final : public ChannelSelection {
 public:
  using ChannelSelection::ChannelSelection;

 private:
  bool uses_backend() const override { return true; }

  /// For each channel: the sum of the distances between the means without it. Those follow from CSP's
  /// eigenvalues, which the back end finds for many candidates at once.
  static Vector distances_without_each(kernels::Backend& backend, std::span<const Matrix> means,
                                       const std::vector<int>& channels) {
    constexpr Index kAtOnce = 32;
    const Index count = std::ssize(channels);
    Vector sums = Vector::Zero(count);
    for (Index first = 0; first < count; first += kAtOnce) {
      const Index slab = std::min(kAtOnce, count - first);
      std::vector<kernels::Batch> batches;
      for (const Matrix& mean : means) {
        std::vector<Matrix> parts;
        for (Index k = first; k < first + slab; ++k) {
          std::vector<int> others = channels;
          others.erase(others.begin() + k);
          parts.emplace_back(mean(others, others));
        }
        batches.push_back(uploaded_matrices(backend, parts));
      }
      kernels::Batch filters = backend.allocate(batches.front().view().shape()),
                     values = backend.allocate({slab, 1, count - 1});
      for (std::size_t a = 0; a < means.size(); ++a) {
        for (std::size_t b = 0; b < a; ++b) {
          backend.csp(batches[a], batches[b], filters, values, 0);
          const Eigen::ArrayXXd shares = Matrix::Map(backend.downloaded(values).data(), count - 1, slab);
          sums.segment(first, slab) +=
              (shares > 0 && shares < 1).select((shares / (1 - shares)).log(), 0).matrix().colwise().norm();
        }
      }
    }
    return sums;
  }

  std::vector<int> select(const Problems& problem, std::span<Contrast> contrasts) const override {
    // The means are taken within the rank, where they exist, and then seen from the channels.
    const Matrix total = contrasts.front().means[0] + contrasts.front().means[1];
    const Matrix basis = eigenpairs_above(total, 1e-10 * total.trace()).vectors;
    const kernels::Range trials = problem.list.front().matrices;
    kernels::Batch within = problem.backend.allocate({trials.count, basis.cols(), basis.cols()});
    problem.backend.congruence(problem.matrices, uploaded_matrix(problem.backend, basis.transpose()),
                               {&trials, 1}, within);
    const Problem local{{0, trials.count}, problem.list.front().split};
    const kernels::Groups classes = class_groups({&local, 1});
    kernels::Batch batch = problem.backend.allocate({classes.size(), basis.cols(), basis.cols()});
    if (const Fault* fault = fault_among(problem.backend.riemannian_mean(within, classes, batch, {}).get(),
                                         {0, classes.size()})) {
      for (Contrast& contrast : contrasts) contrast.fault = fault;
      return {};
    }
    std::vector<Matrix> means = downloaded_matrices(problem.backend, batch);
    for (Matrix& mean : means) mean = transformed_by(basis, mean);
    return survivors(problem, means);
  }

  std::vector<int> survivors(const Problems& problem, std::span<const Matrix> means) const {
    const SharedRounds rounds(&typeid(*this), *problem.list.front().signals, means);
    std::vector<int> channels = kernels::sequence(means.front().rows());
    for (std::size_t round = 0; std::ssize(channels) > kept(); ++round) {
      const std::vector<int> weakest = rounds.outcome(round, [&] {
        // Rounding must not decide between channels that are alike, as all are while the rank is short.
        const Vector distances = distances_without_each(problem.backend, means, channels);
        const auto is_farthest = [&](double one) { return one >= distances.maxCoeff() * (1 - 1e-9); };
        return std::vector{
            channels[std::find_if(distances.begin(), distances.end() - 1, is_farthest) - distances.begin()]};
      });
      std::erase(channels, weakest.front());
    }
    return channels;
  }
};

class BySparseFilters final : public ChannelSelection {
 public:
  explicit BySparseFilters(const Settings& settings)
      : ChannelSelection(settings), weight_(settings.number("l1_weight")) {}

 private:
  std::vector<int> select(const Problems& problem, std::span<Contrast> contrasts) const override {
    std::vector<int> channels = kernels::sequence(problem.matrices.rows());
    Vector use = Vector::Zero(std::ssize(channels));
    for (Contrast& contrast : contrasts) {
      const Matrix pair = outer_rows(solve_pencil(contrast.means[0], contrast.means[1]).filters, 1);
      if (pair.rows() > 0)
        use += jointly_sparse_filters(contrast, pair, weight_, max_steps()).cwiseAbs().colwise().sum();
    }
    std::erase_if(channels, [&](int channel) { return use[channel] == 0; });
    return channels;
  }

  double weight_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> channel_selection_stages() {
  const std::vector count{kept_channels_parameter()};
  return {
      variant_entry<ByCspRank>("csp-rank", "the channels of largest weight in the outermost CSP filters",
                               count),
      variant_entry<ByRecursiveElimination>(
          "rce-csp", "the channels that survive elimination by their CSP weights", count),
      variant_entry<ByRiemannianDistance>(
          "riemann-select", "the channels that keep the classes' Riemannian means farthest apart", count),
      variant_entry<BySparseFilters>("sparse-select", "the channels that a sparse pair of CSP filters uses",
                                     {l1_weight_parameter(), max_steps_parameter()})};
}

}  // namespace eegsweep::host
