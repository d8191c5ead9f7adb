#include "host/compute/fold_tables.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

using Branches = Features::Branches;

bool have_same_columns(const Branches& bands, Index fold, Index other) {
  const auto layout = [](const BranchFeatures::Part& part) {
    return std::tuple(part.values.cols(), part.signals, part.paired);
  };
  return std::ranges::all_of(bands, [&](const std::vector<BranchFeatures>* band) {
    return std::ranges::equal((*band)[fold].parts, (*band)[other].parts, {}, layout, layout);
  });
}

/// Every part of every branch, side by side.
Tables joined_parts(const Branches& branches, std::span<const Fold> folds) {
  Tables tables(std::ssize(folds), [&](Index k) {
    kernels::TableShape shape{0, 0};
    for (const auto* branch : branches) {
      for (const BranchFeatures::Part& part : (*branch)[folds[k].place].parts)
        shape = {part.values.rows(), shape.cols + part.values.cols()};
    }
    return shape;
  });
  for (Index k = 0; k < tables.size(); ++k) {
    double* next = tables.writable(k).values;
    for (const auto* branch : branches) {
      for (const BranchFeatures::Part& part : (*branch)[folds[k].place].parts)
        next = std::copy_n(part.values.data(), part.values.size(), next);
    }
  }
  return tables;
}

}  // namespace

void describe_columns(const Extractor& extractor, const BranchFeatures& features, int band,
                      std::vector<FeatureOrigin>& origins) {
  int feature = 0;
  for (const BranchFeatures::Part& part : features.parts) {
    for (Index j = 0; j < part.values.cols(); ++j) {
      const int signal = part.paired ? extractor.signal_of(j, part.signals) : -1;
      const Index to_partner = signal < 0 ? 0 : part.signals - 1 - 2 * signal;
      origins.push_back({band, feature++, extractor.kind_of(j, part.signals),
                         static_cast<int>(std::ssize(origins) + to_partner),
                         static_cast<int>(&part - features.parts.data())});
    }
  }
}

FoldTables::FoldTables(const Features& features, Index request, const FeatureSource& source,
                       std::span<const Fold> folds, const InnerFolds& inner) {
  const Branches bands = features.of(request, source.bands), guides = features.of(request, source.guides);
  const bool is_one_part = bands.size() == 1 && std::ranges::all_of(folds, [&](Fold fold) {
                             return (*bands.front())[fold.place].parts.size() == 1;
                           });
  if (!is_one_part) joined_ = joined_parts(bands, folds);
  if (!guides.empty()) guides_ = joined_parts(guides, folds);
  training_.reserve(folds.size());
  tests_.reserve(folds.size());
  for (Index k = 0; k < std::ssize(folds); ++k) {
    const Index fold = folds[k].place, trained = std::ssize(folds[k].split->train);
    if (k == 0 || !have_same_columns(bands, fold, folds[k - 1].place)) {
      origins_.emplace_back();
      for (int band = 0; band < std::ssize(bands); ++band)
        describe_columns(*source.bands[band]->extractor, (*bands[band])[fold], band, origins_.back());
    }
    const Table all = is_one_part ? table_of((*bands.front())[fold].parts.front().values) : joined_[k];
    training_.push_back({all.top(trained), folds[k].split, &inner, origins_.back(),
                         guides.empty() ? Table() : guides_[k].top(trained)});
    tests_.push_back(all.below(trained));
  }
}

}  // namespace eegsweep::host
