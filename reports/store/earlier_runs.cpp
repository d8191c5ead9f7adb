#include "reports/store/earlier_runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <unordered_set>

#include "datasets/text.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/output_folder.hpp"
#include "reports/store/result_file_writer.hpp"
#include "reports/store/stored_work.hpp"

namespace eegsweep::reports {
namespace {

std::string fact_of(const Outline& outline, const std::string& key) {
  return outline.provenance.contains(key) ? outline.provenance.at(key) : "";
}

/// Tells which rows of an earlier outline the present one makes needless.
class Successor {
 public:
  Successor(const Outline& present, const Outline& earlier)
      : present_(present),
        earlier_(earlier),
        is_obsolete_(fact_of(present, "build") != fact_of(earlier, "build") &&
                     fold_settings_of(present.provenance) == fold_settings_of(earlier.provenance)) {
    for (int e = 0; e < std::ssize(present.evaluations); ++e) evaluations_.emplace(key_of(present, e), e);
  }

  /// The configurations of an earlier evaluation whose rows the present outline lacks.
  std::vector<int> left_of(int evaluation) const {
    std::vector<std::uint64_t> taken;
    const auto [first, end] = evaluations_.equal_range(key_of(earlier_, evaluation));
    for (const auto& [key, own] : std::ranges::subrange(first, end)) {
      for (const int configuration : present_.configurations_of(own))
        taken.push_back(row_key(present_, own, configuration));
    }
    std::ranges::sort(taken);

    std::vector<int> left = earlier_.configurations_of(evaluation);
    std::erase_if(left, [&](int configuration) {
      return std::ranges::binary_search(taken, row_key(earlier_, evaluation, configuration));
    });
    return left;
  }

 private:
  /// The work of another build is never used again. Its rows matter only to the search, so it is enough that
  /// the same configuration is now scored on the same data.
  std::string key_of(const Outline& outline, int evaluation) const {
    if (!is_obsolete_) return outline.evaluations[evaluation].work_key;
    std::string key;
    for (const char* column : {"dataset", "subject", "session", "train_size", "calibration_size", "data_key"})
      key += outline.evaluation_cells.cell(evaluation, column) + '\n';
    return key;
  }

  std::uint64_t row_key(const Outline& outline, int evaluation, int configuration) const {
    return is_obsolete_ ? std::hash<std::string>()(outline.configuration_cells.cell(configuration, "config"))
                        : outline.key_of(evaluation, configuration);
  }

  const Outline& present_;
  const Outline& earlier_;
  bool is_obsolete_;
  std::multimap<std::string, int> evaluations_;
};

/// What is left of an earlier outline.
struct Leftover {
  Outline outline;
  /// For each of its evaluations, the place in the earlier outline.
  std::vector<int> sources = {};
  /// Whether anything was left out.
  bool is_less = false;

  Leftover(const Outline& earlier, const Outline& present, const std::function<bool(int)>& has_work) {
    const Successor successor(present, earlier);
    for (int e = 0; e < std::ssize(earlier.evaluations); ++e) {
      std::vector<int> left = has_work(e) ? successor.left_of(e) : std::vector<int>();
      is_less = is_less || left.size() < earlier.configurations_of(e).size();
      if (left.empty()) continue;
      if (sources.empty()) outline = earlier.without_evaluations();
      outline.add_evaluation(earlier, e, std::move(left));
      sources.push_back(e);
    }
    // A choice among what is left would mean nothing. The inner scores stay with the work.
    outline.searches.clear();
  }
};

std::filesystem::path new_earlier_file(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (int number = 1;; ++number) {
    std::filesystem::path path = earlier_folder(folder) / fmt::format("{}.h5", number);
    if (!std::filesystem::exists(path, ignored)) return path;
  }
}

void write_leftover(const StoredWork& stored, const Leftover& left, const std::filesystem::path& path) {
  const auto training = [&](int e) { return stored.file().training_trials(left.sources[e]); };
  write_result_file(path, left.outline, training, [&](int e, kernels::Range slice) {
    WantedRows rows(left.outline, e, slice);
    stored.fill_in(left.sources[e], rows);
    return rows.take();
  });
}

/// Of the file of an early release.
bool has_other_rows(const ResultFile& file, const Outline& present) {
  std::map<std::string, std::string> facts = file.provenance();
  for (const char* key : {"evaluation", "data_hash"}) {
    if (facts[key] != fact_of(present, key)) return true;
  }

  const std::vector<std::string>& codes = present.configuration_cells.find("config")->texts;
  const std::unordered_set<std::string_view> known(codes.begin(), codes.end());
  const ResultTable table = file.results().table;
  return !std::ranges::all_of(table.column("config").texts(),
                              [&](const std::string& code) { return known.contains(code); });
}

bool always(int /*evaluation*/) { return true; }

}  // namespace

std::string fold_settings_of(const std::map<std::string, std::string>& provenance) {
  constexpr std::string_view kOtherKeys[] = {"repeats", "permutations", "nested",           "inner_folds",
                                             "score",   "train_sizes",  "calibration_sizes"};
  std::string settings;
  if (!provenance.contains("evaluation")) return settings;
  for (const std::string_view line : datasets::split(provenance.at("evaluation"), '\n')) {
    if (std::ranges::count(kOtherKeys, line.substr(0, line.find(' '))) == 0)
      settings += fmt::format("{}\n", line);
  }
  return settings;
}

void keep_interrupted_work(const std::filesystem::path& folder, const Journal& journal,
                           const Outline& present) {
  const std::optional<Outline> earlier = journal.outline();
  if (!earlier) return;
  const Leftover left(*earlier, present,
                      [&](int e) { return journal.work().has_work(earlier->evaluations[e].work_key); });
  if (left.sources.empty()) return;

  // The journal does not have the training trials, and no verdict needs them.
  const auto no_training = [](int) { return std::vector<int>(); };
  write_result_file(new_earlier_file(folder), left.outline, no_training, [&](int e, kernels::Range slice) {
    WantedRows rows(left.outline, e, slice);
    journal.work().add_to(rows);
    return rows.take();
  });
}

void keep_replaced_rows(const std::filesystem::path& folder, const Outline& present) try {
  ResultFile file(folder / "results.h5");
  if (file.is_of_early_release()) {
    // The file of an early release has no work, and is kept whole for its rows.
    if (!has_other_rows(file, present)) return;
    std::filesystem::create_directories(earlier_folder(folder));
    return std::filesystem::rename(file.path(), new_earlier_file(folder));
  }

  const StoredWork stored(std::move(file));
  const Leftover left(stored.outline(), present, always);
  if (!left.sources.empty()) write_leftover(stored, left, new_earlier_file(folder));
} catch (const UnusableFolder&) {
  // There is no earlier file, or none that can be read.
  return;
}

void drop_rows_taken_over(const std::filesystem::path& folder, const Outline& present) {
  for (const std::filesystem::path& path : earlier_files_in(folder)) {
    try {
      ResultFile file(path);
      if (file.is_of_early_release()) continue;
      const StoredWork stored(std::move(file));
      const Leftover left(stored.outline(), present, always);
      if (left.sources.empty()) {
        std::filesystem::remove(path);
      } else if (left.is_less) {
        write_leftover(stored, left, path);
      }
    } catch (const UnusableFolder&) {
      // The report warns of a file that cannot be read.
      continue;
    }
  }
  std::error_code is_not_empty;
  std::filesystem::remove(earlier_folder(folder), is_not_empty);
}

}  // namespace eegsweep::reports
