#include "reports/store/work.hpp"

#include <algorithm>
#include <set>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

/// One piece of a row's work. It is stored as its members, of which the content has its length in front.
struct WorkEntry {
  std::uint64_t id = 0;
  WorkKind kind = WorkKind::outcome;
  Lifetime lifetime = Lifetime::lasting;
  /// For an outcome whose decision values were cut off: where they start among the row's, and their size,
  /// both in bytes.
  std::uint32_t cut_start = 0, cut_size = 0;
  std::string_view content = {};

  void append_to(std::string& work) const {
    ByteWriter write(work);
    write(id, kind, lifetime, cut_start, cut_size, content);
  }

  /// Equal for two entries that hold the same work.
  auto identity() const {
    const bool is_shuffled = kind == WorkKind::shuffled_score;
    return std::tuple(id, kind, lifetime, is_shuffled ? content.substr(0, 2 * sizeof(std::int32_t)) : "");
  }
};

template <class Use>
void for_each_entry(std::string_view work, Use use) {
  for (ByteReader read(work); !read.rest().empty();) {
    WorkEntry entry;
    read(entry.id, entry.kind, entry.lifetime, entry.cut_start, entry.cut_size, entry.content);
    use(entry);
  }
}

/// The values are written in place, and their length afterwards.
template <class... Values>
void add_entry(const WorkEntry& heading, std::string& work, const Values&... values) {
  heading.append_to(work);
  const std::size_t start = work.size();
  ByteWriter write(work);
  write(values...);

  const auto size = static_cast<std::uint32_t>(work.size() - start);
  std::memcpy(&work[start - sizeof(size)], &size, sizeof(size));
}

/// The stretches of [0, count) for which `lacks` holds.
template <class Lacks>
std::vector<std::pair<int, int>> stretches_where(int count, Lacks lacks) {
  std::vector<std::pair<int, int>> stretches;
  for (int k = 0; k < count; ++k) {
    if (!lacks(k)) continue;
    if (stretches.empty() || stretches.back().first + stretches.back().second != k)
      stretches.emplace_back(k, 0);
    ++stretches.back().second;
  }
  return stretches;
}

}  // namespace

void add_outcome(std::uint64_t fold_id, const FoldResult& result, Lifetime lifetime, std::string& work) {
  add_entry({.id = fold_id, .kind = WorkKind::outcome, .lifetime = lifetime}, work, result);
}

void add_inner_score(std::uint64_t fold_id, double score, Lifetime lifetime, std::string& work) {
  add_entry({.id = fold_id, .kind = WorkKind::inner_score, .lifetime = lifetime}, work, score);
}

void add_shuffled_scores(std::uint64_t shuffle_id, int first_shuffle, std::span<const double> scores,
                         Lifetime lifetime, std::string& work) {
  add_entry({.id = shuffle_id, .kind = WorkKind::shuffled_score, .lifetime = lifetime}, work, first_shuffle,
            scores);
}

void merge_work(std::string_view more, std::string& work) {
  if (work.empty()) {
    work = more;
    return;
  }

  std::set<decltype(WorkEntry().identity())> known;
  for_each_entry(work, [&](const WorkEntry& entry) { known.insert(entry.identity()); });
  std::string added;
  for_each_entry(more, [&](const WorkEntry& entry) {
    if (known.insert(entry.identity()).second) entry.append_to(added);
  });
  work += added;
}

RowWork::RowWork(const Outline& outline, int evaluation)
    : evaluation_(outline.evaluations[evaluation]),
      permutations_(outline.permutations),
      decision_width_(decision_width(static_cast<int>(outline.trials_of(evaluation).classes.size()))),
      outcomes_(evaluation_.folds()),
      inner_scores_(outline.searches.empty() ? 0 : evaluation_.folds()),
      shuffled_scores_(evaluation_.shuffle_ids.size() * permutations_),
      has_shuffled_score_(shuffled_scores_.size()) {
  for (const std::vector<std::uint64_t>* ids : {&evaluation_.fold_ids, &evaluation_.shuffle_ids}) {
    for (int fold = 0; fold < std::ssize(*ids); ++fold) folds_by_id_.emplace((*ids)[fold], fold);
  }
}

void RowWork::read(std::string_view work, bool is_of_this_run) {
  work_ = work;
  std::ranges::fill(outcomes_, std::string_view());
  std::ranges::fill(inner_scores_, std::nullopt);
  std::ranges::fill(has_shuffled_score_, 0);

  for_each_entry(work, [&](const WorkEntry& entry) {
    const std::optional<int> fold = fold_with(entry.id);
    if (!fold || (entry.lifetime == Lifetime::one_run && !is_of_this_run)) return;
    if (entry.kind == WorkKind::outcome) {
      outcomes_.at(*fold) = entry.content;
    } else if (entry.kind == WorkKind::shuffled_score) {
      read_shuffled_scores(*fold, entry.content);
    } else if (!inner_scores_.empty()) {
      inner_scores_.at(*fold) = ByteReader(entry.content).next<double>();
    }
  });
}

std::optional<int> RowWork::fold_with(std::uint64_t id) const {
  const auto found = folds_by_id_.find(id);
  return found != folds_by_id_.end() ? std::optional(found->second) : std::nullopt;
}

void RowWork::read_shuffled_scores(int fold, std::string_view content) {
  ByteReader read(content);
  const int first = read.next<int>();
  const int count = read.next<int>();
  check_stored(first >= 0 && fold < std::ssize(evaluation_.shuffle_ids));

  for (int shuffle = first; shuffle < permutations_ && shuffle - first < count; ++shuffle) {
    const std::size_t place = static_cast<std::size_t>(fold) * permutations_ + shuffle;
    read(shuffled_scores_[place]);
    has_shuffled_score_[place] = 1;
  }
}

Tasks RowWork::lacking() const {
  Tasks tasks;
  const auto lacks_outcome = [&](int fold) { return outcomes_[fold].empty(); };
  for (const auto& [first, count] : stretches_where(evaluation_.folds(), lacks_outcome))
    tasks.push_back({.kind = WorkKind::outcome, .first_fold = first, .folds = count});

  const auto lacks_inner_score = [&](int fold) { return !inner_scores_[fold]; };
  for (const auto& [first, count] :
       stretches_where(static_cast<int>(inner_scores_.size()), lacks_inner_score))
    tasks.push_back({.kind = WorkKind::inner_score, .first_fold = first, .folds = count});

  add_lacking_shuffles(tasks);
  return tasks;
}

void RowWork::add_lacking_shuffles(Tasks& tasks) const {
  std::vector<std::pair<int, int>> of_last_fold;
  for (int fold = 0; fold < std::ssize(evaluation_.shuffle_ids); ++fold) {
    const char* known = has_shuffled_score_.data() + static_cast<std::size_t>(fold) * permutations_;
    auto stretches = stretches_where(permutations_, [&](int shuffle) { return known[shuffle] == 0; });

    // Folds that lack the same shuffles make one task.
    if (stretches == of_last_fold) {
      for (Task& task : std::span(tasks).last(stretches.size())) ++task.folds;
      continue;
    }
    for (const auto& [first, count] : stretches)
      tasks.push_back({.kind = WorkKind::shuffled_score,
                       .first_fold = fold,
                       .folds = 1,
                       .first_shuffle = first,
                       .shuffles = count});
    of_last_fold = std::move(stretches);
  }
}

void RowWork::get_outcome(int fold, FoldResult& result) const {
  ByteReader read(outcomes_[fold]);
  read(result);
}

double RowWork::shuffled_score(int shuffle) const {
  double sum = 0;
  double count = 0;
  for (std::size_t place = shuffle; place < shuffled_scores_.size(); place += permutations_) {
    if (std::isnan(shuffled_scores_[place])) continue;
    sum += shuffled_scores_[place];
    ++count;
  }
  return sum == kFailedScore ? NAN : sum / count;
}

std::string RowWork::without_decisions() const {
  const std::size_t trial_bytes = sizeof(double) * decision_width_;
  std::string kept;
  kept.reserve(work_.size());
  for_each_entry(work_, [&](WorkEntry entry) {
    if (entry.lifetime != Lifetime::lasting) return;
    const std::optional<int> fold = fold_with(entry.id);
    if (fold && entry.content.data() == outcomes_[*fold].data()) {
      const std::vector<int>& offsets = evaluation_.test_offsets;
      entry.cut_start = trial_bytes * offsets[*fold];
      entry.cut_size = trial_bytes * (offsets[*fold + 1] - offsets[*fold]);
      entry.content.remove_suffix(entry.cut_size);
    }
    entry.append_to(kept);
  });
  return kept;
}

std::string with_decisions(std::string_view work, std::string_view decision_bytes) {
  std::string whole;
  whole.reserve(work.size() + decision_bytes.size());
  for_each_entry(work, [&](const WorkEntry& entry) {
    check_stored(std::size_t{entry.cut_start} + entry.cut_size <= decision_bytes.size());
    const auto size = static_cast<std::uint32_t>(entry.content.size() + entry.cut_size);
    ByteWriter write(whole);
    write(entry.id, entry.kind, entry.lifetime, std::uint32_t{0}, std::uint32_t{0}, size);
    whole += entry.content;
    whole += decision_bytes.substr(entry.cut_start, entry.cut_size);
  });
  return whole;
}

std::string lasting_entries(std::string_view work) {
  std::string kept;
  for_each_entry(work, [&](const WorkEntry& entry) {
    if (entry.lifetime == Lifetime::lasting) entry.append_to(kept);
  });
  return kept;
}

WantedRows::WantedRows(const Outline& outline, int evaluation, kernels::Range rows)
    : block_{outline.evaluations[evaluation].work_key} {
  for (const int configuration :
       std::span(outline.configurations_of(evaluation)).subspan(rows.first, rows.count)) {
    block_.keys.push_back(outline.key_of(evaluation, configuration));
    places_.emplace_back(block_.keys.back(), places_.size());
  }
  block_.work.resize(rows.count);
  std::ranges::sort(places_);
}

std::span<const WantedRows::Place> WantedRows::places_of(std::uint64_t key) const {
  return std::ranges::equal_range(places_, key, {}, &Place::first);
}

bool WantedRows::wants(std::uint64_t key) const { return !places_of(key).empty(); }

void WantedRows::add(std::uint64_t key, std::string_view work) {
  for (const Place& place : places_of(key)) block_.work[place.second] += work;
}

void WantedRows::fill_in(std::uint64_t key, std::string_view work) {
  for (const Place& place : places_of(key)) merge_work(work, block_.work[place.second]);
}

double work_bytes_of_row(const Outline& outline, int evaluation) {
  constexpr double kBytesOfFold = 100;
  const OutlinedEvaluation& own = outline.evaluations[evaluation];
  const OutlinedTrials& trials = outline.trials_of(evaluation);
  const double of_trial = 1.0 + std::ssize(trials.course_ends) +
                          sizeof(double) * decision_width(static_cast<int>(trials.classes.size()));
  return kBytesOfFold * own.folds() + of_trial * std::ssize(own.test_trials) +
         static_cast<double>(sizeof(double) * own.shuffle_ids.size() * outline.permutations);
}

double slice_bytes(double work_bytes) {
  // Each slice looks through the keys of all the work, so there should be few.
  constexpr double kSlices = 32, kLeastBytes = 1 << 20, kMostBytes = 32 << 20;
  return std::min(work_bytes, std::clamp(work_bytes / kSlices, kLeastBytes, kMostBytes));
}

std::vector<kernels::Range> slices_of(const Outline& outline, int evaluation) {
  const kernels::Index rows = std::ssize(outline.configurations_of(evaluation));
  const double row_bytes = work_bytes_of_row(outline, evaluation);
  const kernels::Index at_once = std::max(1L, std::lround(slice_bytes(rows * row_bytes) / row_bytes));

  std::vector<kernels::Range> slices;
  for (kernels::Index first = 0; first < rows || slices.empty(); first += at_once)
    slices.push_back({first, std::min(at_once, rows - first)});
  return slices;
}

}  // namespace eegsweep::reports
