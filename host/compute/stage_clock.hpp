#pragma once

#include <array>
#include <atomic>
#include <chrono>

#include "kernels/backend.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::host {

enum class Stage : std::uint8_t {
  reading,
  filtering,
  covariance,
  spatial,
  features,
  selection,
  classifier,
  scoring,
  writing
};

/// Sums the time that all threads spend in each stage.
class StageClock {
 public:
  StageClock() = default;
  StageClock(const StageClock&) = delete;
  StageClock& operator=(const StageClock&) = delete;

  void add(Stage stage, double seconds) { seconds_[static_cast<std::size_t>(stage)] += seconds; }
  /// For a back end to add to once it knows.
  kernels::SharedSeconds shared(Stage stage) { return {owner_, &seconds_[static_cast<std::size_t>(stage)]}; }
  void add(const StageClock& other) {
    for (std::size_t s = 0; s < seconds_.size(); ++s) seconds_[s] += other.seconds_[s];
  }

  double seconds(Stage stage) const { return seconds_[static_cast<std::size_t>(stage)]; }

  /// Hands `change` all the times, to alter as it likes.
  template <class Change>
  void revise(Change change) {
    std::vector<double> all(seconds_.begin(), seconds_.end());
    change(all);
    for (std::size_t s = 0; s < all.size(); ++s) seconds_[s] = all[s];
  }

  /// Times its own lifetime, for work on the host.
  class Scope {
   public:
    Scope(StageClock& clock, Stage stage) : clock_(clock), stage_(stage) {}
    ~Scope() {
      clock_.add(stage_, std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count());
    }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    StageClock& clock_;
    Stage stage_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  };

  std::vector<reports::StageTime> times() const {
    std::vector<reports::StageTime> times(kNames.size());
    for (std::size_t s = 0; s < kNames.size(); ++s) times[s] = {kNames[s], seconds_[s]};
    return times;
  }

 private:
  static constexpr std::array kNames{"reading",   "filtering",  "covariance", "spatial filters", "features",
                                     "selection", "classifier", "scoring",    "writing"};

  using Seconds = std::array<std::atomic<double>, kNames.size()>;

  std::shared_ptr<Seconds> owner_ = std::make_shared<Seconds>();
  Seconds& seconds_ = *owner_;
};

}  // namespace eegsweep::host
