#include "host/model/new_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "datasets/channel_names.hpp"
#include "datasets/text.hpp"
#include "host/data/audit/audit.hpp"

namespace eegsweep::host {
namespace {

bool has_true_class(const Session& session, const std::string& name) {
  return std::ranges::count(session.trials, name, &Trial::true_class) > 0;
}

/// A file may hold one class alone. So where other files have the cue, only a label that they lack shows that
/// it was renamed.
void find_absent_cue(const std::string& label, const std::string& name, const std::vector<Session>& sessions,
                     datasets::Findings& findings) {
  const auto is_named = [key = datasets::label_key(label)](const std::string& own) {
    return datasets::names_label(key, datasets::label_key(own));
  };
  std::set<std::string> beside_cue;
  std::vector<std::pair<const Session*, std::set<std::string>>> lacking;
  for (const Session& session : sessions) {
    std::set<std::string> labels;
    for (const datasets::Recording& recording : session.recordings) {
      for (const datasets::Event& event : recording.events) labels.insert(event.label);
    }
    // Epochs and undisclosed cues have their rows, whatever their labels.
    if (session.recordings.front().labelled || labels.contains(kUnknownClass)) continue;
    if (has_true_class(session, name) || std::ranges::any_of(labels, is_named)) {
      beside_cue.merge(labels);
    } else {
      lacking.emplace_back(&session, std::move(labels));
    }
  }

  for (const auto& [session, labels] : lacking) {
    std::set<std::string> known = beside_cue;
    for (const Trial& trial : session->trials) known.insert(trial.cue.label);
    if (!beside_cue.empty() && std::ranges::includes(known, labels)) continue;
    findings.warn("absent-cue", session->name(),
                  fmt::format("there is no cue \"{}\", but there are the labels {}. If it was renamed, its "
                              "trials have no rows; name the cues with --events.",
                              label, datasets::listed({labels.begin(), labels.end()}, 12)));
  }
}

void audit_alignment(const Session& session, datasets::Findings& findings) {
  std::set<std::string> classes;
  for (const Trial& trial : session.trials) classes.insert(trial.true_class);
  if (classes.size() == 1 && !classes.contains("")) {
    findings.warn("poor-alignment", session.name(),
                  "all of its trials are of one class, and the model aligns a session by their centre, which "
                  "takes the class away. Give it the session's other files too, with names that subject and "
                  "session under [data] join.");
  } else if (const std::string text = describe_poor_alignment(std::ssize(session.trials)); !text.empty()) {
    findings.warn("poor-alignment", session.name(), text);
  }
}

}  // namespace

std::string describe_unlike_signal(const FittedModel& model, const Predictor& predictor,
                                   const datasets::BandSamples& samples) {
  const std::vector<std::string> names = model.eeg_channels();
  std::vector<std::string> keys(names.size());
  std::ranges::transform(names, keys.begin(), datasets::channel_key);
  const datasets::BandSamples* const only = &samples;
  datasets::ProfileChange change(model.profile, datasets::profile_of({&only, 1}, keys));

  const CovarianceSpec& spec = *predictor.pipeline().source->bands.front()->spec;
  if (predictor.aligns() || (spec.normalize && !spec.keeps_signals)) change.gain.reset();
  if (spec.reference != Reference::none) change.has_other_reference = false;
  const std::string cause = describe_change(change, names, "the recordings that trained this model");
  if (cause.empty()) return "";

  std::vector<std::string> remedies;
  if (change.gain) remedies.emplace_back("with align = \"euclidean\"");
  if (change.has_other_reference) remedies.emplace_back("with reference = \"average\"");
  if (!change.channels.empty()) remedies.emplace_back("with such a channel under exclude");
  return fmt::format(
      "{}. So its classes may be wrong. Record and export it as those were, or fit a model {}.", cause,
      datasets::listed(remedies));
}

std::string describe_poor_alignment(Index trials) {
  constexpr Index kEnoughToAlign = 16;
  if (trials >= kEnoughToAlign) return "";
  return fmt::format(
      "the model aligns a session by the centre of its trials, and that of {} takes away much of "
      "what tells them apart. Give it a whole session at once, or fit it with align = \"none\".",
      datasets::counted(trials, "trial"));
}

void audit_new_session(const FittedModel& model, const Predictor& predictor, const Session& session,
                       datasets::Findings& findings) {
  for (std::size_t r = 0; r < session.recordings.size(); ++r) {
    const std::string text = describe_unlike_signal(model, predictor, session.screenings[r].band_samples);
    if (!text.empty()) findings.warn("unlike-signals", session.recordings[r].name, text);
  }
  for (const Trial& trial : session.trials) {
    if (std::ranges::binary_search(model.training_recordings, recording_code(session, trial)))
      findings.warn("trained-on", session.recordings[trial.recording].name,
                    "it trained this model, so a score on it is too good. Test on another recording, or keep "
                    "this one out of the model with --subject or --session.");
  }
  if (predictor.aligns()) audit_alignment(session, findings);
}

void audit_cues(const FittedModel& model, const std::vector<Session>& sessions, const DataSpec& data,
                datasets::Findings& findings) {
  for (const auto& [label, name] : data.events) {
    if (name == kUnknownClass || std::ranges::count(model.classes, name) > 0) {
      find_absent_cue(label, name, sessions, findings);
    } else if (std::ranges::any_of(
                   sessions, [&, &own = name](const Session& one) { return has_true_class(one, own); })) {
      findings.note("unlike-classes", sessions.front().name(),
                    fmt::format("the class \"{}\" is none of the model's, {}, so its trials are not scored.",
                                name, datasets::listed(model.classes)));
    }
  }
}

}  // namespace eegsweep::host
