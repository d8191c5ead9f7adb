#include "host/evaluation/permutation.hpp"

#include <algorithm>
#include <random>

#include "host/evaluation/split.hpp"

namespace eegsweep::host {
namespace {

/// What the trial sets say of one cue.
struct CueFacts {
  int label = 0, session = 0, run = 0;
  /// The sets that keep it. Labels move only among cues that agree in this, so each set keeps its counts.
  std::vector<int> sets = {};
  /// The id of the earliest cue that it overlaps in any window, or its own.
  int first_overlapped = 0;
};

std::map<int, CueFacts> facts_by_id(const std::vector<const TrialSet*>& sets) {
  std::map<int, CueFacts> cues;
  for (int s = 0; s < std::ssize(sets); ++s) {
    const TrialSet& trials = *sets[s];
    std::map<int, int> first_ids;
    for (int k = 0; k < std::ssize(trials.labels); ++k) {
      const int id = trials.ids[k],
                first = first_ids.try_emplace(trials.overlaps.cluster_of(k), id).first->second;
      CueFacts& facts =
          cues.try_emplace(id,
                           CueFacts{trials.labels[k], trials.observations[k].session, trials.runs[k], {}, id})
              .first->second;
      facts.sets.push_back(s);
      facts.first_overlapped = std::min(facts.first_overlapped, first);
    }
  }
  return cues;
}

}  // namespace

LabelShuffler::LabelShuffler(const std::vector<const TrialSet*>& sets, std::uint32_t seed) : seeds_{seed} {
  const datasets::Identity& identity = sets.front()->cohort->sessions().front().identity;
  for (const unsigned char letter : identity.dataset + '/' + identity.subject + '/' + identity.session)
    seeds_.push_back(letter);

  std::map<std::tuple<int, int, std::vector<int>>, std::size_t> strata;
  // For each cluster of overlapping cues, the stratum and the unit of its latest.
  std::map<int, std::pair<std::size_t, std::size_t>> latest;
  for (const auto& [id, cue] : facts_by_id(sets)) {
    if (const auto found = latest.find(cue.first_overlapped); found != latest.end()) {
      Unit& unit = strata_[found->second.first][found->second.second];
      if (unit.label == cue.label) {
        unit.ids.push_back(id);
        continue;
      }
    }
    const std::size_t stratum =
        strata.try_emplace({cue.session, cue.run, cue.sets}, strata.size()).first->second;
    strata_.resize(strata.size());
    latest[cue.first_overlapped] = {stratum, strata_[stratum].size()};
    strata_[stratum].push_back({cue.label, {id}});
  }
}

void LabelShuffler::add_to(datasets::Digest& digest) const {
  digest.add(seeds_);
  for (const std::vector<Unit>& units : strata_) {
    digest.add(units.size());
    for (const Unit& unit : units) digest.add(unit.label).add(unit.ids);
  }
}

TrialSet LabelShuffler::shuffled(const TrialSet& trials, int permutation) const {
  std::vector<std::uint32_t> seeds = seeds_;
  seeds.push_back(permutation);
  std::seed_seq sequence(seeds.begin(), seeds.end());
  std::mt19937 generator(sequence);
  TrialSet copy = trials;
  for (const std::vector<Unit>& units : strata_) {
    const std::vector<int> order = host::shuffled(kernels::sequence(std::ssize(units)), generator());
    for (std::size_t u = 0; u < units.size(); ++u) {
      for (const int id : units[u].ids) {
        const auto place = std::ranges::lower_bound(trials.ids, id);
        if (place != trials.ids.end() && *place == id)
          copy.labels[place - trials.ids.begin()] = units[order[u]].label;
      }
    }
  }
  return copy;
}

}  // namespace eegsweep::host
