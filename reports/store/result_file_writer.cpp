#include "reports/store/result_file_writer.hpp"

#include <fmt/format.h>
#include <oneapi/tbb/concurrent_queue.h>

#include <algorithm>
#include <atomic>
#include <deque>

#include "kernels/parallel.hpp"
#include "reports/store/hdf5_arrays.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

using hdf5::ArrayWriter;
using hdf5::element_of;

std::size_t width_for(std::span<const std::string> texts) {
  std::size_t width = 1;
  for (const std::string& text : texts) width = std::max(width, text.size() + 1);
  return width;
}

/// One column of results.csv, as the group `table` has it.
ArrayWriter text_column(const ResultTable& table, const std::string& name) {
  const std::optional<Measure> measure = measure_named(name);
  const ResultTable::TextColumn column = table.column(name);
  // As in "-1.2345678901234567e-123", with its end.
  constexpr std::size_t kWidthOfNumber = 25;
  ArrayWriter array(name, hdf5::text_element(measure ? kWidthOfNumber : width_for(column.texts())));

  std::string number;
  for (const Row& row : table.rows) {
    number.clear();
    if (measure) append_cell(row[*measure], number);
    array.append_text(measure ? number : column(row));
  }
  return array;
}

/// The rows as they lie in memory.
ArrayWriter numeric_rows(const ResultTable& table) {
  static_assert(sizeof(Row) == 4 * sizeof(std::uint32_t) + kMeasures * sizeof(double));
  ArrayWriter array("rows", {sizeof(Row), [] { return H5::DataType(H5T_OPAQUE, sizeof(Row)); }});
  array.append(table.rows);
  return array;
}

void write_description(const H5::H5File& file, const Results& results) {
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

}  // namespace

/// The arrays of one group `evaluations/N`.
class ResultFileWriter::EvaluationArrays {
 public:
  EvaluationArrays(const Outline& outline, int evaluation, const std::vector<int>& training) {
    const OutlinedEvaluation& folds = outline.evaluations[evaluation];
    const OutlinedTrials& trials = outline.trials_of(evaluation);
    add("classes", hdf5::text_element(width_for(trials.classes)));
    for (const std::string& name : trials.classes) all_.back().append_text(name);
    add("labels", element_of<int>()).append(trials.labels);
    add("trial_ids", element_of<int>()).append(trials.ids);
    if (!trials.groups.empty()) add("trial_groups", element_of<int>()).append(trials.groups);
    add("test_trials", element_of<int>()).append(folds.test_trials);
    add("test_offsets", element_of<int>()).append(folds.test_offsets);
    add("train_trials", element_of<int>()).append(training);
    add("train_offsets", element_of<int>()).append(folds.train_offsets);

    const hsize_t tests = folds.test_trials.size(), classes = trials.classes.size();
    const auto width = static_cast<hsize_t>(decision_width(static_cast<int>(classes)));
    add("configs", hdf5::text_element(1 + outline.configuration_cells.cell(0, "config").size()));
    add("predictions", element_of<std::int16_t>(), {tests});
    add("decision_values", element_of<double>(), {tests, width});
    add("fold_accuracy", element_of<double>(), {folds.fold_ids.size()});
    add("confusion", element_of<int>(), {classes, classes});
    add("selected", {sizeof(SelectedFeature), hdf5::selected_feature_type});
    add("tuned", {sizeof(TunedValue), hdf5::tuned_value_type});
    add("chosen", {sizeof(ChosenConfig), hdf5::chosen_config_type});
    if (outline.permutations > 0)
      add("permuted_scores", element_of<double>(), {static_cast<hsize_t>(outline.permutations)});
    if (trials.course_ends.empty()) return;
    add("course_ends", element_of<double>()).append(trials.course_ends);
    add("course_kappa", element_of<double>(), {trials.course_ends.size()});
  }

  void append(const RowArrays& rows) {
    ArrayWriter& configs = named("configs");
    for (const std::string& config : rows.configs) configs.append_text(config);
    named("predictions").append(rows.predictions);
    named("decision_values").append(rows.decision_values);
    named("fold_accuracy").append(rows.fold_accuracy);
    named("confusion").append(rows.confusion);
    named("selected").append(rows.selected);
    named("tuned").append(rows.tuned);
    named("chosen").append(rows.chosen);
    if (!rows.permuted_scores.empty()) named("permuted_scores").append(rows.permuted_scores);
    if (!rows.course_kappa.empty()) named("course_kappa").append(rows.course_kappa);
  }

  std::vector<hdf5::ArrayPiece> take_pieces(bool are_last) {
    std::vector<hdf5::ArrayPiece> pieces;
    pieces.reserve(all_.size());
    for (ArrayWriter& array : all_) pieces.push_back(are_last ? array.take_last_piece() : array.take_piece());
    return pieces;
  }

 private:
  ArrayWriter& add(const char* name, hdf5::Element element, std::vector<hsize_t> entry_shape = {}) {
    return all_.emplace_back(name, std::move(element), std::move(entry_shape));
  }
  ArrayWriter& named(std::string_view name) { return *std::ranges::find(all_, name, &ArrayWriter::name); }

  std::deque<ArrayWriter> all_;
};

/// An `AssembledSlice` that is ready for the file.
struct ResultFileWriter::PackedSlice {
  int evaluation = 0;
  kernels::Range rows;
  std::vector<hdf5::ArrayPiece> arrays;
  /// What the arrays lack of the work.
  std::string page;

  std::size_t bytes() const {
    std::size_t total = page.size();
    for (const hdf5::ArrayPiece& array : arrays) total += array.bytes();
    return total;
  }
};

struct ResultFileWriter::SliceQueue {
  /// It keeps the order of each thread's slices, and one thread makes all those of an evaluation.
  tbb::concurrent_queue<PackedSlice> slices;
  std::atomic<std::size_t> bytes = 0;
};

ResultFileWriter::ResultFileWriter(const std::filesystem::path& path, const Outline& outline,
                                   TrainingTrials training)
    : outline_(outline),
      training_(std::move(training)),
      assembler_(outline),
      queue_(std::make_unique<SliceQueue>()) {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  file_.reset(new datasets::NewHdf5File(path));
  write([&](const H5::H5File& file) {
    file.createAttribute("format_version", H5::PredType::NATIVE_INT, H5::DataSpace())
        .write(H5::PredType::NATIVE_INT, &kResultFormatVersion);
    file.createGroup("evaluations");
    file.createGroup("table");
    hdf5::create_byte_list(file.createGroup("internal"), "work");
  });
}

ResultFileWriter::~ResultFileWriter() = default;

void ResultFileWriter::write(const std::function<void(const H5::H5File&)>& work) {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  during_work([&] { file_->write(work); });
}

void ResultFileWriter::add(const std::vector<int>& group, const WorkOfSlice& work_of) {
  std::optional<EvaluationArrays> arrays;
  assembler_.assemble(group, work_of, [&](const AssembledSlice& slice) {
    if (slice.rows.first == 0) arrays.emplace(outline_, slice.evaluation, training_(slice.evaluation));
    arrays->append(slice.arrays);
    hand_over({.evaluation = slice.evaluation,
               .rows = slice.rows,
               .arrays = arrays->take_pieces(slice.is_last),
               .page = pack(slice.rests, kInternalVersion)});
  });
}

void ResultFileWriter::hand_over(PackedSlice slice) {
  // Past this, each thread waits with at most one slice in the queue, for which the budget has room.
  constexpr std::size_t kMostBytesLeftBehind = 2 << 20;
  const bool is_behind = (queue_->bytes += slice.bytes()) > kMostBytesLeftBehind;
  queue_->slices.push(std::move(slice));

  std::unique_lock lock(datasets::hdf5_mutex(), std::try_to_lock);
  if (!lock && is_behind) lock.lock();
  if (lock) write_queued_slices();
}

void ResultFileWriter::write_queued_slices() {
  write([&](const H5::H5File& file) {
    for (PackedSlice slice; queue_->slices.try_pop(slice); queue_->bytes -= slice.bytes())
      write_slice(slice, file);
  });
}

void ResultFileWriter::write_slice(const PackedSlice& slice, const H5::H5File& file) {
  const std::string path = fmt::format("/evaluations/{}", slice.evaluation);
  const bool is_first = slice.rows.first == 0;
  const H5::Group group = is_first ? file.createGroup(path) : file.openGroup(path);
  for (const char* name : {"dataset", "subject", "session"}) {
    if (is_first) hdf5::write_text(group, name, outline_.evaluation_cells.cell(slice.evaluation, name));
  }
  for (const hdf5::ArrayPiece& array : slice.arrays) write_or_link(array, file, path, group);

  const hsize_t first_byte = hdf5::append_bytes(file.openDataSet("internal/work"), slice.page);
  pages_.push_back({.evaluation = slice.evaluation,
                    .first_row = slice.rows.first,
                    .rows = slice.rows.count,
                    .first_byte = static_cast<std::int64_t>(first_byte),
                    .bytes = std::ssize(slice.page)});
}

/// Evaluations share their labels, folds and configurations with many others. A further name for the same
/// array is nothing that a reader sees.
void ResultFileWriter::write_or_link(const hdf5::ArrayPiece& array, const H5::H5File& file,
                                     const std::string& group_path, const H5::Group& group) {
  const std::string& digest = array.digest();
  if (digest.empty()) return array.write_to(group);

  const auto [entry, is_new] = paths_by_digest_.try_emplace(digest, group_path + '/' + array.name());
  if (is_new) return array.write_to(group);
  if (H5Lcreate_hard(file.getId(), entry->second.c_str(), group.getId(), array.name().c_str(), H5P_DEFAULT,
                     H5P_DEFAULT) < 0)
    throw H5::Exception();
}

void ResultFileWriter::write_table(const ResultTable& table) {
  write_queued_slices();
  kernels::parallel_for_each(1 + table.columns.size(), [&](std::size_t k) {
    const bool is_numeric = k == 0;
    const hdf5::ArrayPiece array =
        (is_numeric ? numeric_rows(table) : text_column(table, table.columns[k - 1])).take_last_piece();
    write([&](const H5::H5File& file) { array.write_to(file.openGroup(is_numeric ? "internal" : "table")); });
  });
}

void ResultFileWriter::close(const Results& results, std::string_view packed_outline) {
  std::vector<std::string> work_keys;
  work_keys.reserve(outline_.evaluations.size());
  for (const OutlinedEvaluation& evaluation : outline_.evaluations) work_keys.push_back(evaluation.work_key);

  write([&](const H5::H5File& file) {
    write_description(file, results);
    hdf5::write_bytes(file, "internal/table", pack(results.table, kInternalVersion));
    hdf5::write_bytes(file, "internal/outline", packed_outline);
    hdf5::write_bytes(file, "internal/pages", pack(pages_, kInternalVersion));
    hdf5::write(file, "internal/work_keys", work_keys);
  });
  const std::scoped_lock lock(datasets::hdf5_mutex());
  during_work([&] { file_->close(); });
}

void ResultFileWriter::commit() {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  during_work([&] { file_->commit(); });
}

void write_result_file(const std::filesystem::path& path, const Outline& outline, TrainingTrials training,
                       const WorkOfSlice& work_of) {
  ResultFileWriter writer(path, outline, std::move(training));
  const std::vector<std::vector<int>> groups = outline.groups();
  kernels::parallel_for_each(groups.size(), [&](std::size_t g) { writer.add(groups[g], work_of); });

  const Results results{.table = writer.take_table(),
                        .parameter_columns = outline.parameter_columns,
                        .stage_times = {},
                        .provenance = outline.provenance};
  writer.write_table(results.table);
  writer.close(results, to_bytes(outline));
  writer.commit();
}

}  // namespace eegsweep::reports
