// k nearest neighbours on the manifold, as features for the classifier "nearest".

#include <algorithm>

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// For each class, how many of a trial's nearest training trials belong to another. A training trial is no
/// neighbour of its own.
class NeighbourVotes final : public FoldwiseExtractor {
 public:
  explicit NeighbourVotes(const Settings& settings)
      : voters_(settings.integer("voters")), test_only_(settings.is("classifier", "nearest")) {}

  std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& fits) const override {
    std::vector<FeatureBlock> blocks;
    blocks.reserve(problems.list.size());
    for (Index p = 0; p < std::ssize(problems.list); ++p) blocks.push_back(block_of(problems, p, fits));
    return blocks;
  }
  Index feature_count(Index /*signals*/, int classes) const override { return classes; }
  bool needs_full_rank() const override { return true; }

 private:
  static kernels::Batch gathered(const Problems& problems, Index problem, std::span<const int> trials) {
    const kernels::Range range = problems.list[problem].matrices;
    kernels::Batch out =
        problems.backend.allocate({std::ssize(trials), problems.matrices.rows(), problems.matrices.cols()});
    problems.backend.gather(problems.matrices.slice(range.first, range.count), trials,
                            kernels::sequence(out.view().shape().matrix_size()), out);
    return out;
  }

  FeatureBlock block_of(const Problems& problems, Index p, StageFits& fits) const {
    // Bounds the distances that exist at once.
    constexpr Index kPairsAtOnce = 1 << 16;
    kernels::Backend& backend = problems.backend;
    const Split& split = *problems.list[p].split;
    const std::vector<int> labels = as_integers(
                               fits.array(p, "labels", [&] { return as_column(split.train_labels); })),
                           rows = all_trials_of(split);
    const Index n = problems.matrices.rows(), known = std::ssize(labels), trained = std::ssize(split.train);
    kernels::Batch training = gathered(problems, p, split.train);
    if (!fits.are_transient()) {
      const Matrix stored = fits.array(p, "trials", [&] {
        return Matrix(Matrix::Map(backend.downloaded(training).data(), n * n, known));
      });
      training = backend.uploaded(std::span(stored.data(), stored.size()), {known, n, n});
    }
    FeatureBlock block{nullptr, Matrix::Zero(std::ssize(rows), split.classes)};
    for (Index first = test_only_ ? trained : 0, count = 0; first < std::ssize(rows); first += count) {
      count = std::min(std::ssize(rows) - first, 1 + kPairsAtOnce / known);
      kernels::Groups everyone;
      for (Index k = 0; k < count; ++k) everyone.add_range({0, known});
      kernels::Batch batch = backend.allocate({count * known, 1, 1});
      const auto statuses = backend.riemannian_distance(
          training, everyone, gathered(problems, p, std::span(rows).subspan(first, count)), batch);
      const std::vector<double> distances = backend.downloaded(batch);
      block.fault = fault_among(statuses.get(), {0, count * known});
      if (block.fault != nullptr) return block;
      for (Index row = first; row < first + count; ++row)
        block.values.row(row) = votes_against(Vector::Map(&distances[(row - first) * known], known), labels,
                                              row < trained ? row : -1, split.classes);
    }
    return block;
  }

  RowVector votes_against(const Vector& distances, std::span<const int> labels, Index itself,
                          int classes) const {
    std::vector<int> nearest = ranked_by(-distances);
    std::erase(nearest, itself);
    nearest.resize(std::min<std::size_t>(voters_, nearest.size()));
    RowVector votes = RowVector::Constant(classes, static_cast<double>(nearest.size()));
    for (const int trial : nearest) --votes[labels[trial]];
    return votes;
  }

  int voters_;
  /// The nearest-mean rule fits nothing, so the training trials' votes would go unread.
  bool test_only_;
};

}  // namespace

StageEntry<Extractor> neighbour_votes_stage() {
  return stage_entry<Extractor, NeighbourVotes>(
      {"votes",
       "for each class, how many of the nearest training trials by Riemannian distance are of another",
       {{"voters", Parameter::Kind::integer, 5.0, "how many trials vote, at most as many as train", 1,
         1e6}}});
}

}  // namespace eegsweep::host
