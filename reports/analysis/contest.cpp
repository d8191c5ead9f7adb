#include "reports/analysis/contest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace eegsweep::reports {
namespace {

using Candidates = std::vector<const Standing*>;

Contest contest_of(std::vector<std::size_t> subjects, const std::vector<Candidates>& methods) {
  Contest contest{std::move(subjects)};
  for (const Candidates& own : methods) {
    contest.methods.push_back({std::ssize(contest.candidates), std::ssize(own)});
    contest.candidates.insert(contest.candidates.end(), own.begin(), own.end());
  }
  contest.scores.resize(std::ssize(contest.candidates), std::ssize(contest.subjects));
  for (Eigen::Index c = 0; c < contest.scores.rows(); ++c) {
    for (Eigen::Index s = 0; s < contest.scores.cols(); ++s)
      contest.scores(c, s) = contest.candidates[c]->scores[contest.subjects[s]];
  }
  return contest;
}

bool covers(const Standing& standing, const std::vector<std::size_t>& subjects) {
  return std::ranges::none_of(subjects, [&](std::size_t s) { return std::isnan(standing.scores[s]); });
}

Standing filled_in(Standing standing, const Standing& from) {
  for (std::size_t s = 0; s < standing.scores.size(); ++s) {
    if (!std::isnan(standing.scores[s])) continue;
    standing.rows[s] = from.rows[s];
    standing.scores[s] = from.scores[s];
  }
  standing.score = mean_of(standing.scores);
  return standing;
}

/// The rows named `method` that have all those subjects, and come from that run.
Candidates nested_rows(const Standings& standings, const std::string& method, const std::string& run,
                       const std::vector<std::size_t>& subjects) {
  Candidates rows;
  for (const Standing& standing : standings.nested) {
    if (standings.cell(standing, "method") == method && standings.cell(standing, "run") == run &&
        covers(standing, subjects))
      rows.push_back(&standing);
  }
  return rows;
}

}  // namespace

Contest plain_contest(const Standings& standings) {
  const Standing& winner = standings.plain.front();
  std::vector<std::size_t> subjects;
  for (std::size_t s = 0; s < winner.scores.size(); ++s) {
    if (!std::isnan(winner.scores[s])) subjects.push_back(s);
  }
  std::map<std::string, Candidates> by_name;
  for (const Standing& standing : standings.plain) {
    if ((standing.complete || !winner.complete) && covers(standing, subjects))
      by_name[standings.name(standing)].push_back(&standing);
  }
  std::vector<Candidates> methods;
  methods.reserve(standings.leaders.size());
  for (const Standing* leader : standings.leaders) methods.push_back(by_name[standings.name(*leader)]);
  return contest_of(std::move(subjects), methods);
}

Contest contest_with_earlier(const Standings& standings, const Contest& plain) {
  std::vector<Candidates> methods;
  std::map<std::string, std::size_t> places;
  for (const auto [first, count] : plain.methods) {
    if (count > 0) places[standings.name(*plain.candidates[first])] = methods.size();
    methods.emplace_back(plain.candidates.begin() + first, plain.candidates.begin() + first + count);
  }
  methods.emplace_back();

  const auto completed = std::make_shared<std::deque<Standing>>();
  for (const Standing& earlier : standings.earlier) {
    if (!earlier.complete) continue;
    const auto found = places.find(standings.name(earlier));
    Candidates& own = found != places.end() ? methods[found->second] : methods.back();
    const Standing& best = found != places.end() ? *own.front() : standings.plain.front();
    own.push_back(covers(earlier, plain.subjects) ? &earlier
                                                  : &completed->emplace_back(filled_in(earlier, best)));
  }
  for (Candidates& own : methods)
    std::ranges::stable_sort(own, {},
                             [](const Standing* standing) { return -std::round(standing->score * 1e12); });

  Contest contest = contest_of(plain.subjects, methods);
  contest.methods.pop_back();
  contest.completed = completed;
  return contest;
}

std::optional<Contest> nested_contest_of_methods(const Standings& standings, const Contest& plain) {
  if (standings.nested.empty()) return std::nullopt;
  std::vector<Candidates> methods;
  for (const auto [first, count] : plain.methods) {
    Candidates& own =
        methods.emplace_back(plain.candidates.begin() + first, plain.candidates.begin() + first + count);
    const auto is_like_first = [&](const Standing* other) {
      return standings.cell(*other, "config") == standings.cell(*own.front(), "config");
    };
    if (std::ranges::all_of(own, is_like_first)) continue;
    own = nested_rows(standings, fmt::format("{}:{}", kNestedPrefix, standings.cell(*own.front(), "method")),
                      standings.cell(*own.front(), "run"), plain.subjects);
    if (own.empty()) return std::nullopt;
  }
  return contest_of(plain.subjects, methods);
}

std::optional<Contest> nested_contest_of_all(const Standings& standings, const Contest& plain) {
  if (plain.methods.size() == 1) return nested_contest_of_methods(standings, plain);
  // No nested row chooses among runs that are compared.
  const Candidates rows = nested_rows(standings, std::string(kNestedPrefix), "", plain.subjects);
  return rows.empty() ? std::nullopt : std::optional(contest_of(plain.subjects, {rows}));
}

std::vector<double> left_out_scores(const Contest& contest, Entrants entrants) {
  constexpr double kTie = 1e-9;
  const Eigen::ArrayXXd scores = contest.scores.middleRows(entrants.first, entrants.count);
  const Eigen::ArrayXd totals = scores.rowwise().sum();
  std::vector<double> left_out(scores.cols());
  for (Eigen::Index s = 0; s < scores.cols(); ++s) {
    const Eigen::ArrayXd others = totals - scores.col(s),
                         chosen = (others > others.maxCoeff() - kTie).cast<double>();
    left_out[s] = (chosen * scores.col(s)).sum() / chosen.sum();
  }
  return left_out;
}

}  // namespace eegsweep::reports
