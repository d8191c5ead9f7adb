#include "host/evaluation/schemes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/config/spelling.hpp"
#include "host/data/name_patterns.hpp"
#include "host/data/naming.hpp"
#include "host/evaluation/splitter.hpp"

namespace eegsweep::host {
namespace {

void sort_by_occasion(std::vector<Session>& sessions) {
  std::ranges::stable_sort(sessions, [](const Session& first, const Session& second) {
    const datasets::Identity &a = first.identity, &b = second.identity;
    if (a.dataset != b.dataset || a.subject != b.subject) return a < b;
    return recorded_before(a.session, b.session);
  });
}

/// Whether session `source` helps to train the model that session `target` tests.
bool trains_for(const std::vector<Session>& sessions, int source, int target, const EvaluationSpec& spec) {
  const datasets::Identity &from = sessions[source].identity, &to = sessions[target].identity;
  if (spec.settings.is("scheme", "cross-dataset")) return from.dataset != to.dataset;
  if (spec.settings.is("scheme", "cross-subject")) return from.subject != to.subject;
  const char* key = spec.settings.has("train_on") ? "train_on" : "calibrate_on";
  const std::string& rule = spec.settings.text(key);
  if (rule == "others") return source != target;
  if (rule == "earlier") return source < target;
  if (rule == "first") return source == 0 && target != 0;
  const auto matches = [&](const std::string& session) {
    return first_match(session, rule, key, spec.origins).has_value();
  };
  return rule != "none" && matches(from.session) && !matches(to.session);
}

[[noreturn]] void refuse_lone_cohort(const Cohort& cohort, const EvaluationSpec& spec) {
  const std::string& scheme = spec.settings.text("scheme");
  const datasets::Identity& identity = cohort.sessions().front().identity;
  const Location location = spec.origins.of("scheme");
  if (scheme == "cross-dataset")
    location.refuse(fmt::format(
        "cross-dataset needs two data sets, and every file belongs to \"{}\"; add epoch files of another",
        identity.dataset));
  if (scheme == "cross-subject")
    location.refuse(fmt::format(
        "cross-subject needs two subjects, and \"{}\" has only {}; add files, or check subject under [data]",
        identity.dataset, identity.subject));
  std::vector<std::string> names;
  for (const Session& session : cohort.sessions()) names.push_back(session.identity.session);
  location.refuse(
      fmt::format("{} needs a session to train on and one to test, and subject {} has \"{}\"; check session "
                  "under [data] and {}",
                  scheme, identity.subject, fmt::join(names, "\", \""),
                  scheme == "online" ? "calibrate_on, or set calibrate_on = \"none\" and calibration = 0.2"
                                     : "train_on"));
}

std::vector<int> sources_of(const std::vector<Session>& sessions, int target, const EvaluationSpec& spec) {
  std::vector<int> sources = kernels::sequence(std::ssize(sessions));
  std::erase_if(sources, [&](int source) { return !trains_for(sessions, source, target, spec); });
  return sources;
}

/// Of an evaluation that has all but its splits.
std::vector<Split> splits_of(const Evaluation& evaluation, const EvaluationSpec& spec,
                             const Splitter& splitter) {
  if (spec.settings.has("split")) return splitter.cross_validation();
  const int target = evaluation.sessions.front();
  const std::vector<int> sources = sources_of(evaluation.trials->cohort->sessions(), target, spec);
  return evaluation.replayed ? splitter.replay(sources, target, evaluation.adapts)
                             : std::vector{splitter.transfer(sources, target)};
}

/// Those of one training size, without their splits.
std::vector<Evaluation> tests_of(const TrialSet& trials, const EvaluationSpec& spec, bool adapt) {
  const std::vector<Session>& sessions = trials.cohort->sessions();
  if (spec.settings.has("split"))
    return {{.identity = shared_identity(sessions.front().identity, spec.settings),
             .trials = &trials,
             .sessions = kernels::sequence(std::ssize(sessions))}};

  std::vector<Evaluation> evaluations;
  for (int target = 0; target < std::ssize(sessions); ++target) {
    if (sources_of(sessions, target, spec).empty() && !spec.settings.is("calibrate_on", "none")) continue;
    evaluations.push_back({.identity = sessions[target].identity,
                           .trials = &trials,
                           .sessions = {target},
                           .replayed = spec.settings.is("scheme", "online"),
                           .adapts = adapt});
  }
  if (evaluations.empty()) refuse_lone_cohort(*trials.cohort, spec);
  return evaluations;
}

}  // namespace

datasets::Identity shared_identity(datasets::Identity identity, const Settings& settings) {
  const std::string& scheme = settings.text("scheme");
  if (scheme == "within-session" || settings.is("calibrate_on", "none")) return identity;
  identity.session = "all";
  if (scheme == "pooled-subjects" || scheme == "cross-subject" || scheme == "cross-dataset")
    identity.subject = "all";
  if (scheme == "cross-dataset") identity.dataset = "all";
  return identity;
}

std::vector<std::vector<Session>> group_into_cohorts(std::vector<Session> sessions,
                                                     const EvaluationSpec& spec) {
  sort_by_occasion(sessions);
  std::vector<std::vector<Session>> cohorts;
  for (Session& session : sessions) {
    if (cohorts.empty() || shared_identity(cohorts.back().back().identity, spec.settings) !=
                               shared_identity(session.identity, spec.settings))
      cohorts.emplace_back();
    cohorts.back().push_back(std::move(session));
  }
  return cohorts;
}

std::vector<std::vector<Session>> group_for_training(std::vector<Session> sessions,
                                                     const std::string& subject, bool last_session_only) {
  sort_by_occasion(sessions);
  std::vector<std::vector<Session>> cohorts;
  std::vector<Session> trained;
  std::set<std::string> all, matched;
  for (Session& session : sessions) {
    const std::string name = session.identity.subject, full_name = session.identity.dataset + '/' + name;
    const bool is_named = subject == full_name || picks(subject, name);
    all.insert(name);
    if (is_named) matched.insert(full_name);
    if (!subject.empty() && !is_named) {
      cohorts.push_back({std::move(session)});
      continue;
    }
    if (last_session_only && !trained.empty()) cohorts.push_back(std::exchange(trained, {}));
    trained.push_back(std::move(session));
  }
  if (trained.empty())
    throw InputError(fmt::format("the sweep has no subject \"{}\"; {}", subject,
                                 suggestion(subject, std::vector(all.begin(), all.end()))));
  if (matched.size() > 1)
    throw InputError(fmt::format("the subject \"{}\" is ambiguous; name one of \"{}\"", subject,
                                 fmt::join(matched, "\", \"")));
  cohorts.push_back(std::move(trained));
  return cohorts;
}

std::vector<Evaluation> evaluations_of(const TrialSet& trials, const EvaluationSpec& spec, bool adapt) {
  const std::vector<Evaluation> tests = tests_of(trials, spec, adapt);
  std::vector<Evaluation> evaluations;
  for (const int size : spec.train_sizes) {
    const Splitter splitter(trials, spec, size);
    for (Evaluation evaluation : tests) {
      evaluation.train_size = size;
      evaluation.splits = splits_of(evaluation, spec, splitter);
      evaluations.push_back(std::move(evaluation));
    }
  }
  return evaluations;
}

Evaluation evaluation_like(const Evaluation& original, const TrialSet& trials, const EvaluationSpec& spec) {
  Evaluation evaluation{.identity = original.identity,
                        .trials = &trials,
                        .sessions = original.sessions,
                        .train_size = original.train_size,
                        .replayed = original.replayed,
                        .adapts = original.adapts};
  evaluation.splits = splits_of(evaluation, spec, Splitter(trials, spec, original.train_size));
  return evaluation;
}

}  // namespace eegsweep::host
