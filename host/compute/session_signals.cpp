#include "host/compute/session_signals.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>

#include "host/compute/rank.hpp"

namespace eegsweep::host {
namespace {

using SegmentId = std::pair<int, Index>;

/// The segments that hold trials, by their length.
std::map<Index, std::vector<SegmentId>> segments_by_length(const Session& session) {
  std::set<SegmentId> used;
  for (const Trial& trial : session.trials) {
    if (trial.cue.flaw == datasets::Flaw::none) used.emplace(trial.recording, trial.cue.segment);
  }
  std::map<Index, std::vector<SegmentId>> by_length;
  for (const SegmentId& id : used)
    by_length[session.recordings[id.first].segments[id.second].samples].push_back(id);
  return by_length;
}

/// Evenly spaced samples of the whole session, which suffice to find its rank.
class RankProbe {
 public:
  RankProbe(Index channels, Index stored_channels, Index samples)
      : stride_(std::max<Index>(1, samples / std::max<Index>(1024, 16 * stored_channels))),
        samples_(channels, (samples + stride_ - 1) / stride_) {}

  void add(std::span<const double> values, Index length) {
    const auto segment = RowMatrix::Map(values.data(), samples_.rows(), length);
    for (; next_ < length; next_ += stride_) samples_.col(taken_++) = segment.col(next_);
    next_ -= length;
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

SessionSignals::SessionSignals(kernels::Backend& backend, double piece_bytes, const Cohort& cohort,
                               const Session& session) {
  const Index channels = cohort.loaded_channels();
  const auto by_length = segments_by_length(session);
  Index total = 0;
  for (const auto& [length, ids] : by_length) total += length * std::ssize(ids);
  // The stride must not depend on which channels other configurations load.
  RankProbe probe(channels, std::ssize(session.recordings.front().channels), total);
  for (const datasets::Recording& recording : session.recordings)
    places_.emplace_back(recording.segments.size());
  std::map<int, std::vector<std::pair<Index, Place>>> by_recording;
  for (const auto& [length, ids] : by_length) {
    const Index per_piece = std::max<Index>(1, static_cast<Index>(piece_bytes) / (channels * length * 8));
    for (Index k = 0; k < std::ssize(ids); ++k) {
      if (k % per_piece == 0)
        pieces.push_back(backend.allocate({std::min(per_piece, std::ssize(ids) - k), channels, length}));
      const auto [recording, segment] = ids[k];
      const Place place{std::ssize(pieces) - 1, static_cast<int>(k % per_piece)};
      places_[recording][segment] = place;
      by_recording[recording].emplace_back(segment, place);
    }
  }
  std::vector<double> buffer;
  for (auto& [number, segments] : by_recording) {
    const datasets::Recording& recording = session.recordings[number];
    const datasets::SampleReader read = recording.open();
    const std::vector<int> wanted = cohort.channels_in(recording);
    std::ranges::sort(segments, {}, [](const auto& entry) { return entry.first; });
    for (const auto& [index, place] : segments) {
      const datasets::Segment& segment = recording.segments[index];
      const auto read_segment = [&](std::span<double> values) {
        read(segment.first, segment.samples, wanted, values.data());
        probe.add(values, segment.samples);
      };
      backend.upload_from(read_segment, buffer, pieces[place.piece].view().slice(place.signal, 1));
    }
  }
  raw_covariance = covariance_above_rounding(probe.samples(), coarsest_channels(cohort, session));
}

SessionSignals::SessionSignals(kernels::Backend& device, kernels::Backend& main_memory,
                               std::shared_ptr<const SessionSignals> original)
    : raw_covariance(original->raw_covariance), places_(original->places_), original_(std::move(original)) {
  std::vector<double> values;
  for (const kernels::Batch& source : original_->pieces) {
    const kernels::Shape shape = source.view().shape();
    const kernels::BatchView target = pieces.emplace_back(device.allocate(shape));
    // About a megabyte at a time stays in the cache.
    const Index at_once = std::max<Index>(1, (1 << 17) / shape.matrix_size());
    for (Index first = 0; first < shape.count; first += at_once) {
      const Index count = std::min(at_once, shape.count - first);
      values.resize(count * shape.matrix_size());
      main_memory.download(source.view().slice(first, count), values);
      device.upload_later(values, target.slice(first, count));
    }
  }
}

SessionSignals::Place SessionSignals::place_of(int recording, Index segment) const {
  const std::optional<Place>& place = places_.at(recording).at(segment);
  if (!place) throw std::out_of_range("a trial lies in a segment that was not loaded");
  return *place;
}

std::shared_ptr<const SessionSignals> SessionCache::get(Context& context, const Cohort& cohort,
                                                        const Session& session) {
  kernels::Backend& backend = context.backend;
  if (backend.capacity().device_bytes == 0) return shared(backend, context.batch_bytes, cohort, session);

  // To share the device's copy, its workers would have to wait for each other's queues. A copy in main memory
  // pays where every job passes through many sessions. A single session is read by each worker that needs it.
  if (cohort.sessions().size() == 1)
    return std::make_shared<const SessionSignals>(backend, context.batch_bytes, cohort, session);
  return std::make_shared<const SessionSignals>(backend, *main_memory_,
                                                shared(*main_memory_, context.batch_bytes, cohort, session));
}

std::shared_ptr<const SessionSignals> SessionCache::shared(kernels::Backend& backend, double piece_bytes,
                                                           const Cohort& cohort, const Session& session) {
  std::unique_lock lock(mutex_);
  Slot& slot = slots_[&session];
  lock.unlock();
  const std::scoped_lock loading(slot.loading);
  std::shared_ptr<const SessionSignals> signals = slot.signals.lock();
  if (!signals)
    slot.signals = signals = std::make_shared<const SessionSignals>(backend, piece_bytes, cohort, session);
  return signals;
}

const SessionSignals& SessionLoader::of(Context& context, const Cohort& cohort, const Session& session) {
  if (session_ != &session) {
    const StageClock::Scope scope(context.clock, Stage::reading);
    const double waited = context.backend.seconds_waited();
    // If the device has no room for the next session, the loader must not claim to hold the last.
    session_ = nullptr;
    signals_.reset();
    signals_ = cache_.get(context, cohort, session);
    // A wait for earlier kernels belongs to their stages.
    context.clock.add(Stage::reading, waited - context.backend.seconds_waited());
    session_ = &session;
  }
  return *signals_;
}

}  // namespace eegsweep::host
