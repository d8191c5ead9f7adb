// Selectors that keep or drop all the features of a channel at once (Lal et al. 2004).

#include <algorithm>
#include <map>
#include <tuple>

#include "host/methods/shared_keys.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/svm.hpp"

namespace eegsweep::host {
namespace {

/// The channels that are still in, each with all its features.
class Elimination {
 public:
  explicit Elimination(const FeatureTable& table)
      : table_(table), features_(standardized(matrix_of(table.train))) {
    // Within a kind, the features follow the channels.
    std::map<std::tuple<int, int, int>, int> seen;
    for (int column = 0; column < features_.cols(); ++column) {
      const FeatureOrigin& origin = table.origins[column];
      const int channel = seen[{origin.band, origin.set, origin.kind}]++;
      if (channel == std::ssize(channels_)) channels_.push_back({channel, {}});
      channels_[channel].columns.push_back(column);
    }
  }

  Index size() const { return std::ssize(channels_); }
  bool has_failed() const { return has_failed_; }

  void drop_weakest() {
    const Vector weights = mean_weights();
    channels_.erase(channels_.begin() + ranked_by(weights).back());
  }

  /// One round of Weston et al. (2003): weak channels shrink, and vanish in the end. At least `least` stay.
  void rescale(Index least) {
    constexpr double kLeastScale = 1e-6;
    const Vector weights = mean_weights();
    if (!(weights.maxCoeff() > 0)) return;
    Vector scales(size());
    for (Index k = 0; k < size(); ++k) scales[k] = channels_[k].scale *= weights[k] / weights.maxCoeff();
    const double limit = std::min(kLeastScale, scales[ranked_by(scales)[least - 1]]);
    std::erase_if(channels_, [&](const Channel& channel) { return channel.scale < limit; });
  }

  void forget_scales() {
    for (Channel& channel : channels_) channel.scale = 1;
  }

  void report(Rankings& shared) const {
    std::vector<int>& columns = shared.orders.emplace_back();
    for (const Channel& channel : channels_) {
      columns.insert(columns.end(), channel.columns.begin(), channel.columns.end());
      shared.tuned.emplace_back("channel", channel.number);
    }
    std::ranges::sort(columns);
    if (has_failed_) shared.fault = &kNotConverged;
  }

 private:
  struct Channel {
    int number;
    std::vector<int> columns;
    double scale = 1;
  };

  /// Each channel's mean |weight| in a linear SVM with c = 1 on the scaled features.
  Vector mean_weights() {
    std::vector<int> columns;
    std::vector<double> scales;
    for (const Channel& channel : channels_) {
      columns.insert(columns.end(), channel.columns.begin(), channel.columns.end());
      scales.resize(columns.size(), channel.scale);
    }
    const Matrix scaled =
        features_(Eigen::all, columns) * Vector::Map(scales.data(), std::ssize(scales)).asDiagonal();
    const std::optional<LinearModel> machines =
        fit_linear_machines(scaled, {table_.labels(), Vector::Ones(table_.classes())}, 1);
    has_failed_ |= !machines;
    Vector means = Vector::Zero(size());
    for (Index k = 0, first = 0; machines && k < size(); first += std::ssize(channels_[k++].columns))
      means[k] = machines->weights.middleRows(first, std::ssize(channels_[k].columns)).cwiseAbs().mean();
    return means;
  }

  const FeatureTable& table_;
  Matrix features_;
  std::vector<Channel> channels_;
  bool has_failed_ = false;
};

class SurvivingChannels final : public FoldwiseSelector {
 public:
  explicit SurvivingChannels(const Settings& settings)
      : kept_(settings.integer("kept_channels")),
        rounds_(settings.is("selector", "zero-norm") ? kZeroNormRounds : 0) {}

  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    if (shared.orders.empty()) {
      Elimination channels(table);
      for (int round = 0; round < rounds_ && channels.size() > kept_; ++round) channels.rescale(kept_);
      channels.forget_scales();
      while (channels.size() > kept_ && !channels.has_failed()) channels.drop_weakest();
      channels.report(shared);
    }
    return {shared.orders.front(), 0, shared.fault};
  }

 private:
  /// The rescaling stalls at some 25 channels, so elimination takes over after this many.
  static constexpr int kZeroNormRounds = 20;

  int kept_, rounds_;
};

}  // namespace

StageEntry<Selector> surviving_channels_stage() {
  return stage_entry<Selector, SurvivingChannels>(
      {"rce",
       "the channels that survive recursive elimination by a linear SVM",
       {kept_channels_parameter()}});
}

StageEntry<Selector> zero_norm_channels_stage() {
  return stage_entry<Selector, SurvivingChannels>(
      {"zero-norm",
       "the channels that survive repeated scaling by their SVM weights, and then rce",
       {kept_channels_parameter()}});
}

}  // namespace eegsweep::host
