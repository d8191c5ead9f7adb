#include "reports/store/outline.hpp"

#include <algorithm>

#include "reports/store/bytes.hpp"

namespace eegsweep::reports {
namespace {

/// It covers the layout of the work too. A later one needs a reader for this one.
constexpr std::uint32_t kOutlineVersion = 1;

}  // namespace

std::uint64_t Outline::key_of(int evaluation, int configuration) const {
  const std::map<int, std::uint64_t>& borrowing = evaluations[evaluation].borrowing_keys;
  const auto found = borrowing.find(configuration);
  return found != borrowing.end() ? found->second : configurations[configuration].key;
}

std::vector<std::vector<int>> Outline::groups() const {
  std::vector<std::vector<int>> groups;
  std::map<int, std::size_t> places;
  for (int e = 0; e < std::ssize(evaluations); ++e) {
    const int owner = searches.empty() ? e : evaluations[e].first_alike;
    const std::size_t place = places.try_emplace(owner, groups.size()).first->second;
    groups.resize(places.size());
    groups[place].push_back(e);
  }
  return groups;
}

std::size_t Outline::rows() const {
  std::size_t rows = 0;
  for (int e = 0; e < std::ssize(evaluations); ++e) {
    if (evaluations[e].is_divided) continue;
    rows += configurations_of(e).size();
    if (evaluations[e].number == evaluations[e].first_alike) rows += searches.size();
  }
  return rows;
}

void Outline::add_evaluation(const Outline& source, int evaluation, std::vector<int> kept) {
  OutlinedEvaluation& added = evaluations.emplace_back(source.evaluations[evaluation]);
  evaluation_cells.add_row(source.evaluation_cells.cells(evaluation));

  if (configuration_lists.empty() || configuration_lists.back() != kept)
    configuration_lists.push_back(std::move(kept));
  added.configuration_list = static_cast<int>(configuration_lists.size() - 1);

  const OutlinedTrials& trials = source.trials_of(evaluation);
  if (trial_sets.empty() || trial_sets.back() != trials) trial_sets.push_back(trials);
  added.trial_set = static_cast<int>(trial_sets.size() - 1);
}

Outline Outline::without_evaluations() const {
  Outline copy;
  copy.columns = columns;
  copy.parameter_columns = parameter_columns;
  copy.provenance = provenance;
  copy.permutations = permutations;
  copy.configurations = configurations;
  copy.searches = searches;
  copy.configuration_cells = configuration_cells;
  copy.column_lists = column_lists;
  copy.kind_names = kind_names;
  return copy;
}

std::string to_bytes(const Outline& outline) { return pack(outline, kOutlineVersion); }

// The checksum of the packed bytes vouches for the places that an outline holds.
Outline outline_from(std::string_view bytes) { return unpack<Outline>(bytes, kOutlineVersion); }

}  // namespace eegsweep::reports
