// Finds trials that are copies of each other, or are cut from the same stretch of signal.

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "datasets/screening/trial_spectrum.hpp"
#include "host/data/audit/audit.hpp"
#include "host/data/audit/timelines.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

using datasets::Flaw;
using datasets::Index;

std::vector<UsableTrial> usable_trials(std::vector<Session>& sessions) {
  std::vector<UsableTrial> all;
  for (Session& session : sessions) {
    for (Trial& trial : session.trials) {
      if (trial.cue.flaw == Flaw::none) all.push_back({&session, &trial});
    }
  }
  return all;
}

/// Windows a few samples apart look alike too, and are known by their places.
bool are_neighbours(const UsableTrial& a, const UsableTrial& b) {
  return &a.recording() == &b.recording() && a.trial->cue.segment == b.trial->cue.segment &&
         std::abs(a.trial->cue.sample - b.trial->cue.sample) < a.session->sfreq();
}

/// The trial that another repeats, exactly or with added noise.
struct Original {
  /// Negative for none.
  Index place = -1;
  bool is_exact = false;
};

/// Sketches name the suspects, which are few, and their samples decide.
class CopyFinder {
 public:
  explicit CopyFinder(const std::vector<UsableTrial>& all) : all_(all), spectra_(all.size()) {
    for (const UsableTrial& usable : all) sketches_.push_back(usable.trial->content.sketch);
  }

  /// For each trial, the most alike of the earlier ones, and of equals that in its own session.
  std::vector<Original> originals() {
    std::vector<std::atomic<bool>> is_suspect(all_.size());
    for_each_trial([&](Index k) {
      for (const datasets::Likeness& likeness : suspects_of(k)) {
        is_suspect[k].store(true, std::memory_order_relaxed);
        is_suspect[likeness.other].store(true, std::memory_order_relaxed);
      }
    });

    const datasets::Recording* open = nullptr;
    datasets::SampleReader read;
    for (std::size_t k = 0; k < all_.size(); ++k) {
      const datasets::Recording& recording = all_[k].recording();
      if (!is_suspect[k] || recording.holds_covariances) continue;
      if (std::exchange(open, &recording) != &recording) read = recording.open();
      spectra_[k] = datasets::TrialSpectrum(recording, read, content_span(recording, all_[k].trial->cue));
    }

    std::vector<Original> found(all_.size());
    for_each_trial([&](Index k) {
      if (is_suspect[k]) found[k] = original_of(k);
    });
    return found;
  }

 private:
  void for_each_trial(const std::function<void(Index)>& work) const {
    kernels::parallel_for(std::ssize(all_), std::ssize(all_), [&](Index first, Index last) {
      for (Index k = first; k < last; ++k) work(k);
    });
  }

  std::vector<datasets::Likeness> suspects_of(Index k) const {
    std::vector<datasets::Likeness> near = near_sketches(sketches_[k], std::span(sketches_).first(k));
    std::erase_if(near,
                  [&](const datasets::Likeness& one) { return are_neighbours(all_[k], all_[one.other]); });
    return near;
  }

  Original original_of(Index k) const {
    // Rounding to another format's steps changes a few signs, and added noise more.
    constexpr double kDistanceOfCopy = 0.04;
    constexpr double kAgreementOfCopy = 0.9, kAgreementOfNearCopy = 0.7;
    Original best;
    std::tuple<bool, bool, double> best_merit;
    for (const auto& [other, distance] : suspects_of(k)) {
      // The sketch of a covariance matrix is a hash of its values.
      const double agreement =
          all_[k].recording().holds_covariances ? 1 - distance : spectra_[k].agreement_with(spectra_[other]);
      const bool is_exact = distance <= kDistanceOfCopy && agreement >= kAgreementOfCopy;
      const std::tuple merit(is_exact, all_[other].session == all_[k].session, agreement);
      if (agreement < kAgreementOfNearCopy || merit <= best_merit) continue;
      best = {other, is_exact};
      best_merit = merit;
    }
    return best;
  }

  const std::vector<UsableTrial>& all_;
  std::vector<datasets::Sketch> sketches_;
  /// Only of the suspects.
  std::vector<datasets::TrialSpectrum> spectra_;
};

/// The copies that one file has of another's trials, or of its own.
struct Copies {
  Index count = 0, relabelled = 0;
  bool is_dropped = false;
  const Session *from = nullptr, *to = nullptr;
};

void mention_copies(const std::string& copy, const std::string& original, const Copies& copies,
                    Findings& findings) {
  const bool one_person = copies.from->identity.subject == copies.to->identity.subject;
  findings.warn(
      "duplicate-trials", copy,
      fmt::format(
          "it has {} with the same samples as {}{}. {} {}", datasets::counted(copies.count, "trial"),
          copy == original ? "others of its own" : "those of " + original,
          copies.relabelled > 0 ? fmt::format(", {} of them under another class", copies.relabelled) : "",
          !copies.is_dropped ? "No model sees both, but the statistics count them twice."
          : copies.relabelled > 0 && copies.from == copies.to
              ? "A copy would train the model that tests it, so each counts once, and not at all if the "
                "classes differ."
              : "A copy would train the model that tests it, so each counts once.",
          one_person ? "Remove the copies."
                     : "If the two subjects are one person, give them one name; and remove the copies."));
}

void drop_copies(const std::vector<UsableTrial>& all, const Meeting& meet, Findings& findings) {
  const std::vector<Original> originals = CopyFinder(all).originals();
  std::map<std::pair<std::string, std::string>, Copies> by_files;
  std::map<const Session*, std::vector<Index>> near_copies;
  for (Index k = 0; k < std::ssize(all); ++k) {
    if (originals[k].place < 0) continue;
    const UsableTrial &own = all[k], &earlier = all[originals[k].place];
    if (!originals[k].is_exact) {
      near_copies[own.session].push_back(k);
      continue;
    }
    Copies& copies = by_files[{own.recording().name, earlier.recording().name}];
    const bool relabelled = own.trial->cue.label != earlier.trial->cue.label;
    copies = {copies.count + 1, copies.relabelled + (relabelled ? 1 : 0),
              meet(*own.session, *earlier.session), earlier.session, own.session};
    if (copies.is_dropped) own.trial->cue.flaw = Flaw::duplicate;
    if (relabelled && own.session == earlier.session) earlier.trial->cue.flaw = Flaw::conflicting;
  }
  for (const auto& [files, copies] : by_files) mention_copies(files.first, files.second, copies, findings);
  // Narrow-band trials resemble each other now and then by chance, while augmentation copies many.
  std::erase_if(near_copies,
                [](const auto& entry) { return 10 * entry.second.size() < entry.first->trials.size(); });
  std::vector<Index> members;
  for (const auto& [session, places] : near_copies)
    members.insert(members.end(), places.begin(), places.end());
  std::ranges::sort(members);
  for (const Index k : members) {
    int& family = all[originals[k].place].trial->origin.family;
    if (family < 0) family = static_cast<int>(originals[k].place);
    all[k].trial->origin.family = family;
  }
}

}  // namespace

void trace_shared_samples(std::vector<Session>& sessions, const Meeting& meet, Findings& findings) {
  drop_copies(usable_trials(sessions), meet, findings);
  place_on_timelines(usable_trials(sessions));
  std::erase_if(sessions, [&](const Session& session) {
    const auto has = [&](Flaw flaw) {
      return std::ranges::any_of(session.trials, [&](const Trial& trial) { return trial.cue.flaw == flaw; });
    };
    if (has(Flaw::none) || has(Flaw::conflicting) || !has(Flaw::duplicate)) return false;
    findings.warn("duplicate-trials", session.name(),
                  "all of its trials are copies, so it is not scored. Remove it.");
    return true;
  });
}

}  // namespace eegsweep::host
