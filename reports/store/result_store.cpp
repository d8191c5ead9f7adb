#include "reports/store/result_store.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <deque>

#include "datasets/locks.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/earlier_runs.hpp"
#include "reports/store/earlier_work.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/result_file_writer.hpp"

namespace eegsweep::reports {
namespace {

namespace fs = std::filesystem;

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

/// Refuses a results.h5 that a run must not replace: another program's, or one of a later format, whose rows
/// could not be kept. A damaged one may be replaced, if the folder shows that a run was there.
void check_replaceable_results(const fs::path& folder) {
  const fs::path path = folder / "results.h5";
  bool is_own = false;
  int version = 0;
  try {
    const std::scoped_lock lock(datasets::hdf5_mutex());
    H5::Exception::dontPrint();
    const H5::H5File file = datasets::open_hdf5(path);
    is_own = file.attrExists("format_version") && file.nameExists("evaluations");
    if (is_own) file.openAttribute("format_version").read(H5::PredType::NATIVE_INT, &version);
  } catch (const H5::Exception&) {
    is_own = is_own || Journal::exists_in(folder);
  }

  if (!is_own) refuse_foreign_file(path);
  if (version > kResultFormatVersion) {
    throw UnusableFolder(
        fmt::format("{}: has result format version {}, and this program writes {}; update eegsweep, or "
                    "choose another --out",
                    path.string(), version, kResultFormatVersion));
  }
}

ResultFile result_file_in(const fs::path& folder) {
  if (!fs::exists(folder / "results.h5"))
    throw UnusableFolder(folder.string() + ": holds no results.h5; name the --out folder of a finished run");
  return ResultFile(folder / "results.h5");
}

/// The rows that the journal has all the work of, and how many there would be in all.
std::pair<Results, std::size_t> rows_so_far(const fs::path& folder) {
  const Journal journal(folder);
  const std::optional<Outline> outline = journal.outline();
  if (!outline) {
    if (auto early = journal.rows_of_early_release()) return std::move(*early);
    throw UnusableFolder(folder.string() + ": its run was interrupted; run the same command to finish it");
  }

  const EarlierWork work(*outline, folder, {&journal});
  const std::vector<std::vector<int>> groups = outline->groups();
  RowAssembler assembler(*outline);
  kernels::parallel_for_each(groups.size(), [&](std::size_t g) {
    assembler.assemble(groups[g], std::bind_front(&EarlierWork::of, &work), [](const AssembledSlice&) {});
  });
  return {Results{.table = assembler.take_table(),
                  .parameter_columns = outline->parameter_columns,
                  .stage_times = {},
                  .provenance = outline->provenance},
          outline->rows()};
}

}  // namespace

void claim_result_folder(const fs::path& folder) {
  std::error_code ignored;
  if (fs::exists(folder / "results.h5", ignored)) check_replaceable_results(folder);
  OutputFolder(folder).claim({"results.csv", "report.html", "summary.json"});
  claim_notices(folder);
}

struct ResultWriter::State {
  State(const fs::path& result_folder, Outline own, TrainingTrials training)
      : folder(result_folder),
        outline(std::move(own)),
        lock(folder),
        file(folder / "results.h5", outline, std::move(training)),
        journal(folder) {}

  void take_up(std::size_t group, const EarlierWork& earlier, const OnLack& on_lack);

  fs::path folder;
  Outline outline;
  std::string packed_outline = to_bytes(outline);
  std::vector<std::vector<int>> groups = outline.groups();
  std::vector<char> is_complete = std::vector<char>(groups.size());
  FolderLock lock;
  ResultFileWriter file;
  Journal journal;
};

/// Writes the group's rows if it lacks nothing. Otherwise the journal gets what the files have of its work,
/// so that they need not stay open: those of other shards may be replaced meanwhile.
void ResultWriter::State::take_up(std::size_t group, const EarlierWork& earlier, const OnLack& on_lack) {
  constexpr double kMostBytesKept = 4 << 20;
  // By evaluation and first row, the slices that need not be read a second time.
  std::map<std::pair<int, kernels::Index>, WorkBlock> kept;
  double bytes = 0;
  bool is_whole = true;
  for (const int e : groups[group]) {
    for (const kernels::Range rows : slices_of(outline, e)) {
      WorkBlock work = earlier.of(e, rows);
      is_whole = earlier.survey(e, rows, work, on_lack) && is_whole;
      for (const std::string& of_row : work.work) bytes += std::ssize(of_row);
      if (is_whole && bytes <= kMostBytesKept) kept[{e, rows.first}] = std::move(work);
    }
  }

  if (is_whole) {
    file.add(groups[group], [&](int e, kernels::Range rows) {
      const auto found = kept.find({e, rows.first});
      return found != kept.end() ? std::move(found->second) : earlier.of(e, rows);
    });
    is_complete[group] = 1;
  } else if (bytes > 0) {
    for (const int e : groups[group]) {
      for (const kernels::Range rows : slices_of(outline, e)) {
        if (const WorkBlock work = earlier.beyond_journals(e, rows); !work.keys.empty())
          during_work([&] { journal.work().add({&work, 1}); });
      }
    }
  }
}

ResultWriter::ResultWriter(const fs::path& folder, Outline outline, TrainingTrials training) {
  claim_result_folder(folder);
  state_ = std::make_unique<State>(folder, std::move(outline), std::move(training));
  state_->journal.absorb_ranks();
  keep_interrupted_work(folder, state_->journal, state_->outline);
  state_->journal.begin_run(state_->packed_outline);
}

ResultWriter::~ResultWriter() = default;

const Outline& ResultWriter::outline() const { return state_->outline; }

const std::vector<std::vector<int>>& ResultWriter::groups() const { return state_->groups; }

void ResultWriter::take_up_earlier_work(const fs::path& root, const OnLack& on_lack) {
  const EarlierWork earlier(state_->outline, root, {&state_->journal});
  kernels::parallel_for_each(groups().size(),
                             [&](std::size_t group) { state_->take_up(group, earlier, on_lack); });
}

void ResultWriter::store(std::span<const WorkBlock> work) {
  during_work([&] { state_->journal.work().add(work); });
}

void ResultWriter::complete(std::size_t group) {
  state_->file.add(groups()[group], [&](int evaluation, kernels::Range slice) {
    WantedRows rows(state_->outline, evaluation, slice);
    state_->journal.work().add_to(rows);
    return rows.take();
  });
  state_->is_complete[group] = 1;
}

ResultTable ResultWriter::take_table() {
  state_->journal.absorb_ranks();
  kernels::parallel_for_each(groups().size(), [&](std::size_t group) {
    if (state_->is_complete[group] == 0) complete(group);
  });

  ResultTable table = state_->file.take_table();
  if (table.rows.size() != state_->outline.rows()) {
    throw std::runtime_error(state_->folder.string() +
                             ": lacks the work of another rank; all ranks need this folder on a shared "
                             "file system, the same files and build, and one --backend");
  }
  return table;
}

void ResultWriter::finish(const Results& results) {
  const fs::path& folder = state_->folder;
  during_work([&] {
    state_->file.write_table(results.table);

    // Both files are whole before either replaces an earlier one.
    datasets::NewTextFile csv(folder / "results.csv");
    kernels::run_together({[&] { state_->file.close(results, state_->packed_outline); },
                           [&] {
                             write_csv(results.table, results.table.columns, {},
                                       std::bind_front(&datasets::NewTextFile::add, &csv));
                             csv.close();
                             OutputFolder(folder).announce("results.csv", csv);
                           }});

    keep_replaced_rows(folder, state_->outline);
    state_->file.commit();
    csv.commit();
    drop_rows_taken_over(folder, state_->outline);
    state_->journal.end_run();
  });
}

void survey_folder(const Outline& outline, const fs::path& folder, const OnLack& on_lack) {
  std::vector<fs::path> folders = Journal::rank_folders_in(folder);
  std::error_code ignored;
  for (const fs::directory_entry& shard : fs::directory_iterator(folder, ignored)) {
    if (shard.path().filename().string().starts_with("shard-") && is_unfinished(shard))
      folders.push_back(shard);
  }
  if (is_unfinished(folder)) folders.push_back(folder);
  std::erase_if(folders, [](const fs::path& own) { return !Journal::exists_in(own); });

  std::deque<Journal> journals;
  std::vector<const Journal*> open;
  open.reserve(folders.size());
  for (const fs::path& own : folders) open.push_back(&journals.emplace_back(own));

  const EarlierWork earlier(outline, folder, open);
  kernels::parallel_for_each(outline.evaluations.size(), [&](std::size_t place) {
    const auto e = static_cast<int>(place);
    for (const kernels::Range rows : slices_of(outline, e))
      earlier.survey(e, rows, earlier.of(e, rows), on_lack);
  });
}

Results read_results(const fs::path& folder) {
  if (!is_unfinished(folder)) return result_file_in(folder).results();

  auto [results, total] = rows_so_far(folder);
  results.provenance["partial"] =
      fmt::format("the run was interrupted after {} of {} rows; run the same command to finish it",
                  results.table.rows.size(), total);
  return std::move(results);
}

std::map<std::string, std::string> read_provenance(const fs::path& folder) {
  if (!is_unfinished(folder)) return result_file_in(folder).provenance();
  if (std::optional<Outline> outline = Journal(folder).outline()) return std::move(outline->provenance);
  return read_results(folder).provenance;
}

}  // namespace eegsweep::reports
