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

  /// Returns its number.
  int drop_weakest() {
    const int weakest = channels_[ranked_by(mean_weights()).back()].number;
    drop(weakest);
    return weakest;
  }
  void drop(int number) {
    std::erase_if(channels_, [&](const Channel& channel) { return channel.number == number; });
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

  Selection selection() const {
    Selection kept{.columns = {}, .fault = has_failed_ ? &kNotConverged : nullptr};
    for (const Channel& channel : channels_) {
      kept.columns.insert(kept.columns.end(), channel.columns.begin(), channel.columns.end());
      kept.tuned.emplace_back("channel", channel.number);
    }
    std::ranges::sort(kept.columns);
    return kept;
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

/// Its one order has the channels that have been dropped so far, so that all counts share one elimination.
class SurvivingChannels final : public FoldwiseSelector {
 public:
  explicit SurvivingChannels(const Settings& settings) : kept_(settings.integer("kept_channels")) {}

  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    shared.orders.resize(1);
    std::vector<int>& dropped = shared.orders.front();
    Elimination channels(table);
    for (std::size_t step = 0; channels.size() > kept_; ++step) {
      if (step < dropped.size()) {
        channels.drop(dropped[step]);
        continue;
      }
      const int weakest = channels.drop_weakest();
      if (channels.has_failed()) break;
      dropped.push_back(weakest);
    }
    return channels.selection();
  }

 private:
  int kept_;
};

/// Each count has an elimination of its own, since the rescaling spares that many channels.
class RescaledChannels final : public FoldwiseSelector {
 public:
  explicit RescaledChannels(const Settings& settings) : kept_(settings.integer("kept_channels")) {}

  Selection choose(const FeatureTable& table, Rankings& /*shared*/) const override {
    // The rescaling stalls at some 25 channels, so elimination takes over after this many rounds.
    constexpr int kRounds = 20;
    Elimination channels(table);
    for (int round = 0; round < kRounds && channels.size() > kept_; ++round) channels.rescale(kept_);
    channels.forget_scales();
    while (channels.size() > kept_ && !channels.has_failed()) channels.drop_weakest();
    return channels.selection();
  }

 private:
  int kept_;
};

}  // namespace

StageEntry<Selector> surviving_channels_stage() {
  // The results get no column for the count that was used, since the spatial filters declare this key first.
  Parameter count = kept_channels_parameter();
  count.is_count_kept = true;
  return stage_entry<Selector, SurvivingChannels>(
      {"rce", "the channels that survive recursive elimination by a linear SVM", {count}});
}

StageEntry<Selector> zero_norm_channels_stage() {
  return stage_entry<Selector, RescaledChannels>(
      {"zero-norm",
       "the channels that survive repeated scaling by their SVM weights, and then rce",
       {kept_channels_parameter()}});
}

}  // namespace eegsweep::host
