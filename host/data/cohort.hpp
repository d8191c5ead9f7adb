#pragma once

#include <map>

#include "host/data/overlaps.hpp"
#include "host/data/session.hpp"
#include "kernels/groups.hpp"

namespace eegsweep::host {

/// Sessions whose trials meet in one model, and so need the same channels and classes.
class Cohort {
 public:
  explicit Cohort(std::vector<Session> sessions);

  const std::vector<Session>& sessions() const { return sessions_; }
  /// In alphabetical order.
  const std::vector<std::string>& classes() const { return classes_; }

  /// Adds a set's channels to those that are loaded. Refuses a name that is missing or ambiguous in any file.
  void require(const ChannelSet& set);
  /// The places of a required set's channels among the loaded ones. They may change with the next `require`.
  const std::vector<int>& places_of(const ChannelSet& set) const { return places_.at(set.channels); }
  /// What tells a required set's channels from each other, in any cohort.
  std::vector<std::string> keys_of(const ChannelSet& set) const;
  /// Where a required set's channels lie in another recording. Refuses one that it lacks.
  std::vector<int> places_in(const datasets::Recording& other, const ChannelSet& set) const;
  /// Loads the EOG channels that all recordings have at the EEG's rate, if there are any.
  void require_eog();
  const std::vector<int>& eog_places() const { return eog_places_; }
  kernels::Index loaded_channels() const { return std::ssize(loaded_); }
  /// The places of the loaded channels in one of the recordings.
  std::vector<int> channels_in(const datasets::Recording& recording) const;
  /// The same of a required set's channels.
  std::vector<int> channels_in(const datasets::Recording& recording, const ChannelSet& set) const;
  /// Whether `all` leaves out EEG channels because only some of the recordings have them.
  bool has_unshared_channels() const { return has_unshared_channels_; }

 private:
  /// Planning asks for places at every step, and most lists differ in length.
  struct ShorterFirst {
    bool operator()(const std::vector<std::string>& a, const std::vector<std::string>& b) const {
      return a.size() != b.size() ? a.size() < b.size() : a < b;
    }
  };

  void load_first(const std::vector<std::string>& keys);
  int load(const std::string& key);
  std::vector<std::string> shared_eeg_keys(const Location& location);
  std::vector<std::string> keys_of_named(const ChannelSet& set) const;

  std::vector<Session> sessions_;
  std::vector<std::string> classes_;
  std::vector<std::string> loaded_;
  std::map<std::vector<std::string>, std::vector<int>, ShorterFirst> places_;
  std::vector<int> eog_places_;
  bool has_unshared_channels_ = false;
};

/// Where one window of a trial lies.
struct Observation {
  int session = 0, recording = 0;
  kernels::Index segment = 0, first_sample = 0;
  bool flagged = false;
};

/// A window slides through `span` of each trial by `step` seconds; with a step of zero it does not.
struct TimeCourse {
  Interval span;
  double step = 0;
};

/// The trials of a cohort, session after session, for which `must_fit` lies inside the recording.
struct TrialSet {
  TrialSet(const Cohort& trial_cohort, Interval trial_window, Interval must_fit);
  /// For trials whose matrices are given, and which so have no cohort and no observations.
  TrialSet() = default;

  /// Adds the positions of the sliding window that lie inside the recording in every trial.
  void add_course(TimeCourse course);

  kernels::Index size() const { return std::ssize(observations); }
  /// The observations of some trials along the time course, trial after trial.
  kernels::Range course_of(kernels::Range trials) const {
    return {std::ssize(labels) + trials.first * std::ssize(course_ends),
            trials.count * std::ssize(course_ends)};
  }

  const Cohort* cohort = nullptr;
  Interval window = {};
  /// One for each trial, and then those of the time course.
  std::vector<Observation> observations;
  /// The seconds from the cue at which the sliding window ends.
  std::vector<double> course_ends;
  /// For each trial.
  std::vector<int> labels, runs;
  /// Each trial's place among all the cues of the cohort.
  std::vector<int> ids;
  /// For each session: its trials, the window's length in samples, and the trials left out.
  std::vector<kernels::Range> ranges;
  std::vector<kernels::Index> lengths;
  std::vector<DropCounts> dropped;
  /// For each session that is replayed online, its first trial that is not there beforehand.
  std::map<int, int> replay_starts;
  /// Which trials share samples within `must_fit`.
  Overlaps overlaps;
};

}  // namespace eegsweep::host
