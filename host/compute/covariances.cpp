#include "host/compute/covariances.hpp"

#include <algorithm>
#include "host/compute/estimation.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The session's trials, and the steps of their time courses.
std::vector<Index> observations_in(const TrialSet& trials, Index session) {
  std::vector<Index> found;
  found.reserve(trials.ranges[session].count);
  for (const kernels::Range range : {trials.ranges[session], trials.course_of(trials.ranges[session])}) {
    for (Index k = range.first; k < range.first + range.count; ++k) found.push_back(k);
  }
  return found;
}

}  // namespace

Covariances::Covariances(Context& context, SessionLoader& loader, const Cohort& cohort,
                         const std::set<Input>& inputs) {
  std::set<const FilterNode*> distinct;
  const auto reserve = [](Store& store, const FilterNode* filter) {
    store.slots.try_emplace(filter, std::ssize(store.slots));
  };
  for (const Input& input : inputs) {
    distinct.insert(input.filter);
    reserve(covariances_[{input.trials, input.spec->embedding}], input.filter);
    if (input.spec->needs_fourth_moments())
      reserve(fourth_moments_[{input.trials, input.spec}], input.filter);
    if (input.spec->reads_samples()) signals_[input].resize(input.trials->size());
  }
  for (auto& [key, store] : covariances_) {
    const Index n = cohort.loaded_channels() * key.second.copies();
    store.batch = context.backend.allocate_packed(std::ssize(store.slots) * key.first->size(), n);
  }
  for (auto& [key, store] : fourth_moments_)
    store.batch = context.backend.allocate({std::ssize(store.slots) * key.first->size(), 1, 1});

  const std::vector<const FilterNode*> filters(distinct.begin(), distinct.end());
  raw_.resize(cohort.sessions().size());
  const Index at_once = std::min<Index>(context.sessions_at_once, std::ssize(raw_));
  const auto take_session = [&](SessionLoader& own, Index s) {
    add_session(context, own.of(context, cohort, cohort.sessions()[s]), cohort, s, filters);
  };
  if (at_once == 1) {
    for (Index s = 0; s < std::ssize(raw_); ++s) take_session(loader, s);
    return;
  }

  // On a device each thread has a queue of its own. None may write to the stores before they exist, or after
  // this thread has gone on to use them, or to free them after a failure. Waiting after each session also
  // keeps its pinned memory small.
  context.backend.wait();
  std::atomic<Index> next = 0;
  kernels::parallel_for(at_once, kernels::kCostOfOwnThread, [&](Index first, Index) {
    SessionLoader helper(loader.cache());
    try {
      for (Index s = next++; s < std::ssize(raw_); s = next++) {
        take_session(first == 0 ? loader : helper, s);
        context.backend.wait();
      }
    } catch (...) {
      context.backend.wait();
      throw;
    }
  });
}

void Covariances::add_session(Context& context, const SessionSignals& source, const Cohort& cohort, Index s,
                              std::span<const FilterNode* const> filters) {
  raw_[s] = source.raw_covariance;
  std::vector<kernels::IirFilter> designs;
  designs.reserve(filters.size());
  for (const FilterNode* filter : filters)
    designs.push_back(filter->design(cohort.sessions()[s].sfreq(), cohort.sessions()[s].has_offset()));
  const std::vector<std::vector<kernels::Stretches>> wanted = windows_by_piece(source, s);
  for (Index p = 0; p < std::ssize(source.pieces); ++p) {
    const kernels::Shape shape = source.pieces[p].view().shape();
    const Index at_once = std::max<Index>(1, static_cast<Index>(context.batch_bytes) / (8 * shape.size()));
    for (Index first = 0; first < std::ssize(filters); first += at_once) {
      const Index count = std::min(at_once, std::ssize(filters) - first);
      kernels::Batch signals = context.backend.allocate({count * shape.count, shape.rows, shape.cols});
      context.queue(Stage::filtering, [&] {
        context.backend.filter_stretches(source.pieces[p], std::span(designs).subspan(first, count),
                                         wanted[p], signals);
      });
      context.queue(Stage::covariance,
                    [&] { take_from(context, {s, p, &source, filters.subspan(first, count), signals}); });
    }
  }
}

std::vector<std::vector<kernels::Stretches>> Covariances::windows_by_piece(const SessionSignals& source,
                                                                           Index session) const {
  std::vector<std::vector<kernels::Stretches>> wanted;
  wanted.reserve(source.pieces.size());
  for (const kernels::Batch& piece : source.pieces) wanted.emplace_back(piece.view().count());
  std::set<const TrialSet*> trial_sets;
  for (const auto& [key, store] : covariances_) trial_sets.insert(key.first);
  for (const TrialSet* trials : trial_sets) {
    for (const Index k : observations_in(*trials, session)) {
      const Observation& observation = trials->observations[k];
      const SessionSignals::Place place = source.place_of(observation.recording, observation.segment);
      wanted[place.piece][place.signal].reserve(trial_sets.size());
      wanted[place.piece][place.signal].push_back({observation.first_sample, trials->lengths[session]});
    }
  }
  return wanted;
}

kernels::Windows Covariances::Filtered::windows(const TrialSet& trials, const Embedding& embedding,
                                                const std::map<const FilterNode*, Index>& slots) const {
  kernels::Windows windows{{}, embedding.length_in(trials.lengths[session]), embedding.shifts};
  const Index per_filter = signals.count() / std::ssize(filters);
  std::vector<kernels::Cut> unfiltered;
  unfiltered.reserve(trials.ranges[session].count);
  for (const Index k : observations_in(trials, session)) {
    const Observation& observation = trials.observations[k];
    const SessionSignals::Place place = source->place_of(observation.recording, observation.segment);
    if (place.piece == piece)
      unfiltered.push_back(
          {place.signal,
           static_cast<int>(observation.first_sample + embedding.start_in(trials.lengths[session])),
           static_cast<int>(k)});
  }
  windows.cuts.reserve(filters.size() * unfiltered.size());
  for (Index f = 0; f < std::ssize(filters); ++f) {
    const auto slot = slots.find(filters[f]);
    if (slot == slots.end()) continue;
    for (const kernels::Cut cut : unfiltered)
      windows.cuts.push_back({static_cast<int>(f * per_filter + cut.signal), cut.first_sample,
                              static_cast<int>(slot->second * trials.size() + cut.output)});
  }
  return windows;
}

void Covariances::take_from(Context& context, const Filtered& filtered) {
  // The windows of sweeps mostly start and end at multiples of this.
  constexpr double kSecondsOfBlock = 0.5, kLeastSamples = 16;
  constexpr double kLongestBlock = 1 << 20;
  const Session& session = covariances_.begin()->first.first->cohort->sessions()[filtered.session];

  std::map<std::vector<int>, std::vector<kernels::CuedWindows>> by_shifts;
  for (auto& [key, store] : covariances_) {
    const auto& [trials, embedding] = key;
    by_shifts[embedding.shifts].push_back({.windows = filtered.windows(*trials, embedding, store.slots),
                                           .start = session.sample_at(trials->window.low) +
                                                    embedding.start_in(trials->lengths[filtered.session]),
                                           .out = store.batch});
  }
  for (const auto& [shifts, windows] : by_shifts) {
    // Stacked channels make large matrices, whose blocks cost as much to join as to multiply. So their only
    // edge is at the cue.
    const double block =
        shifts.size() > 1 ? kLongestBlock : std::max(kLeastSamples, kSecondsOfBlock * session.sfreq());
    context.backend.covariances_from_blocks(filtered.signals, windows, block);
  }

  for (auto& [key, store] : fourth_moments_) {
    const auto& [trials, spec] = key;
    context.backend.fourth_moment(filtered.signals, filtered.windows(*trials, spec->embedding, store.slots),
                                  trials->cohort->places_of(spec->channels),
                                  spec->reference == Reference::average, store.batch);
  }
  if (!signals_.empty()) copy_signals(context, filtered);
}

void Covariances::copy_signals(Context& context, const Filtered& filtered) {
  for (auto& [input, kept] : signals_) {
    copy_windows(context.backend, filtered.signals, input.trials->cohort->places_of(input.spec->channels),
                 filtered.windows(*input.trials, input.spec->embedding, {{input.filter, 0}}), kept);
  }
}

kernels::ConstBatchView Covariances::slice(const Store& store, const Input& input, Index bands) {
  const Index each = input.trials->size();
  return store.batch.view().slice(store.slots.at(input.filter) * each, bands * each);
}

bool Covariances::follows(const Input& first, const Input& second) const {
  if (first.trials != second.trials || first.spec != second.spec) return false;
  const Store& store = covariances_.at({first.trials, first.spec->embedding});
  return store.slots.at(second.filter) == store.slots.at(first.filter) + 1;
}

kernels::ConstBatchView Covariances::fourth_moments_of(const Input& input) const {
  return input.spec->needs_fourth_moments() ? slice(fourth_moments_.at({input.trials, input.spec}), input)
                                            : kernels::ConstBatchView();
}

}  // namespace eegsweep::host
