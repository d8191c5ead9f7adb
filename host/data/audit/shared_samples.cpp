// Finds trials that are copies of each other, or are cut from the same stretch of signal.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/data/audit/audit.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

using datasets::Flaw;
using datasets::Index;

struct UsableTrial {
  Session* session;
  Trial* trial;

  const datasets::Recording& recording() const { return session->recordings[trial->recording]; }
};

std::vector<UsableTrial> usable_trials(std::vector<Session>& sessions) {
  std::vector<UsableTrial> all;
  for (Session& session : sessions) {
    for (Trial& trial : session.trials) {
      if (trial.cue.flaw == Flaw::none) all.push_back({&session, &trial});
    }
  }
  return all;
}

/// For each trial, the most alike of the earlier ones, and of equals that in its own session.
std::vector<datasets::Likeness> earlier_likenesses(const std::vector<UsableTrial>& all) {
  std::vector<datasets::Sketch> sketches;
  std::vector<Index> session_starts;
  for (Index k = 0; k < std::ssize(all); ++k) {
    sketches.push_back(all[k].trial->content.sketch);
    session_starts.push_back(k > 0 && all[k].session == all[k - 1].session ? session_starts.back() : k);
  }
  std::vector<datasets::Likeness> found(all.size());
  kernels::parallel_for(std::ssize(all), std::ssize(all), [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      const Index start = session_starts[k];
      const datasets::Likeness own =
          nearest_sketch(sketches[k], std::span(sketches).subspan(start, k - start));
      const datasets::Likeness other = nearest_sketch(sketches[k], std::span(sketches).first(start));
      found[k] = own.other >= 0 && (own.distance <= other.distance)
                     ? datasets::Likeness{start + own.other, own.distance}
                     : other;
    }
  });
  return found;
}

/// Windows a few samples apart look alike too, and are known by their places.
bool are_neighbours(const UsableTrial& a, const UsableTrial& b) {
  return &a.recording() == &b.recording() && a.trial->cue.segment == b.trial->cue.segment &&
         std::abs(a.trial->cue.sample - b.trial->cue.sample) < a.session->sfreq();
}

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
  // Rounding to another format's steps changes a few signs, and added noise more.
  constexpr double kCopy = 0.04;
  const std::vector<datasets::Likeness> likenesses = earlier_likenesses(all);
  std::map<std::pair<std::string, std::string>, Copies> by_files;
  std::map<const Session*, std::vector<Index>> near_copies;
  for (Index k = 0; k < std::ssize(all); ++k) {
    if (likenesses[k].other < 0 || are_neighbours(all[k], all[likenesses[k].other])) continue;
    const UsableTrial &own = all[k], &earlier = all[likenesses[k].other];
    if (likenesses[k].distance > kCopy) {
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
    int& family = all[likenesses[k].other].trial->origin.family;
    if (family < 0) family = static_cast<int>(likenesses[k].other);
    all[k].trial->origin.family = family;
  }
}

/// Puts epochs that share a landmark on one timeline. It is a union-find in which each link has an offset.
class Timelines {
 public:
  explicit Timelines(std::size_t count)
      : parents_(kernels::sequence(static_cast<Index>(count))), offsets_(count) {}

  /// The cue of `b` lies `seconds` after that of `a`.
  void link(int a, int b, double seconds) {
    const Origin first = origin_of(a), second = origin_of(b);
    if (first.timeline == second.timeline) return;
    parents_[second.timeline] = first.timeline;
    offsets_[second.timeline] = first.seconds + seconds - second.seconds;
  }

  Origin origin_of(int trial) {
    Origin origin{trial};
    for (; parents_[origin.timeline] != origin.timeline; origin.timeline = parents_[origin.timeline])
      origin.seconds += offsets_[origin.timeline];
    parents_[trial] = origin.timeline;
    offsets_[trial] = origin.seconds;
    return origin;
  }

 private:
  std::vector<int> parents_;
  std::vector<double> offsets_;
};

void place_on_timelines(const std::vector<UsableTrial>& all) {
  Timelines timelines(all.size());
  std::vector<std::pair<datasets::Landmark, int>> landmarks;
  for (int k = 0; k < std::ssize(all); ++k) {
    const auto seconds = [&](int trial) {
      return all[trial].recording().position_of(all[trial].trial->cue) / all[trial].session->sfreq();
    };
    if (k > 0 && !all[k].recording().epoched && &all[k].recording() == &all[k - 1].recording())
      timelines.link(k - 1, k, seconds(k) - seconds(k - 1));
    for (const datasets::Landmark& landmark : std::exchange(all[k].trial->content.landmarks, {}))
      landmarks.emplace_back(landmark, k);
  }
  std::ranges::sort(landmarks, {},
                    [](const auto& entry) { return std::pair(entry.first.key, entry.second); });
  for (std::size_t k = 1; k < landmarks.size(); ++k) {
    const auto& [first, a] = landmarks[k - 1];
    const auto& [second, b] = landmarks[k];
    if (first.key == second.key) timelines.link(a, b, first.seconds - second.seconds);
  }
  for (int k = 0; k < std::ssize(all); ++k) {
    Origin& origin = all[k].trial->origin;
    const int family = origin.family;
    origin = timelines.origin_of(k);
    origin.family = family;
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
