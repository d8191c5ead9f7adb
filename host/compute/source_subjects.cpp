#include "host/compute/source_subjects.hpp"

#include <algorithm>

#include "host/compute/trial_matrices.hpp"
#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// Where each of the borrower's stacked channels lies among the source's; nothing if one is missing.
std::vector<int> matching_rows(const Cohort& borrower, const Cohort& source, const CovarianceSpec& spec) {
  const std::vector<std::string> wanted = borrower.keys_of(spec.channels),
                                 offered = source.keys_of(spec.channels);
  std::vector<int> rows;
  for (Index copy = 0; copy < spec.embedding.copies(); ++copy) {
    for (const std::string& key : wanted) {
      const auto found = std::ranges::find(offered, key);
      if (found == offered.end()) return {};
      rows.push_back(static_cast<int>(copy * std::ssize(offered) + (found - offered.begin())));
    }
  }
  return rows;
}

SourceSession summary_of(kernels::Backend& backend, const TrialMatrices::Entry& entry, const TrialSet& trials,
                         int session) {
  const auto [first, count] = trials.ranges[session];
  std::vector<std::vector<int>> members(trials.cohort->classes().size() + 2);
  for (int trial = static_cast<int>(first); trial < first + count; ++trial) {
    members[trials.labels[trial]].push_back(trial);
    members[members.size() - (2 * (trial - first) < count ? 2 : 1)].push_back(trial);
  }
  const Index classes = std::ssize(members) - 2;
  for (Index c = 0; c < classes; ++c) {
    const std::vector<int> own = members[c];
    members.emplace_back(own.begin(), own.begin() + (std::ssize(own) + 1) / 2);
  }
  SourceSession source{trials.cohort->sessions()[session].identity.subject};
  if (entry.order == 0 || entry.fault != nullptr || std::ranges::any_of(members, &std::vector<int>::empty))
    return source;
  kernels::Groups groups;
  for (const std::vector<int>& group : members) groups.add(group, entry.range.first);
  kernels::Batch means = backend.allocate({groups.size(), entry.order, entry.order});
  backend.arithmetic_mean(*entry.batch, groups, means);
  source.means = downloaded_matrices(backend, means);
  for (Matrix& mean : source.means) {
    if (entry.transform.size() > 0) mean = transformed_by(entry.transform.transpose(), mean);
  }
  source.halves = {source.means[classes], source.means[classes + 1]};
  source.early_means.assign(source.means.end() - classes, source.means.end());
  source.means.resize(classes);
  source.counts.resize(std::ssize(source.means));
  for (Index c = 0; c < source.counts.size(); ++c) source.counts[c] = std::ssize(members[c]);
  return source;
}

}  // namespace

SourceSubjects::Sources SourceSubjects::summaries(Context& context, const Input& input) {
  const std::scoped_lock lock(mutex_);
  if (kept_.contains(input)) return kept_.at(input);
  // Without source subjects, so that the source does not borrow in turn.
  Context alone{context.backend, context.inner, context.batch_bytes};
  SessionCache cache;
  SessionLoader loader(cache);
  const TrialMatrices matrices(alone, loader, {input});
  std::vector<SourceSession> all;
  double bytes = 0;
  for (int s = 0; s < std::ssize(input.trials->ranges); ++s) {
    const SourceSession& source =
        all.emplace_back(summary_of(context.backend, matrices.of(input), *input.trials, s));
    bytes += 8.0 * (2 * std::ssize(source.means) + 2) * source.halves[0].size();
  }
  Sources found = std::make_shared<const std::vector<SourceSession>>(std::move(all));
  if (bytes <= free_bytes_) {
    kept_[input] = found;
    free_bytes_ -= bytes;
  }
  return found;
}

std::vector<SourceSession> SourceSubjects::sources(Context& context, const Input& input) {
  const Cohort& cohort = *input.trials->cohort;
  std::vector<SourceSession> found;
  for (const auto& [population, s] : study_.source_sessions(cohort, input.spec->extra_data)) {
    const std::vector<int> rows = matching_rows(cohort, population->cohort, *input.spec);
    const bool same_shifts = input.spec->embedding.copies() == 1 ||
                             population->cohort.sessions()[s].sfreq() == cohort.sessions().front().sfreq();
    if (rows.empty() || !same_shifts || population->cohort.classes() != cohort.classes()) continue;
    SourceSession source =
        summaries(context, {&population->trial_sets.at(input.trials->window), input.filter, input.spec})
            ->at(s);
    if (source.means.empty()) continue;
    source.change_matrices([&](const Matrix& matrix) -> Matrix { return matrix(rows, rows); });
    found.push_back(std::move(source));
  }
  return found;
}

Matrix SourceSubjects::artefacts(Context& context, const Input& input) const {
  const Cohort& cohort = *input.trials->cohort;
  const CovarianceSpec& spec = *input.spec;
  const datasets::Recording& recording = study_.artefacts_of(cohort, spec).recording;
  const std::vector<int> channels = cohort.places_in(recording, spec.channels);
  const datasets::SampleReader read = recording.open();
  const kernels::IirFilter design =
      input.filter->design(recording.sfreq, study_.artefacts_of(cohort, spec).screening.has_offset);
  const Index n = dimension_of(cohort, spec);
  Matrix sum = Matrix::Zero(n, n);
  for (const datasets::Segment& segment : recording.segments) {
    const Index length = segment.samples - spec.embedding.lost;
    if (length < 2) continue;
    RowMatrix samples(channels.size(), segment.samples);
    read(segment.first, segment.samples, channels, samples.data());
    const kernels::Batch raw = uploaded_matrix(context.backend, samples);
    kernels::Batch filtered = context.backend.allocate(raw.view().shape()),
                   covariance = context.backend.allocate({1, n, n});
    context.backend.filter_bank(raw, {&design, 1}, filtered);
    context.backend.covariance(filtered, {{{}}, length, spec.embedding.shifts}, covariance);
    sum += length * downloaded_matrices(context.backend, covariance).front();
  }
  return sum;
}

}  // namespace eegsweep::host
