#include "reports/store/journal.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <algorithm>
#include <cerrno>
#include <nlohmann/json.hpp>

#include "datasets/locks.hpp"
#include "datasets/new_file.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

constexpr const char* kJournalName = "finished.sqlite";
constexpr const char* kRanksName = "finished-by-ranks";

}  // namespace

class Journal::Statement {
 public:
  Statement(const Journal& journal, const char* text) : journal_(journal) {
    check(sqlite3_prepare_v2(journal.database_.get(), text, -1, &statement_, nullptr));
  }
  ~Statement() { sqlite3_finalize(statement_); }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;

  /// Starts over with these values, and returns whether there is a first row.
  bool run(std::initializer_list<std::string_view> values = {}) {
    sqlite3_reset(statement_);
    int place = 0;
    for (const std::string_view value : values)
      check(sqlite3_bind_blob64(statement_, ++place, value.data(), value.size(), nullptr));
    return next();
  }

  bool next() { return check(sqlite3_step(statement_)) != SQLITE_DONE; }

  /// Of the present row. The bytes last until the next row.
  std::string_view bytes(int column = 0) const {
    const auto* first = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return {first, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
  }

 private:
  int check(int status) const {
    if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return status;
    // SQLite calls a quota or a limit on a file's size an I/O error, and forgets the cause as it rolls back.
    const int cause =
        status == SQLITE_IOERR && (errno == EDQUOT || errno == EFBIG || errno == ENOSPC) ? errno : 0;
    const std::string file = (journal_.folder_ / kJournalName).string();
    if (status == SQLITE_BUSY)
      throw UnusableFolder(journal_.folder_.string() +
                           ": another run is writing here; wait for it, or choose another --out");
    if (status == SQLITE_NOTADB || status == SQLITE_CORRUPT)
      throw UnusableFolder(file + ": is damaged; delete it, and run the same command");
    throw std::runtime_error(
        fmt::format("{}: cannot be written ({}); free some space, and run the same command to go on", file,
                    cause != 0 ? std::generic_category().message(cause) : sqlite3_errstr(status)));
  }

  const Journal& journal_;
  sqlite3_stmt* statement_ = nullptr;
};

Journal::Journal(const std::filesystem::path& folder) : Journal(folder, WithoutWork()) {
  work_ = std::make_unique<WorkLog>(folder);
}

Journal::Journal(const std::filesystem::path& folder, WithoutWork /*tag*/) : folder_(folder) {
  std::error_code ignored;
  std::filesystem::create_directories(folder, ignored);
  open();
}

void Journal::open() {
  sqlite3* database = nullptr;
  const int status = sqlite3_open_v2(std::filesystem::absolute(folder_ / kJournalName).c_str(), &database,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX,
                                     datasets::supports_locks_in(folder_) ? nullptr : "unix-none");
  database_.reset(database, sqlite3_close);
  if (status != SQLITE_OK) datasets::fail_to_write(folder_ / kJournalName, sqlite3_system_errno(database));

  // Folding SQLite's log into the main file would wait for the disk.
  sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  // An exclusive log needs no shared memory, which network file systems lack. A commit survives the death of
  // the process; a power cut may lose the last ones, but never damages the file.
  for (const char* text :
       {"PRAGMA locking_mode = EXCLUSIVE", "PRAGMA page_size = 8192", "PRAGMA journal_mode = WAL",
        "PRAGMA synchronous = NORMAL", "CREATE TABLE IF NOT EXISTS outline (bytes BLOB)",
        "CREATE TABLE IF NOT EXISTS notes (key BLOB PRIMARY KEY, value BLOB)"})
    Statement(*this, text).run();
}

void Journal::remove_files() {
  database_.reset();
  for (const char* suffix : {"-wal", ""})
    std::filesystem::remove(folder_ / (kJournalName + std::string(suffix)));
}

bool Journal::has_table(const char* name) const {
  return Statement(*this, "SELECT 1 FROM sqlite_master WHERE name = CAST(? AS TEXT)").run({name});
}

void Journal::begin_run(std::string_view packed_outline) {
  Statement(*this, "REPLACE INTO outline (rowid, bytes) VALUES (1, ?)").run({packed_outline});
  note_run(folder_);
}

std::optional<Outline> Journal::outline() const {
  Statement stored(*this, "SELECT bytes FROM outline");
  return stored.run() ? std::optional(outline_from(stored.bytes())) : std::nullopt;
}

void Journal::end_run() {
  note_results(folder_);
  work_->clear();

  // New files are much quicker than emptied ones, and do not have the tables of an early release either.
  if (!Statement(*this, "SELECT 1 FROM notes").run()) {
    remove_files();
    return open();
  }
  for (const char* text : {"DELETE FROM outline", "DROP TABLE IF EXISTS work", "DROP TABLE IF EXISTS run",
                           "VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"})
    Statement(*this, text).run();
}

std::optional<std::pair<Results, std::size_t>> Journal::rows_of_early_release() const {
  if (!has_table("run")) return std::nullopt;
  Statement entries(*this, "SELECT entry FROM run ORDER BY rowid");
  if (!entries.run()) return std::nullopt;

  // The first entry has the columns, those of the parameters, the provenance and the number of rows.
  const nlohmann::json heading = nlohmann::json::from_msgpack(entries.bytes());
  Table text{heading[0], {}};
  while (entries.next()) {
    for (const nlohmann::json& row : nlohmann::json::from_msgpack(entries.bytes())) text.rows.push_back(row);
  }
  Results results{
      .table = from_text(text), .parameter_columns = heading[1], .stage_times = {}, .provenance = heading[2]};
  return std::pair(std::move(results), heading[3].get<std::size_t>());
}

std::optional<std::string> Journal::find_note(const std::string& key) const {
  Statement note(*this, "SELECT value FROM notes WHERE key = ?");
  return note.run({key}) ? std::optional(std::string(note.bytes())) : std::nullopt;
}

void Journal::add_note(const std::string& key, const std::string& value) {
  Statement(*this, "REPLACE INTO notes VALUES (?, ?)").run({key, value});
}

std::filesystem::path Journal::rank_folder(const std::filesystem::path& folder, int rank) {
  return folder / kRanksName / std::to_string(rank);
}

std::vector<std::filesystem::path> Journal::rank_folders_in(const std::filesystem::path& folder) {
  std::error_code ignored;
  std::vector<std::filesystem::path> ranks(std::filesystem::directory_iterator(folder / kRanksName, ignored),
                                           {});
  std::erase_if(ranks, [](const std::filesystem::path& rank) { return !exists_in(rank); });
  return ranks;
}

void Journal::absorb_ranks() {
  std::error_code ignored;
  for (const std::filesystem::path& rank : rank_folders_in(folder_)) {
    // Its lock shows that the rank no longer writes.
    Journal other(rank, WithoutWork());
    work_->absorb(rank);
    other.remove_files();
    std::filesystem::remove(rank, ignored);
  }
  std::filesystem::remove(folder_ / kRanksName, ignored);
}

bool Journal::exists_in(const std::filesystem::path& folder) {
  std::error_code ignored;
  return std::filesystem::exists(folder / kJournalName, ignored);
}

}  // namespace eegsweep::reports
