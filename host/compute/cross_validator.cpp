#include "host/compute/cross_validator.hpp"

#include <algorithm>
#include <cmath>

#include "host/compute/chunks.hpp"
#include "host/compute/filtered_splits.hpp"
#include "host/compute/fold_scores.hpp"
#include "kernels/host_memory.hpp"

namespace eegsweep::host {
namespace {

/// The inner folds of some outer ones. They test on training trials, whose labels may be used. The steps of
/// a replay share those of their calibration.
struct InnerSplits {
  std::vector<Split> splits;
  std::vector<std::vector<int>> test_labels;
  /// Those of each outer split.
  std::vector<kernels::Range> ranges;
  std::vector<reports::ScoreKind> kinds;

  InnerSplits(std::span<const Split> outer_splits, const InnerFolds& folds) {
    for (const Split& step : outer_splits) {
      if (step.streamed > 0 && !ranges.empty()) {
        ranges.push_back(ranges.back());
        kinds.push_back(kinds.back());
        continue;
      }
      const Split outer = step.calibration();
      const Index first = std::ssize(splits);
      for (Split& split : folds.within(outer).of(outer.train_labels, outer.classes)) {
        std::vector<int>& labels = test_labels.emplace_back();
        for (const int position : split.test) labels.push_back(outer.train_labels[position]);
        for (std::vector<int>* trials : {&split.train, &split.test}) {
          for (int& position : *trials) position = outer.train[position];
        }
        split.domains = outer.domains;
        splits.push_back(std::move(split));
      }
      ranges.push_back({first, std::ssize(splits) - first});
      kinds.push_back(folds.score_for(outer.train_labels));
    }
  }

  double score(const Learner& learner, const std::vector<Outcome>& outcomes, std::size_t outer) const {
    const auto [first, count] = ranges[outer];
    std::vector<kernels::TestedSet> sets(count);
    for (Index s = first; s < first + count; ++s) {
      if (outcomes[s].prediction.fault != nullptr) return std::nan("");
      sets[s - first] = tested_set(test_labels[s], outcomes[s], splits[s].classes, kinds[outer]);
    }
    const double mean = mean_score(learner.score(sets), kinds[outer]);
    return std::isnan(mean) ? 0 : mean;
  }
};

using TrialFilterKey =
    std::pair<const TrialFilters*, std::set<std::pair<const FilterNode*, const CovarianceSpec*>>>;

TrialFilterKey trial_filter_key(const Pipeline& pipeline) {
  TrialFilterKey key{pipeline.trial_filters, {}};
  if (pipeline.trial_filters == nullptr) return key;
  for (const Branch* band : pipeline.source->bands) key.second.emplace(band->filter, band->spec);
  return key;
}

/// Those of some inputs that no request needs in full.
std::set<Input> compact_among(std::set<Input> inputs, std::span<const Request> requests) {
  for (const Request& request : requests) {
    if (inputs.empty()) break;
    const Split& split = request.splits.front();
    const bool is_read_first = !split.domains.empty() || request.pipelines.front()->trial_filters != nullptr;
    for (const Branch* branch : request.branches()) {
      if (is_read_first || !branch->may_be_compact(split.classes))
        inputs.erase({request.trials, branch->filter, branch->spec});
    }
  }
  return inputs;
}

kernels::Memory memory_for(DeviceShare share) {
  return share == DeviceShare::up_to_features ? kernels::Memory::main : kernels::Memory::device;
}

}  // namespace

std::set<Input> missing_inputs(const TrialMatrices& matrices, const TrialSet& trials,
                               const Pipeline& pipeline) {
  std::set<Input> missing;
  for (const Branch* branch : pipeline.source->branches()) {
    if (const Input input{&trials, branch->filter, branch->spec}; !matrices.has(input)) missing.insert(input);
  }
  return missing;
}

std::vector<Outcomes> CrossValidator::run(std::span<const Request> requests) const {
  struct Kind {
    std::set<Input> missing;
    /// Pipelines with huge features go apart, so that they do not hold the others to a few folds at a time.
    bool is_huge;
    DeviceShare share;
    /// Those that drop the same training trials go together.
    TrialFilterKey trial_filters;

    auto operator<=>(const Kind&) const = default;
  };
  struct Turn {
    std::vector<Request> requests;
    /// One for each pipeline of each request.
    std::vector<std::vector<Outcome>*> targets;
    const Request* last = nullptr;
  };
  std::vector<Outcomes> outcomes(requests.size());
  std::map<Kind, Turn> turns;
  for (std::size_t r = 0; r < requests.size(); ++r) {
    const Request& request = requests[r];
    outcomes[r].resize(request.pipelines.size());
    for (std::size_t p = 0; p < request.pipelines.size() && !request.splits.empty(); ++p) {
      const Pipeline& pipeline = *request.pipelines[p];
      const Branch& branch = *pipeline.source->bands.front();
      const bool huge =
          branch.spatial == nullptr && bytes_per_fold(*request.trials, branch, false) > context_.batch_bytes;
      Turn& turn = turns[{missing_inputs(matrices_, *request.trials, pipeline), huge,
                          share_of(*request.trials, request.splits, pipeline), trial_filter_key(pipeline)}];
      if (std::exchange(turn.last, &request) != &request)
        turn.requests.push_back({request.trials, request.splits, {}});
      turn.requests.back().pipelines.push_back(&pipeline);
      turn.targets.push_back(&outcomes[r][p]);
    }
  }
  for (const auto& [kind, turn] : turns) {
    if (kind.is_huge) kernels::release_free_memory();
    const TrialMatrices matrices(context_, loader_, kind.missing, &matrices_,
                                 compact_among(kind.missing, turn.requests));
    auto target = turn.targets.begin();
    for (Outcomes& found : run_turn(matrices, turn.requests, kind.share)) {
      for (std::vector<Outcome>& of_pipeline : found) **target++ = std::move(of_pipeline);
    }
  }
  return outcomes;
}

std::vector<Outcomes> CrossValidator::run_turn(const TrialMatrices& matrices, std::span<const Request> whole,
                                               DeviceShare share) const {
  std::vector<Request> requests(whole.begin(), whole.end());
  std::deque<FilteredSplits> filtered;
  for (Request& request : requests) {
    const Pipeline& pipeline = *request.pipelines.front();
    if (pipeline.trial_filters != nullptr)
      request.splits =
          filtered.emplace_back(context_, matrices, *request.trials, pipeline, request.splits).splits;
  }
  std::vector<Outcomes> outcomes = fit_folds(matrices, requests, share);
  for (std::size_t r = 0; r < filtered.size(); ++r) {
    for (std::vector<Outcome>& own : outcomes[r]) {
      for (std::size_t fold = 0; fold < own.size(); ++fold) {
        std::ranges::copy(filtered[r].notes[fold], std::back_inserter(own[fold].prediction.tuned));
        if (filtered[r].faults[fold] != nullptr) own[fold] = {{filtered[r].faults[fold]}};
      }
    }
  }
  return outcomes;
}

std::vector<Outcomes> CrossValidator::fit_folds(const TrialMatrices& matrices,
                                                std::span<const Request> requests, DeviceShare share) const {
  const kernels::Memory memory = memory_for(share);
  const double piece_bytes =
      memory == kernels::Memory::main ? kBatchesPerJob * context_.batch_bytes : chunk_bytes_;
  const std::vector<Chunk> chunks = chunks_of(requests, chunk_bytes_, piece_bytes);

  // A device gets all the chunks before the host reads any.
  std::vector<kernels::Deferred<std::vector<Outcomes>>> queued;
  queued.reserve(chunks.size());
  for (const Chunk& chunk : chunks) {
    queued.push_back(
        decode_folds(context_, Features(context_, matrices, chunk.pieces, {memory}), chunk.pieces));
    count_fits(chunk.fits(), share);
  }

  std::vector<Outcomes> outcomes(requests.size());
  for (std::size_t k = 0; k < chunks.size(); ++k) chunks[k].append(queued[k].take(), outcomes);
  finish_on_host(matrices, requests, share, outcomes);
  return outcomes;
}

void CrossValidator::finish_on_host(const TrialMatrices& matrices, std::span<const Request> requests,
                                    DeviceShare share, std::vector<Outcomes>& outcomes) const {
  if (memory_for(share) == kernels::Memory::main) return;

  std::vector<Request> left;
  std::vector<Outcome*> targets;
  for (std::size_t r = 0; r < requests.size(); ++r) {
    for (std::size_t p = 0; p < requests[r].pipelines.size(); ++p) {
      for (std::size_t fold = 0; fold < requests[r].splits.size(); ++fold) {
        if (outcomes[r][p][fold].prediction.fault != &kLeftToHost) continue;
        left.push_back({requests[r].trials, requests[r].splits.subspan(fold, 1), {requests[r].pipelines[p]}});
        targets.push_back(&outcomes[r][p][fold]);
      }
    }
  }
  if (left.empty()) return;

  // The listener has heard of these fits already.
  const CrossValidator silent(context_, loader_, matrices_, chunk_bytes_, [](double) {});
  silent.count_fits(-std::ssize(left), share);
  std::vector<Outcomes> redone = silent.fit_folds(matrices, left, DeviceShare::up_to_features);
  for (std::size_t k = 0; k < left.size(); ++k) *targets[k] = std::move(redone[k].front().front());
}

DeviceShare CrossValidator::share_of(const TrialSet& trials, std::span<const Split> splits,
                                     const Pipeline& pipeline) const {
  return context_.backend.table_maker() != nullptr ? device_share(trials, splits, pipeline)
                                                   : DeviceShare::up_to_features;
}

void CrossValidator::count_fits(Index fits, DeviceShare share) const {
  context_.fits += fits;
  if (share == DeviceShare::whole) context_.fits_on_device += fits;
  if (share == DeviceShare::part) context_.fits_partly_on_device += fits;
  on_fits_(static_cast<double>(fits));
}

bool CrossValidator::can_relabel(const TrialSet& trials, const Candidates& candidates) const {
  const Pipeline& pipeline = *candidates.front().pipeline;
  return candidates.size() == 1 && pipeline.trial_filters == nullptr &&
         missing_inputs(matrices_, trials, pipeline).empty() &&
         std::ranges::none_of(pipeline.source->branches(), [](const Branch* branch) {
           return branch->spatial != nullptr ||
                  std::ranges::any_of(branch->steps.list(), &MatrixStep::reads_labels) ||
                  branch->extractor->reads_labels();
         });
}

void CrossValidator::relabel(const FoldTask& task, std::span<const std::vector<int>> labellings,
                             const std::function<void(Index, const Outcomes&)>& use) const {
  Request request{task.trials, task.splits, {}};
  for (const Candidates* candidates : task.configurations)
    request.pipelines.push_back(candidates->front().pipeline);
  const DeviceShare share = share_of(*task.trials, task.splits, *request.pipelines.front());
  const Features features(context_, matrices_, {&request, 1}, {memory_for(share)});
  double fold_bytes = 1;
  for (const Branch* branch : request.branches()) fold_bytes += bytes_per_fold(*task.trials, *branch, false);
  // Each labelling in hand needs its own tables.
  const auto at_once =
      static_cast<Index>(std::clamp<double>(chunk_bytes_ / fold_bytes, 1, std::ssize(labellings)));
  for (Index start = 0; start < std::ssize(labellings); start += at_once) {
    const Index count = std::min(at_once, std::ssize(labellings) - start);
    std::vector<Split> splits(count, task.splits.front());
    for (Index k = 0; k < count; ++k) {
      for (std::size_t t = 0; t < splits[k].train.size(); ++t)
        splits[k].train_labels[t] = labellings[start + k][splits[k].train[t]];
    }
    const Request relabelled{task.trials, splits, request.pipelines, true};
    std::vector<Outcomes> outcomes = decode_folds(context_, features, {&relabelled, 1}).take();
    count_fits(count * std::ssize(request.pipelines), share);
    finish_on_host(matrices_, {&relabelled, 1}, share, outcomes);
    use(start, outcomes.front());
  }
}

std::vector<std::vector<double>> CrossValidator::inner_scores(const FoldTask& task) const {
  const InnerSplits inner(task.splits, context_.inner);
  const FoldTask within{task.trials, inner.splits, task.configurations};
  const Outcomes outcomes = std::move(run(std::span(&within, 1)).front());
  std::vector<std::vector<double>> scores(outcomes.size());
  for (std::size_t c = 0; c < outcomes.size(); ++c) {
    for (std::size_t fold = 0; fold < task.splits.size(); ++fold)
      scores[c].push_back(inner.score(context_.learner(), outcomes[c], fold));
  }
  return scores;
}

std::vector<std::vector<const Candidate*>> CrossValidator::best_candidates(const FoldTask& task) const {
  std::map<const Pipeline*, Candidates> probes;
  std::map<const Pipeline*, std::size_t> places;
  FoldTask probing{task.trials, task.splits, {}};
  for (const Candidates* candidates : task.configurations) {
    for (const Candidate& candidate : *candidates) {
      if (candidates->size() == 1 || !places.try_emplace(candidate.probe, places.size()).second) continue;
      probing.configurations.push_back(&(probes[candidate.probe] = {{candidate.probe, candidate.probe, {}}}));
    }
  }
  const std::vector<std::vector<double>> scores = inner_scores(probing);
  std::vector<std::vector<const Candidate*>> winners(task.splits.size());
  for (std::size_t fold = 0; fold < winners.size(); ++fold) {
    for (const Candidates* candidates : task.configurations) {
      winners[fold].push_back(&candidates->front());
      double best = -HUGE_VAL;
      for (const Candidate& candidate : *candidates) {
        if (candidates->size() == 1) continue;
        const double score = scores[places.at(candidate.probe)][fold];
        if (candidate.is_simpler ? std::isnan(score) || is_more_accurate(best, score)
                                 : !is_more_accurate(score, best))
          continue;
        if (!candidate.is_simpler || best == -HUGE_VAL) best = score;
        winners[fold].back() = &candidate;
      }
    }
  }
  return winners;
}

void CrossValidator::run_tuned(const FoldTask& task, const std::vector<Index>& tuned,
                               Outcomes& outcomes) const {
  FoldTask own{task.trials, task.splits, {}};
  for (const Index c : tuned) own.configurations.push_back(task.configurations[c]);
  std::vector<Request> requests;
  std::vector<const Candidate*> winners;
  for (const std::vector<const Candidate*>& of_fold : best_candidates(own)) {
    Request& request =
        requests.emplace_back(Request{task.trials, task.splits.subspan(requests.size(), 1), {}});
    for (const Candidate* winner : of_fold)
      request.pipelines.push_back(winners.emplace_back(winner)->pipeline);
  }
  std::vector<Outcomes> found = run(requests);
  auto winner = winners.begin();
  for (Outcomes& of_fold : found) {
    for (std::size_t k = 0; k < tuned.size(); ++k, ++winner) {
      Tuned& values = outcomes[tuned[k]].emplace_back(std::move(of_fold[k].front())).prediction.tuned;
      values.insert(values.end(), (*winner)->values.begin(), (*winner)->values.end());
    }
  }
}

std::vector<Outcomes> CrossValidator::run(std::span<const FoldTask> tasks) const {
  std::vector<Request> requests;
  for (const FoldTask& task : tasks) {
    Request& request = requests.emplace_back(Request{task.trials, task.splits, {}});
    for (const Candidates* candidates : task.configurations) {
      if (candidates->size() == 1) request.pipelines.push_back(candidates->front().pipeline);
    }
  }
  std::vector<Outcomes> untuned = run(requests), outcomes;
  for (std::size_t e = 0; e < tasks.size(); ++e) {
    Outcomes& own = outcomes.emplace_back(tasks[e].configurations.size());
    std::vector<Index> tuned;
    for (Index c = 0; c < std::ssize(own); ++c) {
      if (tasks[e].configurations[c]->size() > 1) {
        tuned.push_back(c);
      } else {
        own[c] = std::move(untuned[e][c - std::ssize(tuned)]);
      }
    }
    if (!tuned.empty()) run_tuned(tasks[e], tuned, own);
  }
  return outcomes;
}

}  // namespace eegsweep::host
