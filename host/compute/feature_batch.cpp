#include "host/compute/feature_batch.hpp"

namespace eegsweep::host {
namespace {

using Branches = std::span<const BranchFeatures* const>;

void read_parts(Branches branches, Index fold, std::vector<FeatureLayout::Part>& parts) {
  parts.clear();
  for (int band = 0; band < std::ssize(branches); ++band) {
    for (const BranchFeatures::Part& part : branches[band]->parts_of(fold))
      parts.push_back({&part.extraction(), part.extraction().tables().columns(part.problem()), band});
  }
}

FeatureLayout layout_of(const SourceFeatures& source, Index fold) {
  FeatureLayout layout;
  layout.read(source, fold);
  return layout;
}

void add_problems(Branches branches, Index fold, std::span<FoldTables::Piece> pieces) {
  auto piece = pieces.begin();
  for (const BranchFeatures* branch : branches) {
    for (const BranchFeatures::Part& part : branch->parts_of(fold)) {
      piece->problems.push_back(part.problem());
      ++piece;
    }
  }
}

std::vector<FeatureOrigin> origins_of(const FeatureLayout& layout) {
  std::vector<FeatureOrigin> origins;
  origins.reserve(layout.columns());
  FeatureOrigin next{.band = -1};
  for (const auto& [extraction, columns, band] : layout.parts) {
    if (band != next.band) next = {.band = band};

    const Index signals = extraction->signals();
    for (Index j = 0; j < columns; ++j) {
      const int signal = extraction->is_paired() ? extraction->extractor().signal_of(j, signals) : -1;
      const Index to_partner = signal < 0 ? 0 : signals - 1 - 2 * signal;
      next.kind = extraction->extractor().kind_of(j, signals);
      next.partner = static_cast<int>(std::ssize(origins) + to_partner);
      origins.push_back(next);
      ++next.feature;
    }
    ++next.set;
  }
  return origins;
}

}  // namespace

void FeatureLayout::read(const SourceFeatures& source, Index fold) {
  read_parts(source.bands, fold, parts);
  read_parts(source.guides, fold, guides);
}

Index FeatureLayout::columns() const {
  Index total = 0;
  for (const Part& part : parts) total += part.columns;
  return total;
}

FeatureBatch::FeatureBatch(FeatureLayout layout) : layout_(std::move(layout)) {
  for (const FeatureLayout::Part& part : layout_.parts) pieces_.push_back({&part.extraction->tables(), {}});
  for (const FeatureLayout::Part& part : layout_.guides)
    guide_pieces_.push_back({&part.extraction->tables(), {}});
}

FeatureBatch::FeatureBatch(const SourceFeatures& source, Index fold, const Split& split)
    : FeatureBatch(layout_of(source, fold)) {
  add(source, fold, split);
}

void FeatureBatch::add(const SourceFeatures& source, Index fold, const Split& split) {
  splits_.push_back(&split);
  add_problems(source.bands, fold, pieces_);
  add_problems(source.guides, fold, guide_pieces_);
}

FoldFeatures FeatureBatch::join(const InnerFolds& inner) {
  const kernels::SharedFolds folds = folds_of(splits_);
  origins_ = std::make_shared<const std::vector<FeatureOrigin>>(origins_of(layout_));
  if (!guide_pieces_.empty()) guides_ = FoldTables::side_by_side(folds, guide_pieces_);
  return {FoldTables::side_by_side(folds, pieces_), splits_, &inner, *origins_,
          guide_pieces_.empty() ? nullptr : &guides_};
}

kernels::Deferred<std::vector<bool>> FeatureBatch::failures() const {
  std::vector<std::pair<std::shared_ptr<BatchFaults>, std::vector<int>>> parts;
  parts.reserve(pieces_.size() + guide_pieces_.size());
  for (std::size_t k = 0; k < pieces_.size(); ++k)
    parts.emplace_back(layout_.parts[k].extraction->faults(), pieces_[k].problems);
  for (std::size_t k = 0; k < guide_pieces_.size(); ++k)
    parts.emplace_back(layout_.guides[k].extraction->faults(), guide_pieces_[k].problems);

  return kernels::Deferred<std::vector<bool>>::from([parts = std::move(parts), count = size()] {
    std::vector<bool> has_failed(count);
    for (const auto& [faults, problems] : parts) {
      faults->settle(&kLeftToHost);
      for (Index k = 0; k < count; ++k) {
        if ((*faults)[problems[k]] != nullptr) has_failed[k] = true;
      }
    }
    return has_failed;
  });
}

}  // namespace eegsweep::host
