#include "host/engine/session_signals.hpp"

#include <algorithm>
#include <set>

#include "host/engine/rank.hpp"

namespace eegsweep::host {
namespace {

using SegmentId = std::pair<int, Index>;

/// The segments that hold trials, by their length.
std::map<Index, std::vector<SegmentId>> segments_by_length(const Session& session) {
  std::set<SegmentId> used;
  for (const auto& [recording, cue] : session.trials) {
    if (cue.segment >= 0 && session.recordings[recording].segments[cue.segment].finite)
      used.emplace(recording, cue.segment);
  }
  std::map<Index, std::vector<SegmentId>> by_length;
  for (const SegmentId& id : used)
    by_length[session.recordings[id.first].segments[id.second].samples].push_back(id);
  return by_length;
}

/// Evenly spaced samples of the whole session, which suffice to find its rank.
class RankProbe {
 public:
  RankProbe(Index channels, Index samples)
      : stride_(std::max<Index>(1, samples / std::max<Index>(1024, 16 * channels))),
        samples_(channels, (samples + stride_ - 1) / stride_) {}

  void add(const std::vector<double>& values, Index length) {
    for (Index first = 0; first < std::ssize(values); first += samples_.rows() * length) {
      const auto segment = RowMatrix::Map(&values[first], samples_.rows(), length);
      for (; next_ < length; next_ += stride_) samples_.col(taken_++) = segment.col(next_);
      next_ -= length;
    }
  }

  const Matrix& samples() const { return samples_; }

 private:
  Index stride_, next_ = 0, taken_ = 0;
  Matrix samples_;
};

/// Each loaded channel with the coarsest precision that any recording stores it in.
std::vector<datasets::Channel> coarsest_channels(const Cohort& cohort, const Session& session) {
  std::vector<datasets::Channel> channels(cohort.loaded_channels());
  for (const datasets::Recording& recording : session.recordings) {
    const std::vector<int> places = cohort.channels_in(recording);
    for (std::size_t c = 0; c < places.size(); ++c) {
      channels[c].resolution = std::max(channels[c].resolution, recording.channels[places[c]].resolution);
      channels[c].is_float32 = channels[c].is_float32 || recording.channels[places[c]].is_float32;
    }
  }
  return channels;
}

}  // namespace

SessionSignals::SessionSignals(Context& context, const Cohort& cohort, const Session& session) {
  const Index channels = cohort.loaded_channels();
  const auto by_length = segments_by_length(session);
  Index total = 0;
  for (const auto& [length, ids] : by_length) total += length * std::ssize(ids);
  RankProbe probe(channels, total);
  for (const auto& [length, ids] : by_length) {
    const Index per_piece =
        std::max<Index>(1, static_cast<Index>(context.batch_bytes) / (channels * length * 8));
    for (Index first = 0, last = 0; first < std::ssize(ids); first = last) {
      if (first % per_piece == 0)
        pieces.push_back(
            context.backend.allocate({std::min(per_piece, std::ssize(ids) - first), channels, length}));
      std::vector<Index> segments;
      const Index end = std::min(std::ssize(ids), (first / per_piece + 1) * per_piece);
      for (; last < end && ids[last].first == ids[first].first; ++last) {
        places[ids[last]] = {std::ssize(pieces) - 1, static_cast<int>(last % per_piece)};
        segments.push_back(ids[last].second);
      }

      const datasets::Recording& recording = session.recordings[ids[first].first];
      std::unique_lock lock(context.files, std::defer_lock);
      if (recording.epoched) lock.lock();
      const std::vector<double> values = recording.read(segments, cohort.channels_in(recording));
      lock = {};
      probe.add(values, length);
      context.backend.upload(values, pieces.back().view().slice(first % per_piece, last - first));
    }
  }
  raw_covariance = covariance_above_rounding(probe.samples(), coarsest_channels(cohort, session));
}

std::shared_ptr<const SessionSignals> SessionCache::get(Context& context, const Cohort& cohort,
                                                        const Session& session) {
  std::unique_lock lock(mutex_);
  Slot& slot = slots_[&session];
  lock.unlock();
  const std::scoped_lock loading(slot.loading);
  std::shared_ptr<const SessionSignals> signals = slot.signals.lock();
  if (!signals) slot.signals = signals = std::make_shared<const SessionSignals>(context, cohort, session);
  return signals;
}

const SessionSignals& SessionLease::of(Context& context, const Cohort& cohort, const Session& session) {
  if (session_ != &session) {
    const StageClock::Scope scope(context.clock, Stage::reading);
    signals_.reset();
    signals_ = cache_.get(context, cohort, session);
    session_ = &session;
  }
  return *signals_;
}

}  // namespace eegsweep::host
