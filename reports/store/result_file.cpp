#include "reports/store/result_file.hpp"

#include <fmt/format.h>

#include "datasets/locks.hpp"
#include "reports/store/hdf5_arrays.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {

template <class Read>
decltype(auto) ResultFile::locked(Read read) const {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  H5::Exception::dontPrint();
  return checked(read);
}

void ResultFile::refuse_as_damaged() const {
  throw UnusableFolder(path_.string() + ": is damaged or was not written by eegsweep; run the sweep again");
}

ResultFile::ResultFile(std::filesystem::path path) : path_(std::move(path)) {
  int version = 0;
  locked([&] {
    file_.reset(new H5::H5File(datasets::open_hdf5(path_)));
    file_->openAttribute("format_version").read(H5::PredType::NATIVE_INT, &version);
    has_internals_ = file_->nameExists("internal");
  });
  if (version > kResultFormatVersion) {
    throw UnusableFolder(
        fmt::format("{}: has result format version {}, and this program reads up to {}; update eegsweep",
                    path_.string(), version, kResultFormatVersion));
  }
}

ResultTable ResultFile::table() const {
  if (!has_internals_)
    return from_text(locked(
        [&] { return hdf5::read_table(file_->openGroup("table"), hdf5::read_texts(*file_, "columns")); }));

  return checked([&] {
    auto table = unpack<ResultTable>(locked([&] { return hdf5::read_bytes(*file_, "internal/table"); }),
                                     kInternalVersion);
    hdf5::ArrayReader rows(*file_, "internal/rows");
    table.rows.reserve(rows.entries());
    for (hsize_t r = 0; r < rows.entries(); ++r) table.rows.push_back(ByteReader(rows.bytes(r)).next<Row>());
    table.check();
    return table;
  });
}

Results ResultFile::results() const {
  Results results{.table = table(), .parameter_columns = {}, .stage_times = {}, .provenance = provenance()};
  locked([&] {
    results.parameter_columns = hdf5::read_texts(*file_, "parameter_columns");
    const H5::Group extras = file_->openGroup("extras");
    for (hsize_t k = 0; k < extras.getNumObjs(); ++k) {
      const H5::Group group = extras.openGroup(extras.getObjnameByIdx(k));
      results.extras[extras.getObjnameByIdx(k)] = hdf5::read_table(group, hdf5::read_texts(group, "columns"));
    }

    const std::vector<std::string> stages = hdf5::read_texts(*file_, "timings/stage");
    const std::vector<double> seconds = hdf5::read_numbers(*file_, "timings/seconds");
    check_stored(stages.size() == seconds.size());
    for (std::size_t s = 0; s < stages.size(); ++s) results.stage_times.push_back({stages[s], seconds[s]});
  });
  return results;
}

std::map<std::string, std::string> ResultFile::provenance() const {
  return locked([&] {
    std::map<std::string, std::string> provenance;
    const H5::Group group = file_->openGroup("provenance");
    for (int k = 0; k < group.getNumAttrs(); ++k) {
      const std::string key = group.openAttribute(static_cast<unsigned>(k)).getName();
      provenance[key] = hdf5::read_text(group, key);
    }
    return provenance;
  });
}

H5::Group ResultFile::group_of(int evaluation) const {
  return file_->openGroup(fmt::format("evaluations/{}", evaluation));
}

EvaluationRecord ResultFile::record(int evaluation) const {
  return locked([&] {
    const H5::Group group = group_of(evaluation);
    EvaluationRecord record{.classes = hdf5::read_texts(group, "classes"),
                            .labels = hdf5::read_integers(group, "labels"),
                            .test_trials = hdf5::read_integers(group, "test_trials"),
                            .test_offsets = hdf5::read_integers(group, "test_offsets"),
                            .train_offsets = hdf5::read_integers(group, "train_offsets"),
                            .trial_ids = hdf5::read_integers(group, "trial_ids")};
    if (group.nameExists("trial_groups")) record.trial_groups = hdf5::read_integers(group, "trial_groups");
    if (group.nameExists("permuted_scores")) {
      const H5::DataSpace space = group.openDataSet("permuted_scores").getSpace();
      std::array<hsize_t, 2> shape{};
      check_stored(space.getSimpleExtentNdims() == std::ssize(shape));
      space.getSimpleExtentDims(shape.data());
      record.permutations = static_cast<int>(shape.back());
    }
    return record;
  });
}

std::vector<int> ResultFile::training_trials(int evaluation) const {
  return locked([&] { return hdf5::read_integers(group_of(evaluation), "train_trials"); });
}

std::vector<SelectedFeature> ResultFile::selected(int evaluation) const {
  return locked([&] {
    const H5::DataSet list = group_of(evaluation).openDataSet("selected");
    std::vector<SelectedFeature> features(list.getSpace().getSimpleExtentNpoints());
    if (!features.empty()) list.read(features.data(), hdf5::selected_feature_type());
    return features;
  });
}

hdf5::ArrayReader ResultFile::array(int evaluation, const char* name) const {
  return locked(
      [&] { return hdf5::ArrayReader(*file_, fmt::format("evaluations/{}/{}", evaluation, name)); });
}

std::optional<Outline> ResultFile::outline() const {
  if (!has_internals_) return std::nullopt;
  const std::string bytes = locked([&] { return hdf5::read_bytes(*file_, "internal/outline"); });
  return checked([&] { return outline_from(bytes); });
}

std::vector<std::string> ResultFile::work_keys() const {
  if (!has_internals_) return {};
  return locked([&] { return hdf5::read_texts(*file_, "internal/work_keys"); });
}

std::vector<WorkPage> ResultFile::pages() const {
  return locked([&] {
    return unpack<std::vector<WorkPage>>(hdf5::read_bytes(*file_, "internal/pages"), kInternalVersion);
  });
}

std::vector<std::string> ResultFile::work_in(const WorkPage& page) const {
  const std::string bytes = locked(
      [&] { return hdf5::read_bytes(file_->openDataSet("internal/work"), page.first_byte, page.bytes); });
  hdf5::ArrayReader decisions = array(static_cast<int>(page.evaluation), "decision_values");

  return checked([&] {
    std::vector<std::string> work;
    for (auto& [place, rest] : unpack<std::vector<AssembledSlice::Rest>>(bytes, kInternalVersion))
      work.push_back(place < 0 ? std::move(rest) : with_decisions(rest, decisions.bytes(place)));
    check_stored(std::ssize(work) == page.rows);
    return work;
  });
}

}  // namespace eegsweep::reports
