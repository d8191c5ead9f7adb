#include "reports/store/result_store.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>

#include "datasets/file_error.hpp"
#include "datasets/locks.hpp"
#include "datasets/new_file.hpp"
#include "reports/store/hdf5_arrays.hpp"
#include "reports/store/journal.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

namespace fs = std::filesystem;

const H5::PredType& integer() { return H5::PredType::NATIVE_INT; }
const H5::PredType& number() { return H5::PredType::NATIVE_DOUBLE; }

/// Held until the process lets go of it or dies.
class FolderLock {
 public:
  explicit FolderLock(const fs::path& folder) {
    std::error_code error;
    fs::create_directories(folder, error);
    descriptor_ = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor_ < 0) {
      throw UnusableFolder(
          fmt::format("{}: cannot be used as a result folder ({}); choose another with --out",
                      folder.string(), error ? error.message() : "no access"));
    }
    // Some cluster file systems have no locks at all, which is no reason to refuse them.
    if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      close(descriptor_);
      throw UnusableFolder(folder.string() +
                           ": another run is writing here; wait for it, or choose another --out");
    }
  }
  ~FolderLock() { close(descriptor_); }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

 private:
  int descriptor_ = -1;
};

/// A disk that fills during the work is no fault of the input, and has another exit status.
void during_work(const std::function<void()>& write) {
  try {
    write();
  } catch (const datasets::FileError& error) {
    throw std::runtime_error(error.what());
  }
}

/// An evaluation's arrays, kept open while its rows come in: opening costs more than writing a row.
struct OpenEvaluation {
  explicit OpenEvaluation(const H5::Group& evaluation)
      : group(evaluation),
        predictions(group.openDataSet("predictions")),
        decisions(group.openDataSet("decision_values")),
        fold_accuracy(group.openDataSet("fold_accuracy")),
        confusion(group.openDataSet("confusion")),
        selected(group.openDataSet("selected")),
        tuned(group.openDataSet("tuned")),
        rows_left(group.openDataSet("configs").getSpace().getSimpleExtentNpoints()) {}

  void write(int config, const RowDetails& details) const {
    const std::vector<std::int16_t> narrow(details.predictions.begin(), details.predictions.end());
    hdf5::write_slice(predictions, config, H5::PredType::NATIVE_INT16, narrow.data());
    hdf5::write_slice(decisions, config, number(), details.decisions.data());
    hdf5::write_slice(fold_accuracy, config, number(), details.fold_accuracy.data());
    hdf5::write_slice(confusion, config, integer(), details.confusion.data());
    hdf5::append(selected, selected_type, details.selected.data(), details.selected.size());
    hdf5::append(tuned, tuned_type, details.tuned.data(), details.tuned.size());
    if (!details.chosen.empty())
      hdf5::append(group.openDataSet("chosen"), hdf5::chosen_config_type(), details.chosen.data(),
                   details.chosen.size());
    if (!details.permuted_scores.empty())
      hdf5::write_slice(group.openDataSet("permuted_scores"), config, number(),
                        details.permuted_scores.data());
    if (!details.course_kappa.empty())
      hdf5::write_slice(group.openDataSet("course_kappa"), config, number(), details.course_kappa.data());
  }

  H5::Group group;
  H5::DataSet predictions, decisions, fold_accuracy, confusion, selected, tuned;
  H5::CompType selected_type = hdf5::selected_feature_type(), tuned_type = hdf5::tuned_value_type();
  hssize_t rows_left;
};

void write_summary(const H5::H5File& file, const Results& results) {
  hdf5::write_table(file.createGroup("table"), results.table);
  hdf5::write(file, "columns", results.table.columns);
  hdf5::write(file, "parameter_columns", results.parameter_columns);
  const H5::Group extras = file.createGroup("extras");
  for (const auto& [name, table] : results.extras) {
    const H5::Group group = extras.createGroup(name);
    hdf5::write(group, "columns", table.columns);
    hdf5::write_table(group, table);
  }
  std::vector<std::string> stages;
  std::vector<double> seconds;
  for (const StageTime& time : results.stage_times) {
    stages.push_back(time.stage);
    seconds.push_back(time.seconds);
  }
  const H5::Group timings = file.createGroup("timings");
  hdf5::write(timings, "stage", stages);
  hdf5::write(timings, "seconds", seconds);
  const H5::Group provenance = file.createGroup("provenance");
  for (const auto& [key, value] : results.provenance) hdf5::write_text(provenance, key, value);
}

std::map<std::string, std::string> provenance_in(const H5::H5File& file) {
  std::map<std::string, std::string> provenance;
  const H5::Group group = file.openGroup("provenance");
  for (int k = 0; k < group.getNumAttrs(); ++k) {
    const std::string key = group.openAttribute(static_cast<unsigned>(k)).getName();
    provenance[key] = hdf5::read_text(group, key);
  }
  return provenance;
}

Results read_summary(const H5::H5File& file) {
  Results results;
  results.table = hdf5::read_table(file.openGroup("table"), hdf5::read_texts(file, "columns"));
  results.parameter_columns = hdf5::read_texts(file, "parameter_columns");
  const H5::Group extras = file.openGroup("extras");
  for (hsize_t k = 0; k < extras.getNumObjs(); ++k) {
    const H5::Group group = extras.openGroup(extras.getObjnameByIdx(k));
    results.extras[extras.getObjnameByIdx(k)] = hdf5::read_table(group, hdf5::read_texts(group, "columns"));
  }
  const std::vector<std::string> stages = hdf5::read_texts(file, "timings/stage");
  const std::vector<double> seconds = hdf5::read_numbers(file, "timings/seconds");
  for (std::size_t s = 0; s < stages.size(); ++s) results.stage_times.push_back({stages[s], seconds.at(s)});
  results.provenance = provenance_in(file);
  return results;
}

/// A damaged one counts too, if the folder shows that a run was there.
bool holds_own_results(const fs::path& folder) {
  H5::Exception::dontPrint();
  try {
    const H5::H5File file = datasets::open_hdf5(folder / "results.h5");
    return file.attrExists("format_version") && file.nameExists("evaluations");
  } catch (const H5::Exception&) {
    return Journal::exists_in(folder);
  }
}

template <class Read>
auto reading_results(const fs::path& folder, Read read) {
  const fs::path path = folder / "results.h5";
  if (!fs::exists(path)) {
    throw UnusableFolder(folder.string() + ": holds no results.h5; name the --out folder of a finished run");
  }
  H5::Exception::dontPrint();
  try {
    const H5::H5File file = datasets::open_hdf5(path);
    int version = 0;
    file.openAttribute("format_version").read(integer(), &version);
    if (version > kResultFormatVersion) {
      throw UnusableFolder(
          fmt::format("{}: has result format version {}, and this program reads up to {}; update eegsweep",
                      path.string(), version, kResultFormatVersion));
    }
    return read(file);
  } catch (const H5::Exception&) {
    throw UnusableFolder(path.string() + ": is damaged or was not written by eegsweep; run the sweep again");
  }
}

}  // namespace

void claim_result_folder(const fs::path& folder) {
  std::error_code ignored;
  if (fs::exists(folder / "results.h5", ignored) && !holds_own_results(folder))
    refuse_foreign_file(folder / "results.h5");
  OutputFolder(folder).claim({"results.csv", "report.html", "summary.json"});
  claim_notices(folder);
}

struct ResultWriter::State {
  explicit State(const fs::path& result_folder)
      : folder(result_folder), lock(folder), file(folder / "results.h5") {}

  void write(const std::function<void(const H5::H5File&)>& work) {
    during_work([&] { file.write(work); });
  }

  fs::path folder;
  FolderLock lock;
  datasets::NewHdf5File file;
  int evaluations = 0;
  std::map<int, OpenEvaluation> open;
};

ResultWriter::ResultWriter(const fs::path& folder) {
  claim_result_folder(folder);
  state_ = std::make_unique<State>(folder);
  state_->write([&](const H5::H5File& file) {
    file.createAttribute("format_version", integer(), H5::DataSpace())
        .write(integer(), &kResultFormatVersion);
    file.createGroup("evaluations");
  });
}

ResultWriter::~ResultWriter() = default;

int ResultWriter::add_evaluation(const EvaluationRecord& record, const std::vector<std::string>& configs) {
  state_->write([&](const H5::H5File& file) {
    const H5::Group group = file.createGroup(fmt::format("evaluations/{}", state_->evaluations));
    hdf5::write_text(group, "dataset", record.dataset);
    hdf5::write_text(group, "subject", record.subject);
    hdf5::write_text(group, "session", record.session);
    hdf5::write(group, "configs", configs);
    hdf5::write(group, "classes", record.classes);
    hdf5::write(group, "labels", record.labels);
    hdf5::write(group, "trial_ids", record.trial_ids);
    hdf5::write(group, "test_trials", record.test_trials);
    hdf5::write(group, "test_offsets", record.test_offsets);
    hdf5::write(group, "train_trials", record.train_trials);
    hdf5::write(group, "train_offsets", record.train_offsets);
    const hsize_t rows = configs.size(), tests = record.test_trials.size(), classes = record.classes.size();
    const auto width = static_cast<hsize_t>(decision_width(static_cast<int>(classes)));
    hdf5::create_filled(group, "predictions", H5::PredType::NATIVE_INT16, {rows, tests}, -1);
    hdf5::create_filled(group, "decision_values", number(), {rows, tests, width}, std::nan(""));
    hdf5::create_filled(group, "fold_accuracy", number(), {rows, record.test_offsets.size() - 1},
                        std::nan(""));
    hdf5::create_filled(group, "confusion", integer(), {rows, classes, classes}, 0);
    hdf5::create_list(group, "selected", hdf5::selected_feature_type());
    hdf5::create_list(group, "tuned", hdf5::tuned_value_type());
    hdf5::create_list(group, "chosen", hdf5::chosen_config_type());
    if (!record.trial_groups.empty()) hdf5::write(group, "trial_groups", record.trial_groups);
    if (record.permutations > 0)
      hdf5::create_filled(group, "permuted_scores", number(),
                          {rows, static_cast<hsize_t>(record.permutations)}, std::nan(""));
    if (record.course_ends.empty()) return;
    hdf5::write(group, "course_ends", record.course_ends);
    hdf5::create_filled(group, "course_kappa", number(), {rows, record.course_ends.size()}, std::nan(""));
  });
  return state_->evaluations++;
}

void ResultWriter::write_row(int evaluation, int config, const RowDetails& details) {
  state_->write([&](const H5::H5File& file) {
    if (!state_->open.contains(evaluation)) {
      state_->open.try_emplace(evaluation, file.openGroup(fmt::format("evaluations/{}", evaluation)));
    }
    OpenEvaluation& arrays = state_->open.at(evaluation);
    if (!details.predictions.empty()) arrays.write(config, details);
    if (--arrays.rows_left == 0) state_->open.erase(evaluation);
  });
}

void ResultWriter::finish(const Results& results) {
  state_->write([&](const H5::H5File& file) {
    state_->open.clear();
    write_summary(file, results);
  });
  during_work([&] {
    // Both files are whole before either replaces an earlier one.
    state_->file.close();
    const std::string table = to_csv(results.table);
    datasets::NewTextFile csv(state_->folder / "results.csv");
    csv.add(table);
    csv.close();

    OutputFolder(state_->folder).announce("results.csv", table);
    state_->file.commit();
    csv.commit();
  });
}

Results read_results(const fs::path& folder) {
  if (auto unfinished = Journal::unfinished_results(folder)) return std::move(*unfinished);
  return reading_results(folder, read_summary);
}

std::map<std::string, std::string> read_provenance(const fs::path& folder) {
  return reading_results(folder, provenance_in);
}

}  // namespace eegsweep::reports
